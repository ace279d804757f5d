import type { ListMode } from '../converter/options.js';
import type { PartialLoaderState } from '../protocol/states.js';
import type { ReceivedItems } from './chunks/load-chunks.js';
import { Listeners } from './listeners.js';
import type { RunningLoads } from './running-loads.js';
import type { Sink } from './targets/sink.js';
import { unlessAborted } from './unless-aborted.js';

/** The progress of a load at one moment. */
export interface LoadSnapshot {
  /**
   * `Started`, then `Partial` once rows have arrived, and at last `Full`, `Canceled` or `Faulted`.
   */
  readonly state: PartialLoaderState;
  /** The number of rows received so far. */
  readonly count: number;
  /**
   * The number of rows to expect, once a route with `withTotal` has sent it. It is only a hint: the
   * load is complete when `state` is `Full`.
   */
  readonly total?: number;
  /** Why the load failed, when `state` is `Faulted`. */
  readonly error?: unknown;
  /** The last error while the client retries. It stays until a request succeeds or the load ends. */
  readonly retrying?: unknown;
}

/** A running load. Its functions work without `this`, as `useSyncExternalStore` needs. */
export interface Load<T> {
  /**
   * Resolves to the list's rows. If the load fails or is cancelled, it rejects, and the rows
   * received so far stay.
   */
  readonly done: Promise<T[]>;
  /**
   * Stops the load, on the server too. `done` rejects with an `AbortError`.
   *
   * @example
   * ```ts
   * const load = list.load('/posts');
   * load.cancel();
   * ```
   */
  readonly cancel: () => void;
  /**
   * Calls `listener` after each change, and returns a function that unsubscribes it.
   *
   * @example
   * ```ts
   * const load = client.load('/posts', PostRow);
   * load.subscribe(() => console.log(load.getSnapshot().count));
   * ```
   */
  readonly subscribe: (listener: () => void) => () => void;
  /**
   * Returns the progress. The result is the same object until something changes.
   *
   * @example
   * ```ts
   * const load = client.load('/posts', PostRow);
   * const { state, count, total } = load.getSnapshot();
   * ```
   */
  readonly getSnapshot: () => LoadSnapshot;
}

export interface LoadSetup<T> {
  readonly sink: Sink;
  readonly mode: ListMode;
  /** Whether the first chunk removes the old rows, even if it is empty. */
  readonly isReplace: boolean;
  /** The other loads into the same list. */
  readonly running: RunningLoads;
  readonly signal?: AbortSignal;
  readonly onChunk?: (items: T[]) => unknown;
}

/** Passes the received items to a sink, and reports the progress. */
export function startLoad<T>(
  receive: (
    signal: AbortSignal,
    onRetrying: (error: unknown) => void,
  ) => AsyncIterable<ReceivedItems<unknown>>,
  { sink, mode, isReplace, running, signal: callerSignal, onChunk }: LoadSetup<T>,
): Load<T> {
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (): void => controller.abort(callerSignal?.reason);
  const listeners = new Listeners();
  let snapshot: LoadSnapshot = { state: 'Started', count: 0 };
  let mustDropOldRows = isReplace;

  function publish(change: Partial<LoadSnapshot>): void {
    snapshot = { ...snapshot, ...change };
    listeners.notify();
  }

  function end(change: Partial<LoadSnapshot>): void {
    callerSignal?.removeEventListener('abort', abort);
    running.leave(controller);
    publish({ ...change, retrying: undefined });
  }

  function onRetrying(retrying: unknown): void {
    if (!signal.aborted) publish({ retrying });
  }

  async function apply({ items, total }: ReceivedItems<unknown>): Promise<void> {
    signal.throwIfAborted();
    const news = total === snapshot.total ? undefined : { total };
    const dropsOldRows = mustDropOldRows;
    mustDropOldRows = false;
    if (items.length === 0) {
      if (dropsOldRows) sink.add(items);
      if (news || dropsOldRows) publish({ ...news });
      return;
    }
    const objects = sink.add(items) as T[];
    publish({ ...news, state: 'Partial', count: snapshot.count + items.length });
    await unlessAborted(onChunk?.(objects), signal);
  }

  async function run(): Promise<T[]> {
    let rows: T[];
    try {
      for await (const received of receive(signal, onRetrying)) await apply(received);
      signal.throwIfAborted();
      rows = sink.finish() as T[];
    } catch (error) {
      end(signal.aborted ? { state: 'Canceled' } : { state: 'Faulted', error });
      throw error;
    }
    end({ state: 'Full' });
    return rows;
  }

  callerSignal?.addEventListener('abort', abort);
  if (callerSignal?.aborted) abort();
  else running.join(controller, mode);
  const done = run();
  // A caller may watch the snapshot instead, and then a rejection is not an unhandled one.
  done.catch(() => {});
  return {
    done,
    cancel: () => controller.abort(),
    subscribe: listeners.subscribe,
    getSnapshot: () => snapshot,
  };
}
