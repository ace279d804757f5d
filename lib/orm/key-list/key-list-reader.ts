import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { POSITION, type Positioned } from '../../support/position.js';
import type { BatchSize } from '../keyset/batch-size.js';
import { idOf } from '../keyset/sort-value.js';
import { KeyList, KeyListPosition, type KeyListPositionJson } from './key-list.js';
import type { KeyQueries } from './key-queries.js';

/** Says how many keys of a fresh list have been read already. It throws if that is not known. */
export type Start = (list: KeyList) => number | Promise<number>;

/**
 * Where a takeover starts. It is refused unless the fresh list starts with the keys that were sent.
 */
export function startAt({ count, digest }: KeyListPositionJson): Start {
  return (list) => {
    if (count <= list.length && list.digestOf(count) === digest) return count;
    const message =
      'The rows that this load has sent are no longer its first ones. Start a new one.';
    throw new DtoKitError('LOAD_GONE', message);
  };
}

/**
 * Reads the keys of all roots in order, and then each batch's rows by key. It compares no sort
 * values, so it is exact for any order.
 */
export class KeyListReader {
  readonly #list = new KeyList();
  #hasAllKeys = false;
  #passed = 0;
  #rowsRead = 0;

  /** @param start Absent for a load that starts at the beginning. */
  constructor(
    private readonly queries: KeyQueries,
    private readonly batchSize: BatchSize,
    private readonly start?: Start,
  ) {}

  /** The items of the next batch, which may be none. `undefined` after the last batch. */
  async read(): Promise<UnknownRecord[] | undefined> {
    const list = this.#list;
    const size = this.batchSize.after(this.#rowsRead);
    if (list.length === 0 && !this.#hasAllKeys && !this.start) await this.#readFirstKeys(size);
    if (this.#passed === list.length && !this.#hasAllKeys) await this.#readAllKeys();
    const keys = list.slice(this.#passed, this.#passed + size);
    if (keys.length === 0) return undefined;
    const found = await this.queries.items(keys);
    const items: UnknownRecord[] = [];
    for (const key of keys) {
      this.#passed++;
      const item = found.get(idOf(key));
      if (!item) continue;
      (item as Positioned)[POSITION] = new KeyListPosition(list, this.#passed);
      items.push(item);
    }
    this.#rowsRead += keys.length;
    return items;
  }

  /** The first keys have a small query of their own, so that the first rows come at once. */
  async #readFirstKeys(count: number): Promise<void> {
    const { keys, areAll } = await this.queries.firstKeys(count);
    keys.forEach((key) => this.#list.add(key));
    this.#hasAllKeys = areAll;
  }

  /**
   * Reads the rest of the keys. The first ones keep their places, even if their rows have moved.
   */
  async #readAllKeys(): Promise<void> {
    const known = new Set(this.#list.slice(0).map(idOf));
    for (const key of await this.queries.allKeys()) {
      if (!known.has(idOf(key))) this.#list.add(key);
    }
    this.#hasAllKeys = true;
    if (this.start) this.#passed = await this.start(this.#list);
  }
}
