import { checkChoice, type ReadOptions } from '../../converter/options.js';
import { checkListOptions } from '../../converter/read/list-modes.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { Conversion } from '../conversion.js';
import type { RequestOptions } from '../http/transport.js';
import { Listeners } from '../listeners.js';
import { listModeOf, type LoadMode } from '../load-mode.js';
import type { Load, LoadSetup, LoadSnapshot } from '../load.js';
import { ListRows } from './list-rows.js';

export interface ListLoadOptions<T>
  extends RequestOptions, Omit<ReadOptions, 'target' | 'identities'> {
  /**
   * `'rewrite'`, the default, is for a reload: old rows stay until it ends. `'replace'` is for a new
   * filter or sort: old rows go with the first chunk. `'append'` adds rows, and `'update'` only
   * changes those that are there.
   */
  readonly mode?: LoadMode;
  /** Called with the objects of each page, once they are in the list. A promise is awaited. */
  readonly onChunk?: (items: T[]) => unknown;
}

/**
 * `count` and `total` are those of the latest load of rows. `state` is `New` before any load, and
 * `Full` only when no load is running or has failed.
 */
export interface ListSnapshot<T> extends LoadSnapshot {
  /** A new array after each change. Do not change it, or anything in it. */
  readonly rows: T[];
}

/** A list that never changes what it has handed out. Its functions work without `this`. */
export interface DtoList<T> {
  readonly load: {
    /** Loads rows, by default through the list's own view. */
    (path: string, view?: AbstractClass<T>, options?: ListLoadOptions<T>): Load<T>;
    /** Updates rows, or entities that rows hold, by key. */
    <U>(
      path: string,
      view: AbstractClass<U>,
      options: ListLoadOptions<U> & { readonly mode: 'update' },
    ): Load<T>;
  };
  /**
   * Shows what a write returned, with no reload. It updates the row with that key, or adds the row
   * at the `'end'` (the default) or the `'start'`. A field that `row` lacks keeps its value, but a
   * new row needs the view's required fields. A load that is under way does not undo it.
   *
   * @example
   * list.put(await client.send('/ships', NewShip, form, { response: Ship }), { at: 'start' });
   */
  readonly put: (row: Partial<T>, options?: { readonly at?: 'start' | 'end' }) => void;
  /**
   * Takes a row out. Give the row, an object with its key fields, or the value of a single key. A
   * load that is under way does not bring it back.
   *
   * @example
   * await client.get(`/ships/${id}`, undefined, { method: 'DELETE' });
   * list.remove(id);
   */
  readonly remove: (
    rowOrKey: Partial<T> | string | number | bigint | boolean | Date | Uint8Array,
  ) => void;
  /**
   * Removes every row and cancels the loads that are running. The state is `New` again.
   *
   * @example
   * onSignOut(list.clear);
   */
  readonly clear: () => void;
  /** Calls `listener` on each new snapshot, and returns the function that stops that. */
  readonly subscribe: (listener: () => void) => () => void;
  readonly getSnapshot: () => ListSnapshot<T>;
}

/** All that the list keeps of a load, whose `done` would hold on to old rows. */
type Progress = () => LoadSnapshot;

type StartLoad<T> = (path: string, request: RequestOptions, setup: LoadSetup<T>) => Load<T>;

/** Each snapshot copies the rows, and a UI goes through them. A long list spaces them out. */
const LONG_LIST = 10_000;
const LONG_LIST_PAUSE = 100;

export function createList<T>(
  conversion: Conversion,
  listView: AbstractClass<T>,
  start: StartLoad<T>,
): DtoList<T> {
  // An unknown view is an error now, not at the first load.
  const rows = new ListRows(conversion.node(listView), conversion.reader.registry.notices);
  const listeners = new Listeners();
  let latestOfRows: Progress | undefined;
  /** The latest load, and those that were running when it started. */
  let recent: Progress[] = [];
  /** Made when it is asked for, since that copies the rows. */
  let snapshot: ListSnapshot<T> | undefined;
  let pause: ReturnType<typeof setTimeout> | undefined;

  function notify(): void {
    clearTimeout(pause);
    pause = undefined;
    listeners.notify();
  }

  function changed({ state }: LoadSnapshot): void {
    snapshot = undefined;
    if (state === 'Partial' && rows.order.cells.length > LONG_LIST) {
      pause ??= setTimeout(notify, LONG_LIST_PAUSE);
    } else notify();
  }

  function edited(): void {
    snapshot = undefined;
    notify();
  }

  function load(path: string, view = listView, options: ListLoadOptions<T> = {}): Load<T> {
    const { mode: loadMode = 'rewrite', signal, onChunk } = options;
    const mode = listModeOf(loadMode);
    const node = conversion.node(view);
    checkListOptions(node, { target: [], mode });
    const sink = rows.sink(conversion.chunkReader(node, options, mode), loadMode, options.partial);
    const started = start(path, options, { sink, mode, running: rows.running, signal, onChunk });
    if (signal?.aborted) return started;
    if (mode === 'rewrite') rows.order.rewind();
    const progress = started.getSnapshot;
    if (mode !== 'update') latestOfRows = progress;
    recent = [...recent.filter((other) => isRunning(other())), progress];
    started.subscribe(() => changed(progress()));
    changed(progress());
    return started;
  }

  function put(row: unknown, { at = 'end' }: { at?: 'start' | 'end' } = {}): void {
    checkChoice('at', at, ['start', 'end']);
    rows.put(row, at);
    edited();
  }

  function remove(rowOrKey: unknown): void {
    rows.remove(rowOrKey);
    edited();
  }

  function clear(): void {
    rows.clear();
    latestOfRows = undefined;
    recent = [];
    edited();
  }

  function getSnapshot(): ListSnapshot<T> {
    snapshot ??= { ...progressOf(latestOfRows, recent), rows: rows.order.objects() as T[] };
    return snapshot;
  }

  return { load, put, remove, clear, subscribe: listeners.subscribe, getSnapshot };
}

function isRunning({ state }: LoadSnapshot): boolean {
  return state === 'Started' || state === 'Partial';
}

/** The progress of the rows, unless another load has failed or is still running. */
function progressOf(ofRows: Progress | undefined, recent: Progress[]): LoadSnapshot {
  const all = recent.map((progress) => progress());
  const own = ofRows?.() ?? { state: all.length > 0 ? 'Full' : 'New', count: 0 };
  const retrying = all.find((load) => load.retrying)?.retrying;
  const failed = [own, ...all].find(({ state }) => state === 'Faulted');
  if (failed) return { ...own, retrying, state: 'Faulted', error: failed.error };
  const state = !isRunning(own) && all.some(isRunning) ? 'Partial' : own.state;
  return { ...own, retrying, state };
}
