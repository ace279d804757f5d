import { nestedEdges, type Edge, type Model, type Plan } from '../plan/model.js';
import type { Columns, QueryConfig, SqlTag } from './drizzle-types.js';

export interface DrizzleModel extends Model {
  readonly table: Columns;
}

const WIDE_NUMBER = /^(bigint|bigserial|numeric)/;

/** Nested rows come as JSON, whose numbers would lose digits or trailing zeros of these columns. */
function wideColumns({ columns, model: { table } }: Plan<DrizzleModel>): string[] {
  return columns.filter(
    (name) => table[name].dataType !== 'number' && WIDE_NUMBER.test(table[name].getSQLType()),
  );
}

export function flags(names: readonly string[]): Record<string, true> {
  return Object.fromEntries(names.map((name) => [name, true]));
}

/** The `with` of a query. */
export function relationsOf(plan: Plan<DrizzleModel>): Record<string, QueryConfig> {
  return Object.fromEntries(nestedEdges(plan).map((edge) => [edge.path, nestedConfig(edge)]));
}

function nestedConfig({ plan, many }: Edge<DrizzleModel>): QueryConfig {
  const { table, key } = plan.model;
  const wide = wideColumns(plan);
  function asText(columns: Columns, sql: SqlTag, name: string): [string, unknown] {
    const type = table[name].getSQLType().endsWith(']') ? 'text[]' : 'text';
    return [name, sql`cast(${columns[name]} as ${sql.raw(type)})`.as(name)];
  }
  return {
    columns: flags(plan.columns.filter((name) => !wide.includes(name))),
    extras: (columns, { sql }) => Object.fromEntries(wide.map((it) => asText(columns, sql, it))),
    with: relationsOf(plan),
    orderBy: many ? (columns) => key.map((name) => columns[name]) : undefined,
  };
}
