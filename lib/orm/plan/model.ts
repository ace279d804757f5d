/** One entity or table, as an ORM maps it. A property of an embedded object has a dotted path. */
export interface Model {
  readonly name: string;
  /** The properties that are read from its own row. */
  readonly columns: readonly string[];
  /** The properties of its primary key. */
  readonly key: readonly string[];
  readonly relations: ReadonlyMap<string, Relation<this>>;
  /** The columns that the ORM's `find` leaves out. One is read only if the view names it. */
  readonly hidden?: readonly string[];
  /** The relations that the ORM's `find` loads without being asked. */
  readonly eager?: readonly string[];
  /** Whether the application's code gets its rows as they are loaded, and may read or set anything. */
  readonly hasLoadHook?: boolean;
}

/** Which relations an ORM loads in their parent's query. */
export type Nesting = 'all' | 'to-one' | 'none';

export interface Relation<M> {
  readonly many: boolean;
  target(): M;
}

/** What to read of one model. The plans of a view that follows itself form a loop. */
export interface Plan<M> {
  readonly model: M;
  readonly columns: readonly string[];
  readonly edges: readonly Edge<M>[];
  readonly counts: readonly Count[];
  /** It has all that the ORM's `find` reads by default: for a load hook, or to be sent as one value. */
  readonly whole: boolean;
  /** Only stubs are written from these rows. */
  readonly keysOnly: boolean;
  /** A getter or a `compute` function gets these rows. */
  readonly runsCode: boolean;
}

export interface Edge<M> {
  readonly path: string;
  readonly many: boolean;
  readonly plan: Plan<M>;
  /** It is loaded for all parents of a page at once, after their query rather than in it. */
  readonly deferred: boolean;
  /** What the option `children` says of this collection. With a `limit`, the edge is deferred. */
  readonly query?: ChildQuery;
}

/** Which rows of a nested list are read, and in which order. */
export interface ChildQuery<Where = unknown, Order = unknown> {
  /** The ORM's own filter for the children. A parent stays even if none of its children passes. */
  readonly where?: Where;
  /** As the `orderBy` of the query, for the children of each parent. Default: the primary key. */
  readonly orderBy?: Order;
  /** The most children of each parent. Default: all. */
  readonly limit?: number;
}

/** A field of a view that holds the number of rows in a collection. */
export interface Count {
  /** Where the number goes. */
  readonly property: string;
  /** The collection. */
  readonly path: string;
}

/** The edges that are loaded with the plan's own rows. */
export function nestedEdges<M>(plan: Plan<M>): Edge<M>[] {
  return plan.edges.filter((edge) => !edge.deferred);
}

/** The plan for `loadEdge`: the parents' keys, and that edge. */
export function planOfEdge<M extends Model>(model: M, edge: Edge<M>): Plan<M> {
  const edges = [{ ...edge, deferred: false }];
  const columns = model.key;
  return { model, columns, edges, counts: [], whole: false, keysOnly: false, runsCode: false };
}

/** A plan and all that can be reached from it. */
export function plansFrom<M>(root: Plan<M>): Plan<M>[] {
  const plans = new Set([root]);
  for (const plan of plans) {
    plan.edges.forEach((edge) => plans.add(edge.plan));
  }
  return [...plans];
}

/** Describes each model once, when it is first reached. Relations may lead back to it. */
export function modelCache<Source, M>(
  describe: (source: Source, modelOf: (source: Source) => M) => M,
): (source: Source) => M {
  const known = new Map<Source, M>();
  return function modelOf(source) {
    const model = known.get(source) ?? describe(source, modelOf);
    known.set(source, model);
    return model;
  };
}
