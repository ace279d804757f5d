import {
  countedTwice,
  needsOf,
  NO_READERS,
  readersId,
  readersOf,
  runsCode,
  type Need,
  type Readers,
} from '../../builder/selection.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { DtoKitError } from '../../support/errors.js';
import { Children, type ChildQueries } from './children.js';
import {
  plansFrom,
  type Count,
  type Edge,
  type Model,
  type Nesting,
  type Plan,
  type Relation,
} from './model.js';

interface Draft<M> extends Plan<M> {
  readonly columns: string[];
  readonly edges: Edge<M>[];
  readonly counts: Count[];
  runsCode: boolean;
  /** The path from the root to these rows, if the option `children` names a collection below them. */
  readonly trail: string | undefined;
  /**
   * Whether a load hook can reach these rows. It may be their own hook, or that of a row above
   * them.
   */
  readonly hooked: boolean;
}

function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}.`);
}

function visibleColumns({ columns, hidden = [] }: Model): string[] {
  return columns.filter((column) => !hidden.includes(column));
}

function addColumns(plan: Draft<Model>, columns: readonly string[]): void {
  plan.columns.push(...columns.filter((column) => !plan.columns.includes(column)));
}

function notMapped(model: Model, path: string, { askedBy }: Need): DtoKitError {
  const message = `${askedBy} reads ${path}, which is no column or relation of ${model.name}. Name a stored property, or make the field computed or optional.`;
  return new DtoKitError('INVALID_MODEL', message);
}

function addCount(plan: Draft<Model>, property: string, path: string, { askedBy }: Need): void {
  const { name, relations, key } = plan.model;
  if (!relations.get(path)?.many) {
    const message = `${askedBy} counts ${path}, which is no to-many relation of ${name}. Name one, or use compute.`;
    throw new DtoKitError('INVALID_MODEL', message);
  }
  if (key.length === 0) throw noKey(plan.model, askedBy);
  plan.counts.push({ property, path });
}

/**
 * Two views of one row may get the same object, so they cannot store different counts under one
 * name.
 */
function checkCountNames(root: Plan<Model>): void {
  const paths = new Map<string, string>();
  for (const { model, counts } of plansFrom(root)) {
    for (const { property, path } of counts) {
      const name = `${model.name}.${property}`;
      if ((paths.get(name) ?? path) !== path) throw countedTwice(name, paths.get(name)!, path);
      paths.set(name, path);
    }
  }
}

function noKey({ name }: Model, askedBy: string): DtoKitError {
  const message = `${askedBy} is loaded by the primary key of ${name}, which has none. Declare one.`;
  return new DtoKitError('INVALID_MODEL', message);
}

/** Works out which columns and relations of an ORM's models a view needs. */
class Planner<M extends Model> {
  readonly #plans = new Map<string, Plan<M>>();
  /**
   * The plans that are being made. An edge back to one of them is a loop, which one query cannot
   * express, so it is deferred.
   */
  readonly #open = new Set<Plan<M>>();

  constructor(
    private readonly nests: Nesting,
    private readonly children: Children,
  ) {}

  /**
   * @param asOneValue The view takes the rows as they are, and names no properties of them.
   * @param belowHook The load hook of a row above gets these rows.
   */
  plan(
    model: M,
    readers: Readers,
    asOneValue: boolean,
    belowHook: boolean,
    trail: string | undefined,
  ): Plan<M> {
    const hooked = belowHook || !!model.hasLoadHook;
    const whole = asOneValue || hooked;
    const id = `${model.name} ${whole} ${hooked} ${trail} ${readersId(readers)}`;
    const known = this.#plans.get(id);
    if (known) return known;
    const keysOnly =
      !whole && readers.paths.length === 0 && readers.nodes.every((it) => it.keysOnly && !it.tag);
    const plan: Draft<M> = {
      model,
      columns: [],
      edges: [],
      counts: [],
      trail,
      whole,
      hooked,
      keysOnly,
      runsCode: false,
    };
    if (whole) addColumns(plan, visibleColumns(model));
    addColumns(
      plan,
      model.key.filter((path) => model.columns.includes(path)),
    );
    this.#plans.set(id, plan);
    this.#open.add(plan);
    this.#addReaders(plan, '', readers);
    if (whole) this.#addEagerEdges(plan);
    this.#open.delete(plan);
    return plan;
  }

  #addEagerEdges(plan: Draft<M>): void {
    const { name, eager = [], relations } = plan.model;
    for (const path of eager) {
      if (plan.edges.some((edge) => edge.path === path)) continue;
      const need = { askedBy: `${name}.${path}`, whole: true, below: NO_READERS };
      this.#addEdge(plan, path, relations.get(path)!, need);
    }
  }

  #addReaders(plan: Draft<M>, prefix: string, readers: Readers): void {
    const { model } = plan;
    const paths = [...model.columns, ...model.relations.keys()];
    plan.runsCode ||= runsCode(readers);
    for (const need of needsOf(readers)) {
      if (need.count !== undefined) {
        addCount(plan, prefix + need.property, prefix + need.count, need);
        continue;
      }
      const candidates = [need.property, need.alias ?? need.property].map((name) => prefix + name);
      const path = candidates.find((name) => paths.some((mapped) => isWithin(mapped, name)));
      if (path !== undefined) this.#addNeed(plan, path, need);
      // A load hook may provide a property that the ORM does not map.
      else if (!need.optional && !plan.hooked) throw notMapped(model, candidates[0], need);
    }
  }

  #addNeed(plan: Draft<M>, path: string, need: Need): void {
    const { columns, relations } = plan.model;
    const relation = relations.get(path);
    if (relation) {
      this.#addEdge(plan, path, relation, need);
      return;
    }
    // A view of a JSON column needs all of the column.
    if (columns.includes(path)) {
      addColumns(plan, [path]);
      return;
    }
    if (need.whole) {
      addColumns(
        plan,
        visibleColumns(plan.model).filter((column) => isWithin(column, path)),
      );
    }
    this.#addReaders(plan, `${path}.`, need.below);
  }

  #addEdge(
    parent: Draft<M>,
    path: string,
    relation: Relation<M>,
    need: Pick<Need, 'askedBy' | 'whole' | 'below'>,
  ): void {
    const { many } = relation;
    const whole = need.whole || (parent.whole && !!parent.model.eager?.includes(path));
    const { query, trail } = this.children.at(parent.trail, path, many, need.below);
    const plan = this.plan(relation.target(), need.below, whole, parent.hooked, trail);
    const canNest = this.nests === 'all' || (this.nests === 'to-one' && !many);
    const deferred = !canNest || this.#open.has(plan) || query?.limit !== undefined;
    if (deferred && parent.model.key.length === 0) throw noKey(parent.model, need.askedBy);
    parent.edges.push({ path, many, plan, deferred, query });
  }
}

export function planOf<M extends Model>(
  node: ViewNode,
  root: M,
  nests: Nesting,
  queries: ChildQueries = {},
): Plan<M> {
  const children = new Children(queries);
  const planner = new Planner<M>(nests, children);
  const plan = planner.plan(root, readersOf(node), false, false, children.rootTrail);
  children.checkAllFound(node.name, plan);
  checkCountNames(plan);
  return plan;
}
