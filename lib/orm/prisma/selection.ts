import type { UnknownRecord } from '../../support/json.js';
import type { Edge, Plan } from '../plan/model.js';
import { childrenIn } from '../plan/paths.js';
import type { PrismaModel } from './model.js';

/** What one `findMany` reads. Unlike a plan, it has no loops. */
export interface Selection {
  readonly plan: Plan<PrismaModel>;
  readonly children: Map<Edge<PrismaModel>, Selection>;
}

/** Says whether a deferred edge is read too. If so, it gives the rule for the edges below it. */
export type Follows = (edge: Edge<PrismaModel>) => Follows | undefined;

/** A plan with its nested edges. */
export function selectionOf(
  plan: Plan<PrismaModel>,
  follows: Follows = () => undefined,
): Selection {
  const children: Selection['children'] = new Map();
  for (const edge of plan.edges) {
    const below = edge.deferred ? follows(edge) : follows;
    if (below) children.set(edge, selectionOf(edge.plan, below));
  }
  return { plan, children };
}

/**
 * A plan that reads only keys. Under a query extension it reads whole rows, since the extension may
 * filter by any column.
 */
export function keyPlan(model: PrismaModel): Plan<PrismaModel> {
  const whole = !!model.hasLoadHook;
  const columns = model.key;
  return { model, columns, edges: [], counts: [], whole, keysOnly: true, runsCode: false };
}

/**
 * Whether the query has no `select`, so that Prisma reads its default fields. With a `select`, a
 * computed field would not see the other computed fields, and would skip their masks.
 */
export function takesDefaultFields({ whole, columns, model }: Plan<PrismaModel>): boolean {
  return whole || model.computed.some((name) => columns.includes(name));
}

/** The rows at one place of a selection. */
export interface Level {
  readonly selection: Selection;
  readonly rows: readonly UnknownRecord[];
  readonly depth: number;
}

export function levelsOf(selection: Selection, rows: readonly UnknownRecord[]): Level[] {
  const levels = [{ selection, rows, depth: 0 }];
  // The loop also visits the levels that it adds.
  for (const level of levels) {
    for (const [{ path }, child] of level.selection.children) {
      const children = level.rows.flatMap((row) => childrenIn(row[path]));
      levels.push({ selection: child, rows: children, depth: level.depth + 1 });
    }
  }
  return levels;
}
