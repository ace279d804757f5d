import type { Readers } from '../../builder/selection.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { withCounts } from './count-order.js';
import type { ChildQuery, Plan } from './model.js';

/** The option `children`: a query for each path of a collection. */
export type ChildQueries = Readonly<Record<string, ChildQuery | undefined>>;

const OPTIONS = ['where', 'orderBy', 'limit'];

function checkChildQuery(path: string, query: unknown): void {
  const name = `children.${path}`;
  checkArgument(isObject(query), name, 'an object with where, orderBy or limit', query);
  const unknown = Object.keys(query).find((option) => !OPTIONS.includes(option));
  if (unknown !== undefined) {
    const message = `${name} has no option ${unknown}. Its options are ${OPTIONS.join(', ')}. Name a deeper collection by its whole path, as in '${path}.replies'.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
  const { limit } = query;
  const isCount = limit === undefined || (Number.isSafeInteger(limit) && Number(limit) > 0);
  checkArgument(isCount, `${name}.limit`, 'a whole number above 0', limit);
}

/** The paths of a plan's collections. A loop is followed once. */
function collectionPaths(plan: Plan<unknown>, above: readonly Plan<unknown>[] = []): string[] {
  if (above.includes(plan)) return [];
  return plan.edges.flatMap((edge) => {
    const below = collectionPaths(edge.plan, [...above, plan]).map((it) => `${edge.path}.${it}`);
    return edge.many ? [edge.path, ...below] : below;
  });
}

/**
 * Hands each query of the option `children` to its edge while a plan is made. A trail is the path
 * from the root to the current rows, with a dot at its end. It is `undefined` if no query applies
 * below those rows.
 */
export class Children {
  readonly #queries = new Map<string, ChildQuery>();
  readonly #found = new Set<string>();

  constructor(queries: ChildQueries) {
    checkArgument(isObject(queries), 'children', 'an object with a query for each path', queries);
    for (const [path, query] of Object.entries(queries)) {
      if (query === undefined) continue;
      checkChildQuery(path, query);
      this.#queries.set(path, query);
    }
  }

  get rootTrail(): string | undefined {
    return this.#queries.size > 0 ? '' : undefined;
  }

  /** The query of one edge, and the trail of the rows at its end. */
  at(
    trail: string | undefined,
    edgePath: string,
    many: boolean,
    readers: Readers,
  ): { query?: ChildQuery; trail?: string } {
    if (trail === undefined) return {};
    const path = trail + edgePath;
    const query = many ? this.#queries.get(path) : undefined;
    if (query) this.#found.add(path);
    const leadsOn = [...this.#queries.keys()].some((it) => it.startsWith(`${path}.`));
    return {
      query: query && { ...query, orderBy: withCounts(query.orderBy, readers) },
      trail: leadsOn ? `${path}.` : undefined,
    };
  }

  /** A filter with a misspelt path must not leave its list unfiltered. */
  checkAllFound(viewName: string, plan: Plan<unknown>): void {
    const path = [...this.#queries.keys()].find((it) => !this.#found.has(it));
    if (path === undefined) return;
    const paths = collectionPaths(plan).join(', ') || 'none';
    const message = `children names ${path}, which is no to-many relation that ${viewName} reads. Those that it reads are: ${paths}.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
}
