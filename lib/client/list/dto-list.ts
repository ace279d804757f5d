import { checkChoice, type ReadOptions } from '../../converter/options.js';
import { checkListOptions } from '../../converter/read/list-modes.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import type { Conversion } from '../conversion.js';
import type { RequestOptions } from '../http/transport.js';
import { Listeners } from '../listeners.js';
import { listModeOf, type LoadMode } from '../load-mode.js';
import type { Load, LoadSetup, LoadSnapshot } from '../load.js';
import { ListRows } from './list-rows.js';

/** The options of `list.load`. */
export interface ListLoadOptions<T>
  extends RequestOptions, Omit<ReadOptions, 'target' | 'identities'> {
  /**
   * What the load does with the rows that are already there. Default: `'rewrite'`.
   * - `'rewrite'` is for a reload. Old rows stay at the end until the load finishes.
   * - `'replace'` is for a new filter or sort. Old rows are removed when the first chunk arrives.
   * - `'append'` adds rows after the old ones.
   * - `'update'` changes rows by key, and adds none. An update that arrives before its row is kept
   *   for it. More than a million waiting updates fail with `SOURCE_OVERFLOW`.
   *
   * A rewrite or a replace cancels any load that is still adding rows to the same list.
   */
  readonly mode?: LoadMode;
  /**
   * Called with the new objects once they are in the list, at most the route's `paging` at a time.
   * If it returns a promise, the load waits for it.
   */
  readonly onChunk?: (items: T[]) => unknown;
}

/**
 * A list's rows and progress at one moment. `count` and `total` belong to the latest load that was
 * not an update. `state` is `New` before any load, `Partial` while an update runs, and `Full` only
 * when no load is running or has failed.
 */
export interface ListSnapshot<T> extends LoadSnapshot {
  /** The rows. This is a new array after each change. Do not change it, or anything in it. */
  readonly rows: T[];
}

/**
 * A list from `client.list`. It never changes a row that it has handed out. A changed entity is a
 * new object, and so is every object that holds it. So if each row holds the one before, one change
 * renews all later rows.
 *
 * A new object gets the fields of every view that the list has read, and no other properties. The
 * list's functions work without `this`.
 */
export interface DtoList<T> {
  /**
   * Loads a `@PartialLoad()` route into the list, by default through the list's own view.
   *
   * @example
   * ```ts
   * await list.load('/posts').done;
   * await list.load('/posts?search=tide', PostRow, { mode: 'replace' }).done;
   * ```
   */
  readonly load: {
    /**
     * Loads a `@PartialLoad()` route into the list, by default through the list's own view.
     *
     * @example
     * ```ts
     * await list.load('/posts?search=tide', PostRow, { mode: 'replace' }).done;
     * ```
     */
    (path: string, view?: AbstractClass<T>, options?: ListLoadOptions<T>): Load<T>;
    /**
     * Updates entities by key. The view may be of the rows, or of any entity that the rows hold.
     *
     * @example
     * ```ts
     * await list.load('/authors', AuthorName, { mode: 'update' }).done;
     * ```
     */
    <U>(
      path: string,
      view: AbstractClass<U>,
      options: ListLoadOptions<U> & { readonly mode: 'update' },
    ): Load<T>;
  };
  /**
   * Shows a saved row without a reload. It updates the row with that key. If there is none, it adds
   * the row at the `'end'` (the default) or the `'start'`. A running load does not undo it, but a
   * `'replace'` still removes a row that only the old filter had.
   *
   * A field that `row` lacks keeps its value, but a new row needs the view's required fields. A
   * nested object without a key is replaced as a whole. The list copies `row`, and does not check
   * it against your filter or sort.
   *
   * @example
   * ```ts
   * const saved = await client.send('/posts', PostInput, { title: 'Tides' }, { response: PostRow });
   * list.put(saved, { at: 'start' });
   * ```
   */
  readonly put: (row: Partial<T>, options?: { readonly at?: 'start' | 'end' }) => void;
  /**
   * Removes a row. Pass the row, an object with its key fields, or the value of a single key. A
   * running load does not bring the row back.
   *
   * @example
   * ```ts
   * await client.get(`/posts/${id}`, undefined, { method: 'DELETE' });
   * list.remove(id);
   * ```
   */
  readonly remove: (
    rowOrKey: Partial<T> | string | number | bigint | boolean | Date | Uint8Array,
  ) => void;
  /**
   * Removes every row and cancels the running loads. The state is `New` again. A call with `into`
   * that is still waiting for its response puts nothing.
   *
   * @example
   * ```ts
   * list.clear();
   * ```
   */
  readonly clear: () => void;
  /**
   * Calls `listener` after each change, and returns a function that unsubscribes it. Above 10,000
   * rows, new rows are reported at most every 100 ms.
   *
   * @example
   * ```ts
   * const unsubscribe = list.subscribe(() => console.log(list.getSnapshot().rows.length));
   * ```
   */
  readonly subscribe: (listener: () => void) => () => void;
  /**
   * Returns the rows and the progress. The result is the same object until something changes. To
   * render on a server, also pass this function as the third argument of `useSyncExternalStore`.
   *
   * @example
   * ```ts
   * const { rows, state } = list.getSnapshot();
   * ```
   */
  readonly getSnapshot: () => ListSnapshot<T>;
}

/**
 * The list keeps only this function of a load, because the load's `done` would keep old rows alive.
 */
type Progress = () => LoadSnapshot;

type StartLoad<T> = (path: string, request: RequestOptions, setup: LoadSetup<T>) => Load<T>;

/** What a generated method needs of the list that it gets as `into`. */
export interface IntoTarget {
  readonly node: ViewNode;
  /** Runs `send`, and puts the rows of its result without undoing what has happened meanwhile. */
  putResult<R>(
    send: () => Promise<R>,
    rowsOf: (result: R) => unknown[],
    at?: 'start' | 'end',
  ): Promise<R>;
}

/** Found by a list's `put`, which is the same function in a copy or a proxy of the list. */
export const intoTargets = new WeakMap<object, IntoTarget>();

/** Each snapshot copies the rows and causes a render, so a long list notifies less often. */
const LONG_LIST = 10_000;
const LONG_LIST_PAUSE = 100;

export function createList<T>(
  conversion: Conversion,
  listView: AbstractClass<T>,
  start: StartLoad<T>,
): DtoList<T> {
  // An unknown view is an error now, not at the first load.
  const listNode = conversion.node(listView);
  const rows = new ListRows(listNode, conversion.reader.registry.notices);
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
    const isReplace = loadMode === 'replace';
    const { running } = rows;
    const started = start(path, options, { sink, mode, isReplace, running, signal, onChunk });
    if (signal?.aborted) return started;
    if (mode === 'rewrite') rows.rewind(isReplace);
    const progress = started.getSnapshot;
    if (mode !== 'update') latestOfRows = progress;
    recent = [...recent.filter((other) => isRunning(other())), progress];
    started.subscribe(() => changed(progress()));
    changed(progress());
    return started;
  }

  function put(row: unknown, { at = 'end' }: { at?: 'start' | 'end' } = {}): void {
    checkChoice('at', at, ['start', 'end']);
    rows.put([row], at);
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

  intoTargets.set(put, {
    node: listNode,
    putResult: (send, rowsOf, at = 'end') =>
      rows.during(async (call) => {
        const result = await send();
        const given = rowsOf(result);
        if (given.length > 0) {
          rows.put(given, at, call);
          edited();
        }
        return result;
      }),
  });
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
