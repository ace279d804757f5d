/**
 * Why a load ended.
 * - `completed`: its last chunk was cut.
 * - `canceled`: the client or the application canceled it.
 * - `disconnected`: the client left before it had received the session key.
 * - `idle`, `maxAge`: it exceeded `idleTimeout` or `maxAge`.
 * - `failed`: the handler or the source threw, or an item could not be written.
 * - `shutdown`: the application is shutting down.
 * - `moved`: another instance took it over.
 */
export type CloseReason =
  'completed' | 'canceled' | 'disconnected' | 'idle' | 'maxAge' | 'failed' | 'shutdown' | 'moved';

/**
 * An event that `PartialLoadSessions.subscribe()` reports. Later releases may add types and
 * reasons.
 * - `opened`: a load started on this instance. A takeover reports `opened` and `resumed`.
 * - `refused`: a limit kept a load from starting.
 * - `chunk`: a chunk was cut.
 * - `replayed`: a chunk was asked for again.
 * - `relayed`: a chunk was fetched from another instance.
 * - `closed`: the load ended.
 */
export type PartialLoadEvent = {
  /** The handler, such as `CatsController.list`. */
  readonly route: string;
  /** The result of the `owner` option, or `undefined` if the load has no owner. */
  readonly owner: string | undefined;
} & (
  | {
      /** What happened. */
      readonly type: 'opened' | 'resumed' | 'refused' | 'replayed' | 'relayed';
    }
  | {
      /** A chunk was cut. */
      readonly type: 'chunk';
      /** The number of the chunk, from 0. */
      readonly number: number;
      /** How many items the chunk has. */
      readonly items: number;
    }
  | {
      /** The load ended. */
      readonly type: 'closed';
      /** Why it ended. */
      readonly reason: CloseReason;
      /** How long the load was open on this instance. */
      readonly milliseconds: number;
    }
);

/** Counts of what has happened on this instance since it started. */
export interface PartialLoadCounters {
  /** Loads that were opened on this instance, including those that it took over. */
  opened: number;
  /** Loads that this instance took over from another. */
  resumed: number;
  /** Loads that a limit kept from starting. */
  refused: number;
  /** Loads that ended, by reason. */
  closed: Record<CloseReason, number>;
  /** Chunks that were cut on this instance. */
  chunks: number;
  /** The items in those chunks. */
  items: number;
  /** Requests for a chunk that had been asked for before. */
  replayed: number;
  /** Chunks fetched from another instance. */
  relayed: number;
}

type Listener = (event: PartialLoadEvent) => unknown;

/** Counts events, and passes them to listeners. */
export class Monitor {
  readonly counters: PartialLoadCounters = {
    opened: 0,
    resumed: 0,
    refused: 0,
    closed: {
      completed: 0,
      canceled: 0,
      disconnected: 0,
      idle: 0,
      maxAge: 0,
      failed: 0,
      shutdown: 0,
      moved: 0,
    },
    chunks: 0,
    items: 0,
    replayed: 0,
    relayed: 0,
  };
  readonly listeners = new Set<Listener>();

  /** @param logError Logs the failures that cannot be sent to any request. */
  constructor(readonly logError: (message: string, error: unknown) => void) {}

  emit(event: PartialLoadEvent): void {
    this.#count(event);
    for (const listener of this.listeners) void this.#notify(listener, event);
  }

  #count(event: PartialLoadEvent): void {
    const { counters } = this;
    if (event.type === 'closed') {
      counters.closed[event.reason]++;
    } else if (event.type === 'chunk') {
      counters.chunks++;
      counters.items += event.items;
    } else {
      counters[event.type]++;
    }
  }

  async #notify(listener: Listener, event: PartialLoadEvent): Promise<void> {
    try {
      await listener(event);
    } catch (error) {
      this.logError('A listener of PartialLoadSessions failed.', error);
    }
  }
}
