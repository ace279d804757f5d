import { DtoKitError } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import { hasKey, type Condition } from '../keyset/condition.js';
import { InexactKeyset } from '../keyset/keyset-checks.js';
import type { Order } from '../keyset/order.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import { idOf, isDate, toSortValue } from '../keyset/sort-value.js';
import { planOfEdge, plansFrom, type Edge, type Plan } from '../plan/model.js';
import type { Session } from '../source/adapter.js';
import type { Database } from '../source/databases.js';
import {
  delegateIn,
  hasQueryHook,
  isExtended,
  type Arguments,
  type Client,
  type Delegate,
  type Input,
} from './client.js';
import { isInTransaction, TransactionLease } from './lease.js';
import type { LoopReader } from './loops.js';
import type { PrismaModel } from './model.js';
import { keysetOrderBy } from './order.js';
import { keyOf, prepareRows, storedValue, withoutColumns } from './rows.js';
import { keySelection, selectionArguments, selectionOf, type Selection } from './selection.js';
import { whereArgument } from './where.js';

/** What all sessions of one source share. */
export interface Reading {
  readonly root: PrismaModel;
  readonly database: Database;
  readonly where: unknown;
  /** The whole order, for a key list. */
  readonly orderBy: Input[];
  readonly loops: LoopReader;
}

/** Prisma's code for a query with more parameters than the database takes. */
const TOO_MANY_PARAMETERS = 'P2029';

/** How many keys are tested when a query by keys has missed rows. */
const TESTED_KEYS = 100;

/** A key of these types may be stored in a form that Prisma does not find again. */
const LOOSE_TYPES = ['DateTime', 'Float', 'Decimal'];

/** Whether a filter takes the value back. A query extension may have changed its type. */
function fitsType(value: unknown, type: string): boolean {
  if (value === null) return true;
  if (type === 'Int') return Number.isSafeInteger(value);
  if (type === 'Float') return Number.isFinite(value);
  if (type === 'DateTime') return isDate(value) && Number.isFinite(value.getTime());
  if (type === 'BigInt') return typeof value === 'bigint' || /^-?\d+$/.test(String(value));
  if (type === 'Decimal') return Number.isFinite(Number(value));
  if (type === 'Bytes') return ArrayBuffer.isView(value);
  return typeof value === (type === 'Boolean' ? 'boolean' : 'string');
}

/**
 * Each query is a `findMany` of the application's own model, for which Prisma sends one query, and
 * one more for each relation. Prisma neither gives nor takes microseconds, so the keyset loop gets
 * `Date`s, and remembers their ties.
 */
export class PrismaSession implements Session<PrismaModel> {
  readonly lease: TransactionLease | undefined;
  /** Whether the roots' queries read the deferred edges too. */
  #readsLoops: boolean | undefined;
  #sortsInner = true;
  #hasTestedKeys = false;

  /** @param client The delegate's own client. */
  constructor(
    private readonly reading: Reading,
    private readonly delegate: Delegate,
    private readonly client: Client,
  ) {
    this.lease = isInTransaction(delegate) ? new TransactionLease(delegate) : undefined;
  }

  async readPage(
    plan: Plan<PrismaModel>,
    order: Order,
    { condition, sortBy, limit }: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    const { root, database } = this.reading;
    const names = order.map(({ name }) => name);
    const paging = { orderBy: keysetOrderBy(sortBy, database), take: limit };
    const rows = await this.#readRoots(plan, condition, paging, names);
    if (condition && rows.length === 0) await this.#testKeys();
    const unplanned = names.filter((name) => !plan.columns.includes(name));
    const types = names.map((name) => root.fields.get(name)!.type);
    return rows.map((row) => ({
      values: order.map((column, at) => {
        const value = storedValue(root, row, column.name);
        if (!fitsType(value, types[at])) throw new InexactKeyset(order);
        return toSortValue(value, column);
      }),
      item: withoutColumns(plan, row, unplanned),
    }));
  }

  readKeys(limit: number, offset: number): Promise<Key[]> {
    return this.#findKeys(undefined, { take: limit, ...(offset > 0 && { skip: offset }) });
  }

  async readRows(plan: Plan<PrismaModel>, keys: readonly Key[]): Promise<KeyedRow[]> {
    const { root } = this.reading;
    // An extension that caps `take` may count on getting one.
    const paging = root.hasLoadHook ? { take: keys.length } : {};
    const rows = await this.#readRoots(plan, hasKey(root.key, keys as unknown[][]), paging, []);
    if (rows.length < keys.length) await this.#testKeys();
    return rows.map((item) => ({ key: keyOf(root, item), item }));
  }

