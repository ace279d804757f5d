// The queries for what a batch's rows still lack. Each starts from the parents' table and joins the
// relation, so that TypeORM finds the children exactly as its `find` does.
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { idOf } from '../keyset/sort-value.js';
import { planOfEdge, type Edge } from '../plan/model.js';
import { orderSuffixes } from '../source/sql.js';
import { EntityReader, keyOf } from './entity-reader.js';
import { relationAt, type TypeOrmModel } from './model.js';
import { orderOf } from './order.js';
import { Statement, type Context, type SortSql } from './statement.js';

/** Joins the children that pass the edge's filter. Returns their alias, and their order. */
function joinChildren(
  parents: Statement,
  model: TypeOrmModel,
  { path, plan, query = {} }: Edge<TypeOrmModel>,
): { alias: string; order: SortSql[] } {
  const { where, orderBy } = query;
  const alias = parents.join(parents.alias, relationAt(model, path), (joined) =>
    where === undefined
      ? undefined
      : parents.isAmong(joined, Statement.of(parents.context, plan.model.metadata, where)),
  );
  return { alias, order: parents.sortSql(alias, orderOf(plan.model, orderBy)) };
}

/**
 * The database numbers each parent's children by their keys, and only the first ones are joined.
 */
function joinFirstChildren(
  parents: Statement,
  model: TypeOrmModel,
  edge: Edge<TypeOrmModel>,
  keys: readonly Key[],
): void {
  const { dialect } = parents.context;
  const child = edge.plan.model.metadata;
  const ranked = Statement.of(parents.context, model.metadata);
  ranked.filterByKeys(keys);
  const { alias, order } = joinChildren(ranked, model, edge);
  ranked.filter(`${ranked.keyColumns(alias, child)[0]} is not null`);
  const orderSql = order.flatMap(([sql, way]) =>
    orderSuffixes(way, dialect.database).map((suffix) => `${sql} ${suffix}`),
  );
  const window = `partition by ${ranked.keyColumns().join(', ')} order by ${orderSql.join(', ')}`;
  const rankCell = ranked.select(`dense_rank() over (${window})`);
  const parentCells = ranked.keyColumns().map((sql) => ranked.select(sql));
  const childCells = ranked.keyColumns(alias, child).map((sql) => ranked.select(sql));

  const cell = parents.joinPart(ranked, (cellOf) => [
    ...parents.keyColumns().map((sql, at) => `${cellOf(parentCells[at])} = ${sql}`),
    `${cellOf(rankCell)} <= ${edge.query!.limit!}`,
  ]);
  const joined = parents.join(parents.alias, relationAt(model, edge.path), (it) =>
    parents
      .keyColumns(it, child)
      .map((sql, at) => `${cell(childCells[at])} = ${sql}`)
      .join(' and '),
  );
  // A junction table has a row for each of the other children too.
  const [childKey] = parents.keyColumns(joined, child);
  parents.filter(`${cell(rankCell)} is null or ${childKey} is not null`);
  parents.sortBy([[cell(rankCell), { direction: 'asc' }]]);
}

/** New objects for the parents that are still there, with their keys and that edge. */
export async function loadEdge(
  context: Context,
  model: TypeOrmModel,
  edge: Edge<TypeOrmModel>,
  parents: readonly UnknownRecord[],
): Promise<UnknownRecord[]> {
  const keys = parents.map(keyOf);
  const statement = Statement.of(context, model.metadata);
  statement.filterByKeys(keys);
  if (edge.query?.limit) joinFirstChildren(statement, model, edge, keys);
  else if (edge.many) statement.sortBy(joinChildren(statement, model, edge).order);
  return (await new EntityReader(statement, planOfEdge(model, edge)).read()).entities;
}

export async function countChildren(
  context: Context,
  model: TypeOrmModel,
  path: string,
  parents: readonly UnknownRecord[],
): Promise<number[]> {
  const statement = Statement.of(context, model.metadata);
  statement.filterByKeys(parents.map(keyOf));
  const key = statement.selectKey();
  const count = statement.selectCount(relationAt(model, path));
  const rows = await statement.query.getRawMany<UnknownRecord>();
  const counts = new Map(rows.map((row) => [idOf(key.map((name) => row[name])), row[count]]));
  return parents.map((parent) => Number(counts.get(idOf(keyOf(parent))) ?? 0));
}
