import { needsOf, type Readers } from '../../builder/selection.js';
import { isPlainObject } from '../../support/json.js';

/** An order spells the number of rows in a collection as a path with this end: `comments._count`. */
export const COUNT = '_count';

/** The path that sorts by a count field, which may belong to a nested view. */
function countPath(readers: Readers, [first, ...rest]: readonly string[]): string | undefined {
  const need = needsOf(readers).find(({ property }) => property === first);
  if (!need) return undefined;
  if (rest.length === 0) return need.count && `${need.count}.${COUNT}`;
  const below = countPath(need.below, rest);
  return below && `${first}.${below}`;
}

/**
 * Replaces the names of a view's count fields in an order. An order without one is returned as it
 * is, since it may be in the ORM's own spelling.
 */
export function withCounts(orderBy: unknown, readers: Readers): unknown {
  if (Array.isArray(orderBy)) return orderBy.map((part) => withCounts(part, readers));
  if (!isPlainObject(orderBy)) return orderBy;
  const names = Reflect.ownKeys(orderBy);
  const paths = names.map(
    (it) => (typeof it === 'string' && countPath(readers, it.split('.'))) || it,
  );
  if (paths.every((path, at) => path === names[at])) return orderBy;
  return Object.fromEntries(paths.map((path, at) => [path, Reflect.get(orderBy, names[at])]));
}