  async loadEdge(
    model: PrismaModel,
    edge: Edge<PrismaModel>,
    parents: readonly Bag[],
  ): Promise<readonly Bag[]> {
    if (this.#readsLoops) return parents;
    const keys = parents.map((parent) => keyOf(model, parent));
    const selection = selectionOf(planOfEdge(model, edge));
    const where = whereArgument(undefined, hasKey(model.key, keys));
    return this.#find(this.#delegateForLevel(model)!, selection, where, []);
  }

  /** A delegate whose own query gives a level of a loop as the roots' `findMany` would give it. */
  #delegateForLevel({ name }: PrismaModel): Delegate | undefined {
    const { delegate, client } = this;
    if (this.reading.root.hasLoadHook || hasQueryHook(client, name)) return undefined;
    if (name === delegate.$name) return delegate;
    if (!isExtended(client)) return delegateIn(delegate.$parent, name);
    // No client with all the extensions can be had inside the transaction.
    return this.lease ? undefined : delegateIn(client.$extends({}), name);
  }

  #readRoots(
    plan: Plan<PrismaModel>,
    condition: Condition | undefined,
    paging: Arguments,
    sortColumns: readonly string[],
  ): Promise<Bag[]> {
    const args = { ...whereArgument(this.reading.where, condition), ...paging };
    const find = (selection: Selection): Promise<Bag[]> =>
      this.#find(this.delegate, selection, args, sortColumns);
    this.#readsLoops ??= plansFrom(plan).some(
      ({ model, edges }) => edges.some((it) => it.deferred) && !this.#delegateForLevel(model),
    );
    return this.#readsLoops ? this.reading.loops.read(plan, find) : find(selectionOf(plan));
  }

  async #findKeys(condition: Condition | undefined, paging: Arguments): Promise<Key[]> {
    const { root, where, orderBy } = this.reading;
    const args = { ...whereArgument(where, condition), orderBy, ...paging };
    const rows = await this.#find(this.delegate, keySelection(root), args, []);
    const types = root.key.map((name) => root.fields.get(name)!.type);
    return rows.map((row) => {
      const key = keyOf(root, row);
      if (!key.every((value, at) => fitsType(value, types[at]))) throw this.#unusableKey();
      return key;
    });
  }

  async #find(
    delegate: Delegate,
    selection: Selection,
    args: Arguments,
    sortColumns: readonly string[],
  ): Promise<Bag[]> {
    const sortsInner = this.#sortsInner;
    this.lease?.use();
    try {
      const fields = selectionArguments(selection, sortColumns, sortsInner);
      const rows = await delegate.findMany({ ...args, ...fields });
      return prepareRows(selection, rows, sortColumns, sortsInner);
    } catch (error) {
      // Prisma splits a query for the children of too many parents, unless it has an order.
      if (!sortsInner || (error as { code?: unknown })?.code !== TOO_MANY_PARAMETERS) throw error;
      this.#sortsInner = false;
      return this.#find(delegate, selection, args, sortColumns);
    }
  }

  /** A row that is not found by its key passes for deleted. That is only right if keys do find rows. */
  async #testKeys(): Promise<void> {
    const { root } = this.reading;
    const isLoose = root.key.some((name) => LOOSE_TYPES.includes(root.fields.get(name)!.type));
    const isReplaced = root.key.some((name) => root.computed.includes(name));
    if (this.#hasTestedKeys || !(root.hasLoadHook || isLoose || isReplaced)) return;
    const paging = { take: TESTED_KEYS };
    const listed = await this.#findKeys(undefined, paging);
    if (listed.length > 0) {
      const found = await this.#findKeys(hasKey(root.key, listed as unknown[][]), paging);
      const missing = new Set(listed.map(idOf));
      found.forEach((key) => missing.delete(idOf(key)));
      const again = missing.size > 0 ? await this.#findKeys(undefined, paging) : [];
      if (again.some((key) => missing.has(idOf(key)))) throw this.#unusableKey();
    }
    this.#hasTestedKeys = true;
  }

  #unusableKey(): DtoKitError {
    const { name, key } = this.reading.root;
    const message = `A row of ${name} is not found by the key that Prisma gives for it (${key.join(', ')}). A query extension must leave the key as it is, so change it in a result extension. A date or a float in a key must be stored as Prisma writes it.`;
    return new DtoKitError('INVALID_SOURCE', message);
  }
}
