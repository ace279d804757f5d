import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { and, hasKey, type Condition } from '../keyset/condition.js';
import { idOf } from '../keyset/sort-value.js';
import type { Arguments, Input } from './client.js';
import { fitsField } from './field-values.js';
import { inHalves } from './finder.js';
import type { PrismaModel } from './model.js';
import { keyOf } from './rows.js';
import { keyPlan, selectionOf, type Selection } from './selection.js';

/** How many keys a check reads. One would not do, since an extension may drop that row. */
const TESTED_KEYS = 100;

/** A row that is added between two queries makes them disagree, so a comparison is repeated. */
async function passesOnce(comparison: () => Promise<boolean>): Promise<boolean> {
  return (await comparison()) || (await comparison()) || comparison();
}

/** A key of these types may be stored in a form that Prisma does not find again. */
const LOOSE_TYPES = ['DateTime', 'Float', 'Decimal'];

/** One `findMany` for roots, with the source's `where`. */
export type FindRoots = (
  selection: Selection,
  condition: Condition | undefined,
  paging: Arguments,
) => Promise<UnknownRecord[]>;

/** Runs a query for the roots that have these keys. */
export function byKeys(
  root: PrismaModel,
  keys: readonly Key[],
  find: (condition: Condition, paging: Arguments) => Promise<UnknownRecord[]>,
): Promise<UnknownRecord[]> {
  return inHalves(keys, (some) =>
    // An extension that caps `take` may count on getting one.
    find(hasKey(root.key, some as unknown[][]), root.hasLoadHook ? { take: some.length } : {}),
  );
}

/** The queries that give only the keys of roots. */
export class KeyReader {
  #isTested = false;

  constructor(
    private readonly root: PrismaModel,
    private readonly orderBy: Input[],
    private readonly findRoots: FindRoots,
  ) {}

  async list(take: number, skip: number): Promise<Key[]> {
    return this.#keysOf(await this.#find(undefined, { orderBy: this.orderBy, take, skip }));
  }

  async filter(keys: readonly Key[]): Promise<Key[]> {
    return this.#keysOf(await byKeys(this.root, keys, (...args) => this.#find(...args)));
  }

  /**
   * The number of rows that `findMany` gives, where `count` gave `most`. An extension may filter
   * `findMany` and not `count`. If `findMany` has no row at the last offset, a binary search finds
   * its end.
   */
  async countUpTo(most: number): Promise<number> {
    let low = 0;
    let high = most;
    for (let skip = most - 1; low < high; skip = Math.floor((low + high) / 2)) {
      const { length } = await this.list(TESTED_KEYS, skip);
      if (length > 0) low = Math.min(skip + length, high);
      else high = skip;
    }
    return low;
  }

  /**
   * Whether extensions leave `orderBy` as it is. The last row must then be the first of the reverse
   * order. A negative `take` reads the last rows of the order that an extension has made.
   */
  keepsOrder(backwards: Input[]): Promise<boolean> {
    const idsOf = async (orderBy: Input[], take: number): Promise<unknown[]> =>
      this.#keysOf(await this.#find(undefined, { orderBy, take })).map(idOf);
    return passesOnce(async () => {
      const last = (await idsOf(this.orderBy, -TESTED_KEYS)).at(-1);
      return last === (await idsOf(backwards, TESTED_KEYS)).at(0);
    });
  }

  /**
   * Whether an extension has a filter for queries with no `where`, which a batch's condition would
   * turn off. A query with an empty condition then has more rows than one with none.
   */
  async hasDefaultWhere(countRoots: () => Promise<number>): Promise<boolean> {
    return !(await passesOnce(async () => {
      const paging = { orderBy: this.orderBy, skip: await countRoots(), take: TESTED_KEYS };
      return (await this.#find(and(), paging)).length === 0;
    }));
  }

  /**
   * Checks that rows can be found by their keys. Otherwise a missing row would wrongly be taken for
   * deleted.
   */
  async test(): Promise<void> {
    const { key, fields, computed, hasLoadHook } = this.root;
    const isDoubtful = (name: string): boolean =>
      LOOSE_TYPES.includes(fields.get(name)!.type) || computed.includes(name);
    if (this.#isTested || !(hasLoadHook || key.some(isDoubtful))) return;
    let missing = await this.list(TESTED_KEYS, 0);
    while (missing.length > 0) {
      const found = new Set((await this.filter(missing)).map(idOf));
      const before = missing.length;
      missing = missing.filter((it) => !found.has(idOf(it)));
      if (missing.length === before) break;
    }
    if (missing.length > 0) {
      const listed = new Set((await this.list(TESTED_KEYS, 0)).map(idOf));
      if (missing.some((it) => listed.has(idOf(it)))) throw this.#unusableKey();
    }
    this.#isTested = true;
  }

  #find(condition: Condition | undefined, paging: Arguments): Promise<UnknownRecord[]> {
    return this.findRoots(selectionOf(keyPlan(this.root)), condition, paging);
  }

  #keysOf(rows: readonly UnknownRecord[]): Key[] {
    const fields = this.root.key.map((name) => this.root.fields.get(name)!);
    return rows.map((row) => {
      const key = keyOf(this.root, row);
      if (!key.every((value, at) => fitsField(value, fields[at]))) throw this.#unusableKey();
      return key;
    });
  }

  #unusableKey(): DtoKitError {
    const { name, key } = this.root;
    const message = `A row of ${name} is not found by the key that Prisma gives for it (${key.join(', ')}). A query extension must leave the key as it is, so change it in a result extension. A date or a float in a key must be stored as Prisma writes it.`;
    return new DtoKitError('INVALID_SOURCE', message);
  }
}
