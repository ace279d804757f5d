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

/**
 * What a view needs of one model: its columns, its counts, and an edge for each relation. The
 * top-level rows are called roots. The plans of a view that follows itself form a loop.
 */
export interface Plan<M> {
  readonly model: M;
  readonly columns: readonly string[];
  readonly edges: readonly Edge<M>[];
  readonly counts: readonly Count[];
  /**
   * Whether it reads all that the ORM's `find` reads by default. A load hook needs that, and so
   * does a relation that is sent as `Json`.
   */
  readonly whole: boolean;
  /** Whether only the keys of these rows are sent. */
  readonly keysOnly: boolean;
  /** Whether a getter or a `compute` function gets these rows. */
  readonly runsCode: boolean;
}

/** A relation that a plan reads. */
export interface Edge<M> {
  readonly path: string;
  readonly many: boolean;
  readonly plan: Plan<M>;
  /**
   * Whether it is loaded by a query of its own, for all parents of a batch, and not in their query.
   */
  readonly deferred: boolean;
  /**
   * The entry of the option `children` for this collection. With a `limit`, the edge is deferred.
   */
  readonly query?: ChildQuery;
}

/** Which rows of a nested list are read, and in which order. */
export interface ChildQuery<Where = unknown, Order = unknown> {
  /** The ORM's own filter for the children. A parent stays even if none of its children passes. */
  readonly where?: Where;
  /**
   * The order of each parent's children, written like the query's `orderBy`. Default: the primary
   * key.
   */
  readonly orderBy?: Order;
  /** The most children of each parent. Default: all. */
  readonly limit?: number;
}

/** A field of a view that holds the number of rows in a collection. */
export interface Count {
  /** The property that gets the number. */
  readonly property: string;
  /** The path of the collection that is counted. */
  readonly path: string;
}

/** The edges that are loaded with the plan's own rows. */
export function nestedEdges<M>(plan: Plan<M>): Edge<M>[] {
  return plan.edges.filter((edge) => !edge.deferred);
}

/** The plan for `loadEdge`. It reads only the parents' keys and that edge. */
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
