import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import type { Order } from '../keyset/order.js';
import type { BatchRequest, BatchRow } from '../keyset/batch.js';
import type { Edge, Plan } from '../plan/model.js';
import type { Session } from '../source/adapter.js';
import { textAlias, textValues } from '../source/sql.js';
import type { Expression, Find, Finder } from './find.js';
import type { DrizzleLease } from './lease.js';
import type { DrizzleModel } from './model.js';
import { termsSql } from './order.js';
import { RowReader } from './row-reader.js';
import { conditionOf, ExactKey, exactText, sqlTypeOf } from './values.js';

/** The roots of a source. */
export interface Roots extends Pick<Find, 'filters' | 'orderBy'> {
  readonly model: DrizzleModel;
  /** Whether the application gave the keys, and may spell one differently from the database. */
  readonly hasLooseKeys: boolean;
}

export class DrizzleSession implements Session<DrizzleModel> {
  readonly #reader: RowReader;
  readonly #key: ExactKey;

  constructor(
    private readonly finder: Finder,
    private readonly roots: Roots,
    readonly lease: DrizzleLease | undefined,
  ) {
    this.#reader = new RowReader(finder, lease);
    this.#key = new ExactKey(finder, roots.model);
  }

  async readBatch(
    plan: Plan<DrizzleModel>,
    order: Order,
    { condition, sortBy, limit }: BatchRequest,
  ): Promise<BatchRow<UnknownRecord>[]> {
    const { finder } = this;
    const { model, filters } = this.roots;
    const texts = order.map(({ name }, at): [string, Expression] => [
      textAlias(at),
      (columns) => exactText(finder, sqlTypeOf(model, name), columns[name]),
    ]);
    const terms = sortBy.map(({ name, direction, nulls }) => ({
      property: name,
      direction,
      nulls,
    }));
    const rows = await this.#reader.roots(plan, {
      extras: Object.fromEntries(texts),
      filters,
      condition: condition && conditionOf(finder, model, condition),
      orderBy: termsSql(finder, model, terms),
      limit,
    });
    return rows.map(({ row, item }) => ({ item, values: textValues(order, row) }));
  }

  async readKeys(limit: number, offset: number): Promise<Key[]> {
    const { filters, orderBy } = this.roots;
    const { extras } = this.#key;
    const rows = await this.#reader.rootRows({ extras, filters, orderBy, limit, offset });
    return rows.map((row) => this.#key.of(row));
  }

  async readRows(plan: Plan<DrizzleModel>, keys: readonly Key[]): Promise<KeyedRow[]> {
    const { find, keyOf } = this.#byKeys(keys);
    const rows = await this.#reader.roots(plan, find);
    return rows.map(({ row, item }) => ({ key: keyOf(row), item }));
  }

  async readRange(
    plan: Plan<DrizzleModel>,
    limit: number,
    offset: number,
  ): Promise<UnknownRecord[]> {
    const { filters, orderBy } = this.roots;
    const rows = await this.#reader.roots(plan, { filters, orderBy, limit, offset });
    return rows.map(({ item }) => item);
  }

  async countRoots(): Promise<number> {
    const extras: Find['extras'] = { dtokit_count: () => this.finder.sql`count(*)` };
    const [row] = await this.#reader.rootRows({ extras, filters: this.roots.filters });
    return Number(row.dtokit_count);
  }

  async filterKeys(keys: readonly Key[]): Promise<Key[]> {
    const { find, keyOf } = this.#byKeys(keys);
    return (await this.#reader.rootRows(find)).map(keyOf);
  }

  /** The database has counted them in the query of their parents. */
  countChildren(
    _: DrizzleModel,
    path: string,
    parents: readonly UnknownRecord[],
  ): Promise<number[]> {
    return Promise.resolve(parents.map((parent) => this.#reader.countOf(parent, path)));
  }

  loadEdge(
    model: DrizzleModel,
    edge: Edge<DrizzleModel>,
    parents: readonly UnknownRecord[],
  ): Promise<UnknownRecord[]> {
    return this.#reader.loadEdge(model, edge, parents);
  }

  /** The query for the roots that have these keys, and which of the keys a row answers. */
  #byKeys(keys: readonly Key[]): { find: Find; keyOf: (row: UnknownRecord) => Key } {
    const { finder } = this;
    const { sql } = finder;
    const key = this.#key;
    const find = { filters: this.roots.filters, condition: key.isIn(keys) };
    if (!this.roots.hasLooseKeys) {
      return { find: { ...find, extras: key.extras }, keyOf: (row) => key.of(row) };
    }
    const index: Expression = (columns) => {
      const cases = keys.map(
        (it, at) => sql`when ${key.isIn([it])(columns)} then ${sql.raw(`${at}`)}`,
      );
      return sql`case ${finder.list(cases, ' ')} end`;
    };
    return {
      find: { ...find, extras: { dtokit_index: index } },
      keyOf: (row) => keys[Number(row.dtokit_index)],
    };
  }
}
