/** The names of the protocol's headers. A server and its clients must agree on them. */
export interface HeaderNames {
  /** Says whether more chunks may follow. Default: `X-Partial-Loader-State`. */
  readonly state: string;
  /** Identifies the load. Default: `X-Partial-Loader-Session-Key`. */
  readonly sessionKey: string;
  /** The number of the chunk, from 0. Default: `X-Partial-Loader-Chunk`. */
  readonly chunk: string;
  /** Cancels the load. Default: `X-Partial-Loader-Cancel`. */
  readonly cancel: string;
  /** Counts the takeovers of a resumable load. Default: `X-Partial-Loader-Fence`. */
  readonly fence: string;
  /** The number of items in one part of a chunk. Default: `X-Partial-Loader-Page-Size`. */
  readonly pageSize: string;
  /** The count from `withTotal()`. Default: `X-Partial-Loader-Total`. */
  readonly total: string;
}

export const DEFAULT_HEADER_NAMES: HeaderNames = {
  state: 'X-Partial-Loader-State',
  sessionKey: 'X-Partial-Loader-Session-Key',
  chunk: 'X-Partial-Loader-Chunk',
  cancel: 'X-Partial-Loader-Cancel',
  fence: 'X-Partial-Loader-Fence',
  pageSize: 'X-Partial-Loader-Page-Size',
  total: 'X-Partial-Loader-Total',
};
