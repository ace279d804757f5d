import { PartialLoader } from './partial-loader.js';

/**
 * A `PartialLoader` that keeps the items of the latest chunk in `chunk`.
 *
 * @example
 * ```ts
 * const loader = new ChunkPartialLoader<number>().setDataProvider([1, 2, 3]).setPaging(2);
 * do {
 *   await loader.load();
 *   console.log(loader.chunk); // [1, 2], and then [3]
 * } while (loader.state === PartialLoaderState.Partial);
 * ```
 */
export class ChunkPartialLoader<T> extends PartialLoader<T> {
  /** @internal */
  protected override readonly lists = { chunk: [] as T[] };

  /** The items of the latest chunk. Each call of `load()` makes a new array. */
  get chunk(): T[] {
    return this.lists.chunk;
  }
}

/**
 * A `PartialLoader` that collects the items of all chunks in `result`.
 *
 * @example
 * ```ts
 * const loader = new ResultPartialLoader<number>().setDataProvider([1, 2, 3]).setPaging(2);
 * await loader.load();
 * await loader.load();
 * console.log(loader.result); // [1, 2, 3]
 * ```
 */
export class ResultPartialLoader<T> extends PartialLoader<T> {
  /** @internal */
  protected override readonly lists = { result: [] as T[] };

  /** All the items so far. Each call of `load()` adds to the same array. */
  get result(): T[] {
    return this.lists.result;
  }
}

/** A `PartialLoader` that keeps the latest chunk in `chunk`, and all items so far in `result`. */
export class ChunkResultPartialLoader<T> extends ChunkPartialLoader<T> {
  /** @internal */
  protected override readonly lists = { chunk: [] as T[], result: [] as T[] };

  /** All the items so far. Each call of `load()` adds to the same array. */
  get result(): T[] {
    return this.lists.result;
  }
}
