/** The states of a load, as in `PartialLoader.state`. */
export const PartialLoaderState = {
  /** Nothing has been loaded yet. */
  New: 'New',
  /** The first chunk is loading. */
  Started: 'Started',
  /** A chunk is done, and more may follow. */
  Partial: 'Partial',
  /** A later chunk is loading. */
  Continued: 'Continued',
  /** The last chunk is done. */
  Full: 'Full',
  /** The load was canceled, and its source is closed. */
  Canceled: 'Canceled',
  /** The load ended with an error. */
  Faulted: 'Faulted',
} as const;
/** One of the states of a load. */
export type PartialLoaderState = keyof typeof PartialLoaderState;

/** The values of the state header. */
export type ChunkState = 'Partial' | 'Full';
