import type { Bag } from '../../support/json.js';
import { nestedEdges, type Model, type Plan } from '../plan/model.js';
import { childrenIn } from '../plan/paths.js';

// Prisma splits a query for the children of more than 32,766 parents, unless it has an order. Only
// the parents inside a collection can be so many, so their collections are sorted here instead.

/** The `select` for a plan. Its rows must go through `sortInnerCollections`. */
export function selectOf(plan: Plan<Model>, inCollection = false): Bag {
  const select: Bag = Object.fromEntries(plan.columns.map((name) => [name, true]));
  for (const { path, many, plan: child } of nestedEdges(plan)) {
    const orderBy = child.model.key.map((name) => ({ [name]: 'asc' }));
    select[path] = {
      select: selectOf(child, inCollection || many),
      ...(many && !inCollection ? { orderBy } : {}),
    };
  }
  return select;
}

/** Numbers and dates by value, and all else as text. */
function byKey(key: readonly string[]): (a: Bag, b: Bag) => number {
  return (a, b) => {
    for (const name of key) {
      const [one, other] = [a[name], b[name]] as number[];
      if (one < other) return -1;
      if (one > other) return 1;
    }
    return 0;
  };
}

export function sortInnerCollections(
  plan: Plan<Model>,
  rows: readonly Bag[],
  inCollection = false,
): void {
  for (const { path, many, plan: child } of nestedEdges(plan)) {
    if (many && inCollection) {
      const compare = byKey(child.model.key);
      rows.forEach((row) => (row[path] as Bag[]).sort(compare));
    }
    if (child.edges.length === 0) continue;
    const children = rows.flatMap((row) => childrenIn(row[path]));
    sortInnerCollections(child, children, inCollection || many);
  }
}
