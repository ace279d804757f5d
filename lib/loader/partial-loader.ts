import { isThenable, openCursor, type Cursor, type Source } from '../support/cursor.js';
import { DtoKitError } from '../support/errors.js';
import type { PartialLoaderState } from '../protocol/states.js';
import { ChunkReader } from './chunk-reader.js';
import { Feed } from './feed.js';
import { TimedPace, type Pace } from './pace.js';
import { checkCount, checkTime, type LoaderSettings } from './settings.js';

type Utilizer<T> = (item: T) => unknown;

/**
 * Cuts a source into chunks, by time and by count. `@PartialLoad()` uses one for each load, and you
 * can also use it without HTTP.
 *
 * Call the setters first, and then call `load()` once for each chunk. The setters throw
 * `INVALID_STATE` after loading has begun. This class keeps no items: use `for await`,
 * `addUtilizer()`, or a subclass such as `ChunkPartialLoader`.
 *
 *     New → Started → Partial ⇄ Continued → Full;   any of them → Canceled or Faulted
 *
 * @example
 * ```ts
 * const loader = new PartialLoader<number>().setDataProvider([1, 2, 3]).setPaging(2);
 * do {
 *   for await (const item of loader) console.log(item);
 * } while (loader.state === PartialLoaderState.Partial);
 * ```
 */
export class PartialLoader<T> implements AsyncIterable<T> {
  /** @internal */
  settings: LoaderSettings = {};
  /** @internal Settles when the source has closed. */
  closed: Promise<void> = Promise.resolve();
  /** @internal The arrays in which a subclass collects the items. */
  protected readonly lists: { chunk?: T[]; result?: T[] } = {};
  #state: PartialLoaderState = 'New';
  #cursor: Cursor<T | null | undefined> | undefined;
  #feed: Feed<T> | undefined;
  #utilizers: Utilizer<T>[] = [];
  readonly #onAbort = (): void => this.cancel();

  /** How far the load has come. After a chunk, `Partial` means that more may follow. */
  get state(): PartialLoaderState {
    return this.#state;
  }

  /** @internal How many items have been read ahead and not yet taken. */
  get waiting(): number {
    return this.#feed?.size ?? 0;
  }

  /** @internal */
  get hasUtilizers(): boolean {
    return this.#utilizers.length > 0;
  }

  /**
   * Sets the source: an array, an iterable, an async iterable, or a Node or web stream. The loader
   * closes it when the load ends. Items that are `null` or `undefined` are skipped.
   */
  setDataProvider(source: Source<T | null | undefined>): this {
    this.#expect('setDataProvider', 'New');
    const cursor = openCursor(source);
    this.#closeSource();
    this.#cursor = cursor;
    return this;
  }

  /**
   * Ends a chunk after this many milliseconds, even if it is empty. Time spent in utilizers and in
   * the body of `for await` counts. Default: no limit.
   */
  setTimeout(milliseconds: number): this {
    return this.#set('setTimeout', { timeout: checkTime('timeout', milliseconds) });
  }

  /** Ends a chunk after this many items. Default: no limit. */
  setPaging(count: number): this {
    return this.#set('setPaging', { paging: checkCount('paging', count) });
  }

  /**
   * Sets how many items may be fetched in advance, between two chunks. Default: the count of
   * `setPaging()`, or 10,000 without it.
   */
  setReadAhead(count: number): this {
    return this.#set('setReadAhead', { readAhead: checkCount('readAhead', count, 0) });
  }

  /**
   * Adds `null` at the end of the last chunk. Include `null` in `T` if you use it. Default: off.
   */
  setNullEnding(nullEnding = true): this {
    return this.#set('setNullEnding', { nullEnding });
  }

