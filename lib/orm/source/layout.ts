import { perNode, type ViewNode } from '../../model/views/view-tree.js';
import type { ChildQueries } from '../plan/children.js';
import type { Model, Plan } from '../plan/model.js';
import { plansToVisit } from '../plan/batch-graph.js';
import { planOf } from '../plan/planner.js';
import { UnreadGuard } from '../plan/unread-guard.js';
import type { Adapter } from './adapter.js';

/** A view's plan, with what is worked out from it. It never changes, so it can be cached. */
export interface Layout<M extends Model> {
  readonly plan: Plan<M>;
  readonly guard: UnreadGuard<M>;
  /** The plans whose rows need work after their own query. */
  readonly visited: ReadonlySet<Plan<M>>;
}

const layoutsOf = perNode(() => new WeakMap<Model, Layout<Model>>());

function newLayout<M extends Model>(
  node: ViewNode,
  { root, nests, sharesObjects }: Adapter<M>,
  children?: ChildQueries,
): Layout<M> {
  const plan = planOf(node, root, nests, children);
  const guard = new UnreadGuard(plan, !!sharesObjects);
  return { plan, guard, visited: plansToVisit(plan, (it) => guard.covers(it)) };
}

/** A layout with `children` holds the filters of one request, so it is not cached. */
export function layoutOf<M extends Model>(
  node: ViewNode,
  adapter: Adapter<M>,
  children: ChildQueries | undefined,
): Layout<M> {
  if (children !== undefined) return newLayout(node, adapter, children);
  const layouts = layoutsOf(node);
  if (!layouts.has(adapter.root)) layouts.set(adapter.root, newLayout(node, adapter));
  return layouts.get(adapter.root) as Layout<M>;
}
