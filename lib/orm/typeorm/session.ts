import type { FindManyOptions } from 'typeorm';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import type { Order } from '../keyset/order.js';
import type { BatchRequest, BatchRow } from '../keyset/batch.js';
import type { Edge, Plan } from '../plan/model.js';
import type { Lease, Session } from '../source/adapter.js';
import { textAlias, textValues } from '../source/sql.js';
import { countChildren, loadEdge } from './children.js';
import type { Dialect } from './dialect.js';
import { EntityReader, keyOf } from './entity-reader.js';
import { queryOfFind, type Binding, type Query } from './find-query.js';
import { leaseOf } from './lease.js';
import { runLoadHooks } from './load-hooks.js';
import type { TypeOrmModel } from './model.js';
import type { SortTerm } from './order.js';
import { Statement, type Context } from './statement.js';
import { dataSourceOf, type AnyRepository } from './support.js';

type OrmPlan = Plan<TypeOrmModel>;

/** Whether a join of the filter may find a root more than once. */
function repeatsRoots({ expressionMap }: Query): boolean {
  return expressionMap.joinAttributes.some(({ relation }) => !relation?.isWithJoinColumn);
}

async function readKeys(statement: Statement): Promise<Key[]> {
  const names = statement.selectKey();
  const rows = await statement.query.getRawMany<UnknownRecord>();
  return rows.map((row) => names.map((name) => row[name]));
}

/**
 * A query for roots joins only to-one relations, so that its limit counts roots. Each collection
 * takes one more query, so that two collections never multiply their rows.
 */
export class TypeOrmSession implements Session<TypeOrmModel> {
  readonly lease: Lease | undefined;
  readonly #binding: Binding;
  #context: Context;

  constructor(
    repository: AnyRepository,
    dialect: Dialect,
    private readonly findOptions: Pick<FindManyOptions, 'where' | 'withDeleted'>,
    private readonly order: readonly SortTerm[],
  ) {
    const { manager } = repository;
    const runner = manager.queryRunner;
    this.#binding = { repository, manager, runner };
    this.#context = { dialect, manager, runner, withDeleted: false };
    this.lease = runner && leaseOf(dataSourceOf(manager), runner);
  }

  async readBatch(
    plan: OrmPlan,
    order: Order,
    request: BatchRequest,
  ): Promise<BatchRow<UnknownRecord>[]> {
    const { dialect } = this.#context;
    const roots = await this.#roots(plan);
    const sqlOf = (name: string): string => `${dialect.name(roots.alias)}.${dialect.name(name)}`;
    if (request.condition) roots.filterBy(request.condition);
    order.forEach(({ name }, at) =>
      roots.query.addSelect(dialect.text(sqlOf(name)), textAlias(at)),
    );
    roots.sortBy(request.sortBy.map((column) => [sqlOf(column.name), column]));
    roots.query.limit(request.limit);
    const { entities, raw } = await new EntityReader(roots, plan).readOneEach();
    return entities.map((item, at) => ({ item, values: textValues(order, raw[at]) }));
  }

  async readKeys(limit: number, offset: number, plan: OrmPlan): Promise<Key[]> {
    return readKeys(await this.#range(plan, limit, offset));
  }

  async readRange(plan: OrmPlan, limit: number, offset: number): Promise<UnknownRecord[]> {
    const roots = await this.#range(plan, limit, offset);
    return (await new EntityReader(roots, plan).readOneEach()).entities;
  }

  async readRows(plan: OrmPlan, keys: readonly Key[]): Promise<KeyedRow[]> {
    const roots = await this.#roots(plan);
    roots.filterByKeys(keys);
    const { entities } = await new EntityReader(roots, plan).read();
    return entities.map((item) => ({ key: keyOf(item), item }));
  }

  async filterKeys(keys: readonly Key[], plan: OrmPlan): Promise<Key[]> {
    const roots = await this.#roots(plan);
    roots.filterByKeys(keys);
    return readKeys(roots);
  }

  async countRoots(plan: OrmPlan): Promise<number> {
    const roots = await this.#roots(plan);
    // An order may join a required relation too, and so leave rows out.
    for (const { through } of this.order) roots.joinAlong(roots.alias, through);
    const count = roots.select('count(*)');
    return Number((await roots.query.getRawOne<UnknownRecord>())![count]);
  }

  countChildren(
    model: TypeOrmModel,
    path: string,
    parents: readonly UnknownRecord[],
  ): Promise<number[]> {
    return countChildren(this.#context, model, path, parents);
  }

  loadEdge(
    model: TypeOrmModel,
    edge: Edge<TypeOrmModel>,
    parents: readonly UnknownRecord[],
  ): Promise<UnknownRecord[]> {
    return loadEdge(this.#context, model, edge, parents);
  }

  finish(plan: OrmPlan, roots: readonly UnknownRecord[]): Promise<void> {
    return runLoadHooks(this.#binding, plan, roots);
  }

  /** The roots that the repository's `find` gives, each in one row, with nothing selected yet. */
  async #roots(plan: OrmPlan): Promise<Statement> {
    const { metadata } = plan.model;
    const query = await queryOfFind(this.#binding, this.findOptions);
    // The repository may have asked for deleted rows, which then holds for their relations too.
    this.#context = { ...this.#context, withDeleted: query.expressionMap.withDeleted };
    let roots = new Statement(this.#context, metadata, query);
    if (repeatsRoots(query)) {
      const filtered = roots;
      roots = Statement.of(this.#context, metadata);
      roots.filter(roots.isAmong(roots.alias, filtered));
    }
    roots.require(metadata, plan);
    return roots;
  }

  async #range(plan: OrmPlan, limit: number, offset: number): Promise<Statement> {
    const roots = await this.#roots(plan);
    roots.sortBy(roots.sortSql(roots.alias, this.order));
    roots.query.limit(limit).offset(offset || undefined);
    return roots;
  }
}
