import type { Edge, Plan } from '../plan/model.js';
import type { Arguments } from './client.js';
import type { PrismaModel } from './model.js';

/** What one `findMany` reads. Unlike a plan, it has no loops. */
export interface Selection {
  readonly plan: Plan<PrismaModel>;
  readonly children: Map<Edge<PrismaModel>, Selection>;
}

/** A plan with its nested edges. The deferred edge `loop` is followed so many `times`. */
export function selectionOf(
  plan: Plan<PrismaModel>,
  loop?: Edge<PrismaModel>,
  times = 0,
): Selection {
  const children: Selection['children'] = new Map();
  for (const edge of plan.edges) {
    if (!edge.deferred) children.set(edge, selectionOf(edge.plan, loop, times));
    else if (edge === loop && times > 0) {
      children.set(edge, selectionOf(edge.plan, loop, times - 1));
    }
  }
  return { plan, children };
}

/** The keys of a model. A query extension gets whole rows, since it may drop some by any column. */
export function keySelection(model: PrismaModel): Selection {
  const whole = !!model.hasLoadHook;
  const columns = model.key;
  const plan = { model, columns, edges: [], counts: [], whole, keysOnly: true, runsCode: false };
  return selectionOf(plan);
}

/**
 * Whether Prisma is to choose the fields, as it does for a `findMany` with no `select`. With one, a
 * computed field would not see the other computed fields, and so not their masks.
 */
export function takesDefaultFields({ whole, columns, model }: Plan<PrismaModel>): boolean {
  return whole || model.computed.some((name) => columns.includes(name));
}

function argumentsAt(
  { plan, children }: Selection,
  columns: readonly string[],
  sortsInner: boolean,
  inCollection: boolean,
): Arguments {
  const relations: Record<string, Arguments | true> = {};
  for (const [{ path, many }, child] of children) {
    const args = argumentsAt(child, child.plan.columns, sortsInner, inCollection || many);
    if (many && (sortsInner || !inCollection)) {
      args.orderBy = child.plan.model.key.map((name) => ({ [name]: 'asc' }));
    }
    relations[path] = Object.keys(args).length > 0 ? args : true;
  }
  if (!takesDefaultFields(plan)) {
    return { select: { ...Object.fromEntries(columns.map((name) => [name, true])), ...relations } };
  }
  const shown = columns.filter((name) => plan.model.hidden.includes(name));
  return {
    ...(children.size > 0 && { include: relations }),
    ...(shown.length > 0 && { omit: Object.fromEntries(shown.map((name) => [name, false])) }),
  };
}

/**
 * The `select`, or the `include` and `omit`, for a selection.
 * @param sortColumns Columns of the root that are read although the plan lacks them.
 * @param sortsInner Whether the database also sorts a collection that is inside another.
 */
export function selectionArguments(
  selection: Selection,
  sortColumns: readonly string[],
  sortsInner: boolean,
): Arguments {
  return argumentsAt(selection, [...selection.plan.columns, ...sortColumns], sortsInner, false);
}