  /** Cancels the load when `signal` is aborted. Calling `load()` after that is not an error. */
  setSignal(signal: AbortSignal): this {
    const before = this.settings.signal;
    this.#set('setSignal', { signal });
    before?.removeEventListener('abort', this.#onAbort);
    signal.addEventListener('abort', this.#onAbort);
    return this;
  }

  /**
   * Calls `utilizer` with each item of the next chunk, in order. If it returns a promise, that is
   * awaited. Utilizers are removed after each chunk, since they often refer to one request.
   */
  addUtilizer(utilizer: (item: T) => unknown): this {
    if (this.#canceledBySignal) return this;
    this.#expect('addUtilizer', 'New', 'Partial');
    this.#utilizers.push(utilizer);
    return this;
  }

  /**
   * Loads one chunk. When it resolves, `state` is `Partial`, `Full` or `Canceled`. If the source or
   * a utilizer fails, it rejects and `state` is `Faulted`. Call it only while `state` is `New` or
   * `Partial`.
   *
   * The items that came before a source's failure are delivered first, and the next call rejects.
   */
  async load(): Promise<void> {
    const batches = this.#ownBatches(this.hasUtilizers);
    let step = await batches.next();
    while (!step.done) step = await batches.next();
  }

  /** Loads one chunk, and yields its items as they come. Leaving the loop early cancels the load. */
  async *[Symbol.asyncIterator](): AsyncGenerator<T, void, undefined> {
    for await (const batch of this.#ownBatches(true)) {
      const feed = this.#feed;
      for (const item of batch) {
        if (feed && this.#isReading(feed)) yield item;
      }
    }
  }

  /** Ends the load and closes the source, without waiting for it. A running `load()` resolves. */
  cancel(): void {
    if (this.#state !== 'Full' && this.#state !== 'Faulted') this.#end('Canceled');
  }

  /** Cancels any load, and returns to `New` with no source and the default settings. */
  reset(): this {
    this.#end('New');
    this.settings = {};
    if (this.lists.result) this.lists.result = [];
    if (this.lists.chunk) this.lists.chunk = [];
    return this;
  }

  /**
   * @internal Stops waiting for the source, so that the chunk goes on with the items that it has.
   */
  stopWaiting(): void {
    this.#feed?.wake();
  }

  #ownBatches(handlesEachItem: boolean): AsyncGenerator<T[], void, undefined> {
    const pace = new TimedPace(this.settings, handlesEachItem, () => this.stopWaiting());
    return this.batches(pace, !!this.settings.nullEnding);
  }

  /** @internal Loads one chunk, and yields its items in groups. */
  async *batches(pace: Pace, nullEnding = false): AsyncGenerator<T[], void, undefined> {
    try {
      if (!this.#canceledBySignal) {
        yield* this.#read(this.#begin(), pace, nullEnding);
      } else if (this.lists.chunk) {
        this.lists.chunk = [];
      }
    } finally {
      pace.close?.();
    }
  }

  async *#read(
    feed: Feed<T>,
    pace: Pace,
    nullEnding: boolean,
  ): AsyncGenerator<T[], void, undefined> {
    const utilizers = this.#utilizers.splice(0);
    const reader = new ChunkReader(feed, pace);
    // This remains the outcome if the caller leaves its loop early.
    let outcome: PartialLoaderState = 'Canceled';
    try {
      while (this.#isReading(feed)) {
        const batch = await reader.nextBatch();
        if (!batch) break;
        if (batch.length > 0) yield await this.#utilize(batch, utilizers, feed);
      }
      if (!this.#isReading(feed)) return;
      const reached = reader.outcome();
      if (reached === 'Full' && nullEnding) yield await this.#utilize([null as T], utilizers, feed);
      outcome = reached;
    } catch (error) {
      outcome = 'Faulted';
      throw error;
    } finally {
      if (this.#isReading(feed)) this.#settle(outcome, feed, pace.readAhead());
    }
  }

  /** The caller cannot know when the signal will abort, so a call after that must not throw. */
  get #canceledBySignal(): boolean {
    return this.#state === 'Canceled' && !!this.settings.signal?.aborted;
  }

  /** False once the load that reads `feed` has been canceled or reset. */
  #isReading(feed: Feed<T>): boolean {
    return this.#feed === feed;
  }

  async #utilize(batch: T[], utilizers: Utilizer<T>[], feed: Feed<T>): Promise<T[]> {
    for (const list of Object.values(this.lists)) {
      for (const item of batch) list.push(item);
    }
    if (utilizers.length === 0) return batch;
    for (const item of batch) {
      for (const utilizer of utilizers) {
        if (!this.#isReading(feed)) return batch;
        const result = utilizer(item);
        if (isThenable(result)) await result;
      }
    }
    return batch;
  }

  #begin(): Feed<T> {
    this.#expect('load', 'New', 'Partial');
    if (!this.#cursor) {
      throw new DtoKitError('INVALID_STATE', 'Call setDataProvider() before load().');
    }
    this.#state = this.#state === 'New' ? 'Started' : 'Continued';
    const feed = this.#feed ?? new Feed(this.#cursor, () => this.#onSourceEnd());
    this.#feed = feed;
    if (this.lists.chunk) this.lists.chunk = [];
    if (this.settings.signal?.aborted) this.cancel();
    return feed;
  }

  #onSourceEnd(): void {
    const failure = this.#feed?.failure;
    // Close the source now. The client may be slow to take the remaining items.
    this.#closeSource();
    if (failure) this.settings.onFailure?.(failure.error);
  }

  #settle(outcome: PartialLoaderState, feed: Feed<T>, readAhead: number): void {
    if (outcome !== 'Partial') return this.#end(outcome);
    this.#state = outcome;
    feed.fill(readAhead, true);
  }

  #end(state: PartialLoaderState): void {
    this.#state = state;
    this.settings.signal?.removeEventListener('abort', this.#onAbort);
    this.#feed?.stop();
    this.#closeSource();
    this.#feed = undefined;
    this.#cursor = undefined;
    this.#utilizers = [];
  }

  #closeSource(): void {
    if (!this.#cursor) return;
    this.closed = this.#cursor.close();
    this.closed.catch(() => {});
  }

  #set(method: string, settings: LoaderSettings): this {
    this.#expect(method, 'New');
    Object.assign(this.settings, settings);
    return this;
  }

  #expect(method: string, ...states: PartialLoaderState[]): void {
    if (states.includes(this.#state)) return;
    const message = `${method}() needs the state ${states.join(' or ')}, but it is ${this.#state}.`;
    throw new DtoKitError('INVALID_STATE', message);
  }
}
