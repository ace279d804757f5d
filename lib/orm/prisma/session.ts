import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import type { Condition } from '../keyset/condition.js';
import { InexactKeyset } from '../keyset/keyset-checks.js';
import type { Order } from '../keyset/order.js';
import type { BatchRequest, BatchRow } from '../keyset/batch.js';
import { reversed } from '../keyset/ranges.js';
import { toSortValue } from '../keyset/sort-value.js';
import { plansFrom, type Edge, type Plan } from '../plan/model.js';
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
import { concealCounts, countIn, countLoaded } from './counts.js';
import { EdgeReader } from './edges.js';
import { fitsField } from './field-values.js';
import { Finder } from './finder.js';
import { byKeys, KeyReader } from './key-reader.js';
import { isInTransaction, TransactionLease } from './lease.js';
import type { LoopReader } from './loops.js';
import type { PrismaModel } from './model.js';
import { keysetOrderBy } from './order.js';
import { computeFields, keyOf, storedValue, withoutColumns } from './rows.js';
import { selectionOf, type Selection } from './selection.js';
import { whereArgument } from './where.js';

/** What all sessions of one source share. */
export interface Reading {
  readonly root: PrismaModel;
  readonly database: Database;
  readonly where: unknown;
  /** The whole order, which ends with the key. */
  readonly orderBy: Input[];
  readonly loops: LoopReader;
}

/**
 * Each query is a `findMany` of the application's own model, for which Prisma sends one query, and
 * one more for each relation. Prisma neither gives nor takes microseconds, so the keyset loop gets
 * `Date`s, and remembers their ties.
 */
export class PrismaSession implements Session<PrismaModel> {
  readonly lease: TransactionLease | undefined;
  readonly #finder: Finder;
  readonly #keys: KeyReader;
  /** Whether the roots' queries read the deferred edges too. */
  #readsAllEdges: boolean | undefined;

  /** @param client The delegate's own client. */
  constructor(
    private readonly reading: Reading,
    private readonly delegate: Delegate,
    private readonly client: Client,
  ) {
    const { root, database, orderBy } = reading;
    this.lease = isInTransaction(delegate) ? new TransactionLease(delegate) : undefined;
    this.#finder = new Finder(database, !!root.hasLoadHook, this.lease);
    this.#keys = new KeyReader(root, orderBy, (...args) => this.#find(...args));
  }

  async readBatch(
    plan: Plan<PrismaModel>,
    order: Order,
    { condition, sortBy, limit }: BatchRequest,
  ): Promise<BatchRow<UnknownRecord>[]> {
    const { root, database } = this.reading;
    const names = order.map(({ name }) => name);
    const paging = { orderBy: keysetOrderBy(sortBy, database), take: limit };
    const rows = await this.#readRoots(plan, condition, paging, names);
    if (condition && rows.length === 0) await this.#keys.test();
    const unplanned = names.filter((name) => !plan.columns.includes(name));
    const fields = names.map((name) => root.fields.get(name)!);
    return rows.map((row) => ({
      values: order.map((column, at) => {
        const value = storedValue(root, row, column.name);
        if (!fitsField(value, fields[at])) throw new InexactKeyset(order);
        return toSortValue(value, column);
      }),
      item: withoutColumns(plan, row, unplanned),
    }));
  }

  async allowsKeyset(order: Order): Promise<boolean> {
    const { database, where } = this.reading;
    const backwards = keysetOrderBy(order.map(reversed), database);
    if (!(await this.#keys.keepsOrder(backwards))) return false;
    return where !== undefined || !(await this.#keys.hasDefaultWhere(() => this.countRoots()));
  }

  readKeys(limit: number, offset: number): Promise<Key[]> {
    return this.#keys.list(limit, offset);
  }

  async filterKeys(keys: readonly Key[]): Promise<Key[]> {
    const found = await this.#keys.filter(keys);
    if (found.length === 0) await this.#keys.test();
    return found;
  }

  async readRows(plan: Plan<PrismaModel>, keys: readonly Key[]): Promise<KeyedRow[]> {
    const { root } = this.reading;
    const rows = await byKeys(root, keys, (...args) => this.#readRoots(plan, ...args));
    if (rows.length < keys.length) await this.#keys.test();
    return rows.map((item) => ({ key: keyOf(root, item), item }));
  }

  readRange(plan: Plan<PrismaModel>, take: number, skip: number): Promise<UnknownRecord[]> {
    return this.#readRoots(plan, undefined, { orderBy: this.reading.orderBy, take, skip });
  }

  async countRoots(): Promise<number> {
    const { root, where } = this.reading;
    const count = await this.#finder.count(this.delegate, whereArgument(where));
    return root.hasLoadHook ? this.#keys.countUpTo(count) : count;
  }

  async countChildren(
    _: PrismaModel,
    path: string,
    parents: readonly UnknownRecord[],
  ): Promise<number[]> {
    return parents.map((parent) => countIn(parent, path));
  }

  async loadEdge(
    model: PrismaModel,
    edge: Edge<PrismaModel>,
    parents: readonly UnknownRecord[],
  ): Promise<readonly UnknownRecord[]> {
    if (this.#readsAllEdges) return parents;
    const delegate = this.#delegateForEdges(model)!;
    return new EdgeReader(this.#finder, delegate, model, this.reading.database).read(edge, parents);
  }

  async finish(plan: Plan<PrismaModel>, roots: readonly UnknownRecord[]): Promise<void> {
    computeFields(plan, roots);
  }

  /**
   * A delegate whose own query gives the model's edges as the roots' `findMany` would give them.
   */
  #delegateForEdges({ name }: PrismaModel): Delegate | undefined {
    const { delegate, client } = this;
    if (this.reading.root.hasLoadHook || hasQueryHook(client, name)) return undefined;
    if (name === delegate.$name) return delegate;
    if (!isExtended(client)) return delegateIn(delegate.$parent, name);
    // Inside a transaction, Prisma offers no client that has all the extensions.
    return this.lease ? undefined : delegateIn(client.$extends({}), name);
  }

  #readRoots(
    plan: Plan<PrismaModel>,
    condition: Condition | undefined,
    paging: Arguments,
    sortColumns?: readonly string[],
  ): Promise<UnknownRecord[]> {
    const find = async (selection: Selection): Promise<UnknownRecord[]> => {
      const rows = await this.#find(selection, condition, paging, sortColumns);
      if (this.reading.root.hasLoadHook) {
        await countLoaded(selection, rows, (other) => this.#findAgain(other, rows));
      }
      concealCounts(selection, rows);
      return rows;
    };
    this.#readsAllEdges ??= plansFrom(plan).some(
      ({ model, edges }) => edges.some((it) => it.deferred) && !this.#delegateForEdges(model),
    );
    return this.#readsAllEdges ? this.reading.loops.read(plan, find) : find(selectionOf(plan));
  }

  #findAgain(selection: Selection, rows: readonly UnknownRecord[]): Promise<UnknownRecord[]> {
    const { root } = this.reading;
    const keys = rows.map((row) => keyOf(root, row));
    return byKeys(root, keys, (...args) => this.#find(selection, ...args));
  }

  #find(
    selection: Selection,
    condition: Condition | undefined,
    paging: Arguments,
    sortColumns?: readonly string[],
  ): Promise<UnknownRecord[]> {
    const args = { ...whereArgument(this.reading.where, condition), ...paging };
    return this.#finder.find(this.delegate, selection, args, sortColumns);
  }
}
