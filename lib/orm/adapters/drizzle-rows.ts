import type { Bag } from '../../support/json.js';
import { nestedEdges, type Plan } from '../plan/model.js';
import type { DrizzleModel } from './drizzle-nesting.js';
import type { Cell, QueryConfig, RawRow, RelationalQuery } from './drizzle-types.js';

// Drizzle's own mapper finds out the kind of each cell anew for every row, which is half of Node's
// work before the next page can be asked for. It also leaves a column that came as text undecoded.

export interface RawResult {
  /** What each cell of a row is. */
  readonly cells: readonly Cell[];
  readonly rows: readonly RawRow[];
}

/** Sends the query of `findMany`, through the same session. */
export async function findRaw(table: RelationalQuery, config: QueryConfig): Promise<RawResult> {
  const { query, builtQuery } = table.findMany(config)._toSQL();
  const prepared = table.session.prepareQuery(builtQuery, undefined, undefined, true, (it) => it);
  return { cells: query.selection, rows: await prepared.execute() };
}

export function indexOf(cells: readonly Cell[], name: string): number {
  return cells.findIndex(({ tsKey }) => tsKey === name);
}

/** Makes an object with the plan's columns and nested edges, each column decoded as it declares. */
export function objectMaker(
  plan: Plan<DrizzleModel>,
  cells: readonly Cell[],
): (row: RawRow) => Bag {
  const columns = plan.columns.map((name) => {
    const column = plan.model.table[name];
    return {
      name,
      at: indexOf(cells, name),
      decode: (it: unknown) => column.mapFromDriverValue(it),
    };
  });
  const edges = nestedEdges(plan).map(({ path, many, plan: child }) => {
    const at = indexOf(cells, path);
    const toChild = objectMaker(child, cells[at].selection);
    function decode(cell: unknown): Bag | Bag[] {
      // Some drivers do not parse JSON.
      const json: unknown = typeof cell === 'string' ? JSON.parse(cell) : cell;
      return many ? (json as RawRow[]).map(toChild) : toChild(json as RawRow);
    }
    return { name: path, at, decode };
  });
  const members = [...columns, ...edges];
  return (row) => {
    const object: Bag = {};
    for (const { name, at, decode } of members) {
      object[name] = row[at] === null ? null : decode(row[at]);
    }
    return object;
  };
}
