import type { ListMode } from '../converter/options.js';
import type { PartialLoaderState } from '../protocol/states.js';
import type { Batch } from './chunks/load-chunks.js';
import { Listeners } from './listeners.js';
import type { RunningLoads } from './running-loads.js';
import type { Sink } from './targets/sink.js';
import { unlessAborted } from './unless-aborted.js';

export interface LoadSnapshot {
  /** `Started`, then `Partial` from the first items, then `Full`, `Canceled` or `Faulted`. */
  readonly state: PartialLoaderState;
  /** The items received so far. */
  readonly count: number;
  /** How many items to expect, once a route with `withTotal` has said. Only `Full` ends a load. */
  readonly total?: number;
  /** The cause, when `Faulted`. */
  readonly error?: unknown;
  /** The last error while the client waits to try again, and otherwise `undefined`. */
  readonly retrying?: unknown;
}

/** A running load. Its functions work without `this`, as `useSyncExternalStore` needs. */
export interface Load<T> {
  /** Resolves to the list's rows. Rejects with the cause of a failure, or the reason of an abort. */
  readonly done: Promise<T[]>;
  readonly cancel: () => void;
  /** Calls `listener` on each new snapshot, and returns the function that stops that. */
  readonly subscribe: (listener: () => void) => () => void;
  readonly getSnapshot: () => LoadSnapshot;
}

export interface LoadSetup<T> {
  readonly sink: Sink;
  readonly mode: ListMode;
  /** The other loads into the same list. */
  readonly running: RunningLoads;
  readonly signal?: AbortSignal;
  readonly onChunk?: (items: T[]) => unknown;
}

/** Drives batches into a sink, and reports the progress. */
export function startLoad<T>(
  openBatches: (
    signal: AbortSignal,
    onRetrying: (error: unknown) => void,
  ) => AsyncIterable<Batch<unknown>>,
  { sink, mode, running, signal: callerSignal, onChunk }: LoadSetup<T>,
): Load<T> {
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (): void => controller.abort(callerSignal?.reason);
  const listeners = new Listeners();
  let snapshot: LoadSnapshot = { state: 'Started', count: 0 };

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

  async function apply({ items, total }: Batch<unknown>): Promise<void> {
    signal.throwIfAborted();
    const news = total === snapshot.total ? undefined : { total };
    if (items.length === 0) {
      if (news) publish(news);
      return;
    }
    const objects = sink.add(items) as T[];
    publish({ ...news, state: 'Partial', count: snapshot.count + items.length });
    await unlessAborted(onChunk?.(objects), signal);
  }

  async function run(): Promise<T[]> {
    let rows: T[];
    try {
      for await (const batch of openBatches(signal, onRetrying)) await apply(batch);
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
