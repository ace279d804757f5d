import { describe, DtoKitError } from './errors.js';

/** An array, iterable, async iterable, Node stream or web stream. */
export type Source<T> = Iterable<T> | AsyncIterable<T> | WebStream<T>;

/**
 * The part of a web `ReadableStream` that this package uses. It is not iterable in every browser.
 */
export interface WebStream<T> {
  getReader(): {
    read(): Promise<{ done: boolean; value?: T }>;
    cancel(): Promise<void>;
  };
}

export type Step<T> = IteratorResult<T, unknown>;

/** One way to read every kind of source. An item that is already in memory costs no promise. */
export interface Cursor<T> {
  /** Throws or rejects when the source fails. Do not call it again while a step is pending. */
  next(): Step<T> | Promise<Step<T>>;
  /**
   * Takes up to `count` items at once from a source in memory. If it returns `undefined`, use
   * `next`.
   */
  nextBatch?(count: number): T[] | undefined;
  /**
   * Closes the source, even if it was never read. Further calls return the same promise. It settles
   * when the source has closed, so it never does for a generator that is stuck.
   */
  close(): Promise<void>;
}

/** A source with a method under this key supplies its own cursor. */
export const OPEN_CURSOR = Symbol.for('nestjs-dtokit.cursor');

export const DONE: Step<never> = { done: true, value: undefined };

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

interface NodeStream<T> extends AsyncIterable<T> {
  readonly readableLength: number;
  readonly destroyed: boolean;
  read(): T | null;
  readonly readableEnded: boolean;
  destroy(error?: Error): unknown;
  on(event: 'error' | 'close', listener: () => void): unknown;
}

function cursor<T>(next: Cursor<T>['next'], release: () => unknown): Cursor<T> {
  let closing: Promise<void> | undefined;
  async function releaseNow(): Promise<void> {
    await release();
  }
  function close(): Promise<void> {
    closing ??= releaseNow();
    return closing;
  }
  return { next, close };
}

/**
 * `iterator.return()` is not enough: it waits for a pending read, and does not destroy a stream
 * that was never read.
 */
function destroyStream(stream: NodeStream<unknown>): unknown {
  if (stream.destroyed || stream.readableEnded) return stream.destroy();
  return new Promise<void>((resolve) => {
    stream.on('error', resolve);
    stream.on('close', resolve);
    // Pass an error, as `for await` does. TypeORM frees its connection only on 'end' or 'error'.
    stream.destroy(new DOMException('The reader has stopped.', 'AbortError'));
  });
}

function nodeStreamCursor<T>(stream: NodeStream<T>): Cursor<T> {
  // The iterator reports errors. This listener keeps an error before the first read from ending the
  // process.
  stream.on('error', () => {});
  const iterator = stream[Symbol.asyncIterator]();
  function next(): Step<T> | Promise<Step<T>> {
    // A failed stream still buffers the items from before the failure, but its iterator drops them.
    // So the buffer is read directly.
    const value = stream.readableLength > 0 ? stream.read() : null;
    return value === null ? iterator.next() : { done: false, value };
  }
  return cursor(next, () => destroyStream(stream));
}

function arrayCursor<T>(items: readonly T[]): Cursor<T> {
  let at = 0;
  function next(): Step<T> {
    if (at >= items.length) return DONE;
    const value = items[at];
    at++;
    return { done: false, value };
  }
  function nextBatch(count: number): T[] | undefined {
    if (at >= items.length) return undefined;
    const batch = items.slice(at, at + count);
    at += batch.length;
    return batch;
  }
  function release(): void {
    items = [];
  }
  return { ...cursor(next, release), nextBatch };
}

/** Wraps a cursor for `for await`. `openCursor` unwraps it again. */
export function iterableOf<T>(source: Cursor<T>): AsyncIterable<T> {
  let waiting: Promise<unknown> | undefined;
  async function next(): Promise<Step<T>> {
    // Overlapping calls take turns, as they do on a generator.
    while (waiting) await waiting;
    const step = source.next();
    if (!isThenable(step)) return step;
    const free = (): void => {
      waiting = undefined;
    };
    waiting = (step as Promise<unknown>).then(free, free);
    return step;
  }
  const iterator = { next, return: () => source.close().then(() => DONE) };
  return {
    [OPEN_CURSOR]: () => source,
    [Symbol.asyncIterator]: () => iterator,
  } as AsyncIterable<T>;
}

export function openCursor<T>(source: Source<T>): Cursor<T> {
  // The array is copied. Otherwise, removing an item during a load would make the load skip
  // another.
  if (Array.isArray(source)) return arrayCursor(source.slice() as T[]);
  const it = (typeof source === 'object' && source ? source : {}) as Partial<
    Iterable<T> & NodeStream<T> & WebStream<T> & { [OPEN_CURSOR](): Cursor<T> }
  >;
  if (it[OPEN_CURSOR]) return it[OPEN_CURSOR]();
  if (it.getReader) {
    const reader = it.getReader();
    return cursor(
      () => reader.read() as Promise<Step<T>>,
      () => reader.cancel(),
    );
  }
  if (it[Symbol.asyncIterator] && it.read && it.destroy && it.on) {
    return nodeStreamCursor(it as NodeStream<T>);
  }
  const iterator = it[Symbol.asyncIterator]?.() ?? it[Symbol.iterator]?.();
  if (!iterator) {
    throw new DtoKitError(
      'INVALID_SOURCE',
      `A source must be an array, an iterable, an async iterable or a stream, not ${describe(source)}.`,
    );
  }
  return cursor(
    () => iterator.next(),
    () => iterator.return?.(),
  );
}
