import { batchesOf } from '../../support/batches.js';
import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { refusedOrder } from '../keyset/order.js';
import { NO_LIMIT } from '../keyset/batch.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import type { Key } from './key-list.js';

export interface KeyedRow {
  /** The key, in the form that `readKeys` gives. */
  readonly key: Key;
  readonly item: UnknownRecord;
}

export interface KeySource {
  /** The name of the roots' entity. */
  readonly name: string;
  readonly maxKeys: number;
  /** The most keys that one query may ask for. */
  readonly keysPerQuery: number;
  /** Whether the application may lower a query's limit, or drop rows from its result. */
  readonly altersQueries: boolean;
  readKeys(limit: number, offset: number): Promise<readonly Key[]>;
  readRows(keys: readonly Key[]): Promise<readonly KeyedRow[]>;
}

/** By how many keys a query overlaps the one before it, when the application caps their limit. */
const OVERLAP = 20;

/**
 * The two queries of a key list: one for keys, and one for rows. If an extension has cut a result
 * short, the query is repeated for the rest.
 */
export class KeyQueries {
  constructor(private readonly source: KeySource) {}

  /** The first keys, and whether there are no others. */
  async firstKeys(limit: number): Promise<{ keys: readonly Key[]; areAll: boolean }> {
    const keys = await this.source.readKeys(limit, 0);
    this.#idsOf(keys);
    return { keys, areAll: keys.length < limit && !this.source.altersQueries };
  }

  async allKeys(): Promise<readonly Key[]> {
    const limit = Math.min(this.source.maxKeys + 1, NO_LIMIT);
    const keys = [...(await this.source.readKeys(limit, 0))];
    const ids = this.#idsOf(keys);
    // An extension may cap every query at this many keys.
    const cap = keys.length;
    const overlap = Math.min(OVERLAP, Math.floor(cap / 2));
    let mayHaveMore = this.source.altersQueries && cap > 0;
    for (let offset = cap - overlap; mayHaveMore; offset += cap - overlap) {
      const more = await this.source.readKeys(limit, offset);
      // Rows that were deleted meanwhile move the later ones forward, maybe past the overlap.
      if (overlap > 0 && more.length > 0 && !ids.has(idOf(more[0]))) throw this.#changedMeanwhile();
      const fresh = more.filter((key) => !ids.has(idOf(key)));
      for (const key of fresh) {
        keys.push(key);
        ids.add(idOf(key));
      }
      this.#checkCount(keys);
      mayHaveMore = fresh.length > 0;
      if (!mayHaveMore && more.length > 0) await this.#checkEnd(ids, limit, offset);
    }
    return keys;
  }

  /**
   * If the application also drops rows from a result, a query with no new key need not be the last.
   * So it looks ever further ahead, until a result is empty.
   */
  async #checkEnd(ids: ReadonlySet<Id>, limit: number, from: number): Promise<void> {
    for (let offset = from * 2; offset < NO_LIMIT; offset *= 2) {
      const keys = await this.source.readKeys(limit, offset);
      if (keys.length === 0) return;
      if (keys.some((key) => !ids.has(idOf(key)))) break;
    }
    throw this.#changedMeanwhile();
  }

  /**
   * The items of these keys, by id. A row that was deleted or no longer passes `where` is absent.
   */
  async items(keys: readonly Key[]): Promise<Map<Id, UnknownRecord>> {
    const items = new Map<Id, UnknownRecord>();
    for (const batch of batchesOf(keys, this.source.keysPerQuery)) {
      await this.#addItems(items, batch);
    }
    return items;
  }

  async #addItems(items: Map<Id, UnknownRecord>, keys: readonly Key[]): Promise<void> {
    let missing = keys;
    for (;;) {
      const rows = await this.source.readRows(missing);
      const found = new Map(rows.map(({ key, item }) => [idOf(key), item]));
      const asked = missing;
      missing = asked.filter((key) => {
        const id = idOf(key);
        const item = found.get(id);
        if (item) items.set(id, item);
        return !item;
      });
      if (missing.length === 0 || rows.length === 0) return;
      // A row has a key that was not asked for. It may be a missing row whose key was changed, and
      // that row must not be taken for deleted.
      if (rows.length > asked.length - missing.length) throw this.#strayRow();
      if (!this.source.altersQueries) return;
    }
  }

  #idsOf(keys: readonly Key[]): Set<Id> {
    this.#checkCount(keys);
    const ids = new Set(keys.map(idOf));
    if (ids.size === keys.length) return ids;
    const reason =
      'two rows have the same key. It must be unique, and a date in it to the millisecond.';
    throw refusedOrder(this.source.name, reason);
  }

  #checkCount(keys: readonly Key[]): void {
    const { name, maxKeys } = this.source;
    if (keys.length <= maxKeys) return;
    const message = `This order of ${name} needs a list of all keys, and there are more than maxKeys (${maxKeys}). Order by ${name}'s own columns, narrow the filter, or raise maxKeys.`;
    throw new DtoKitError('SOURCE_OVERFLOW', message);
  }

  #changedMeanwhile(): DtoKitError {
    const message = `The keys of ${this.source.name} took several queries, since the application limits each one, and the results do not fit together. The rows changed meanwhile, or the application ignores the offset or drops rows as well. Try again, or lift that limit for this query.`;
    return new DtoKitError('INVALID_SOURCE', message);
  }

  #strayRow(): DtoKitError {
    const message = `A query for rows of ${this.source.name} by their keys gave a row with another key. An extension or a hook must keep the query's where, and leave the primary key as it is. The option keys must spell each key as the database does, also in upper and lower case.`;
    return new DtoKitError('INVALID_SOURCE', message);
  }
}
