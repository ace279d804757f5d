import type { Edge } from '../plan/model.js';
import type { Database } from '../source/databases.js';
import type { Arguments } from './client.js';
import type { PrismaModel } from './model.js';
import { orderOf } from './order.js';
import { takesDefaultFields, type Selection } from './selection.js';
import { whereArgument } from './where.js';

export interface Spelling {
  readonly database: Database;
  /** Whether the database sorts the collections that have no order of their own. */
  readonly sortsByKey: boolean;
  /** Whether a counted collection is loaded. Otherwise Prisma's `_count` is selected. */
  readonly loadsCounted: boolean;
}

function each<Value>(names: readonly string[], value: Value): Record<string, Value> {
  return Object.fromEntries(names.map((name) => [name, value]));
}

/** The filter, the order and the limit of a collection. */
function listArguments({ query = {}, plan }: Edge<PrismaModel>, spelling: Spelling): Arguments {
  const { where, orderBy, limit } = query;
  const args = whereArgument(where);
  if (orderBy || limit) args.orderBy = orderOf(plan.model, orderBy, spelling.database).orderBy;
  else if (spelling.sortsByKey) args.orderBy = plan.model.key.map((name) => ({ [name]: 'asc' }));
  if (limit) args.take = limit;
  return args;
}

/**
 * The `select`, or the `include` and `omit`, for a selection.
 * @param sortColumns Columns that are read although the plan may lack them.
 */
export function argumentsOf(
  { plan, children }: Selection,
  spelling: Spelling,
  sortColumns: readonly string[] = [],
): Arguments {
  const relations: Record<string, Arguments | boolean> = {};
  if (plan.counts.length > 0) {
    const counted = plan.counts.map(({ path }) => path);
    if (spelling.loadsCounted) Object.assign(relations, each(counted, true));
    else relations._count = { select: each(counted, true) };
  }
  for (const [edge, child] of children) {
    const args = {
      ...argumentsOf(child, spelling),
      ...(edge.many && listArguments(edge, spelling)),
    };
    relations[edge.path] = Object.keys(args).length > 0 ? args : true;
  }
  const columns = [...plan.columns, ...sortColumns];
  if (!takesDefaultFields(plan)) return { select: { ...each(columns, true), ...relations } };
  const shown = columns.filter((name) => plan.model.hidden.includes(name));
  return {
    ...(Object.keys(relations).length > 0 && { include: relations }),
    ...(shown.length > 0 && { omit: each(shown, false) }),
  };
}
