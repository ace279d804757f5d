import type { Bag } from '../../support/json.js';
import type { Edge, Plan } from '../plan/model.js';
import { holdsForeignKey, type MikroModel } from './model.js';
import type { Needs } from './needs.js';
import type { EntityMetadata, EntityProperty } from './types.js';

/** Whether the reference that a relation's foreign key gives is all that the plan wants. */
export function isStubOnly(relation: EntityProperty, plan: Plan<MikroModel>): boolean {
  const { keysOnly, columns, edges, model } = plan;
  const needsOnlyKey = edges.length === 0 && columns.every((it) => model.key.includes(it));
  return keysOnly && needsOnlyKey && holdsForeignKey(relation);
}

/** The order by key of a collection that declares no order. */
export function keyOrder(model: MikroModel, path: string): Bag[] {
  const { many, target } = model.relations.get(path)!;
  const { orderBy, fixedOrder } = model.properties.get(path)!;
  if (!many || orderBy || fixedOrder || target().metadata.orderBy) return [];
  return target().key.map((name) =>
    path.split('.').reduceRight<Bag>((it, step) => ({ [step]: it }), { [name]: 'asc' }),
  );
}

/** How a walk has reached a model. */
interface Way {
  /** Empty, or a path that ends with a dot. */
  readonly prefix: string;
  /** The model's relation that leads back, and that MikroORM needs to give each parent its children. */
  readonly backLink?: string;
  readonly passed: readonly EntityMetadata[];
}

const START: Way = { prefix: '', passed: [] };

/**
 * The options `populate` and `exclude` of one call. The option `fields` would not do: with it,
 * MikroORM skips the filters of the relations that are not named.
 */
export class Hints {
  readonly populate: string[] = [];
  readonly exclude: string[] = [];

  /** @param canExcludeEager `em.find` leaves out an excluded eager collection, but `em.populate` does not. */
  private constructor(
    private readonly needs: Needs,
    private readonly canExcludeEager: boolean,
  ) {}

  /** For `em.find`: the roots with their nested edges. */
  static ofRoots(needs: Needs, plan: Plan<MikroModel>): Hints {
    const hints = new Hints(needs, true);
    hints.#addModel(plan.model, plan, START);
    return hints;
  }

  /** For `em.populate`: a deferred edge with its nested edges. */
  static ofEdge(needs: Needs, model: MikroModel, edge: Edge<MikroModel>): Hints {
    const hints = new Hints(needs, false);
    hints.#load(model, edge.path, edge.plan, START);
    for (const path of model.eager.filter((it) => it !== edge.path)) {
      if (model.relations.get(path)!.many) hints.#load(model, path, undefined, START);
      else hints.populate.push(`${path}:ref`);
    }
    return hints;
  }

  /** @param plan Absent for an eager relation that the view does not name. */
  #addModel(model: MikroModel, plan: Plan<MikroModel> | undefined, way: Way): void {
    const { prefix, backLink } = way;
    this.populate.push(...this.needs.lazyPaths(model).map((path) => prefix + path));
    const loaded: string[] = [];
    for (const { path, plan: below, deferred } of plan?.edges ?? []) {
      if (deferred || isStubOnly(model.properties.get(path)!, below)) continue;
      this.#load(model, path, below, way);
      loaded.push(path);
    }
    for (const path of model.eager.filter((it) => !loaded.includes(it))) {
      this.#addEager(model, path, way);
    }
    const isUnused = (name: string): boolean => name !== backLink && !model.eager.includes(name);
    const unread = this.needs.unread(model).filter(isUnused);
    this.exclude.push(...unread.map((name) => prefix + name));
  }

  /** An eager relation is loaded only where that cannot be helped, or may change which rows are found. */
  #addEager(model: MikroModel, path: string, way: Way): void {
    const { many, target } = model.relations.get(path)!;
    const isNew = ![...way.passed, model.metadata].includes(target().metadata);
    // A filter on one of the target's own relations can hide the target, and with it this row.
    const mayHideRow = path !== way.backLink && target().metadata.relations.some(holdsForeignKey);
    if (many && this.canExcludeEager) this.exclude.push(way.prefix + path);
    else if (isNew && (many || mayHideRow)) this.#load(model, path, undefined, way);
    else if (!many) this.populate.push(`${way.prefix}${path}:ref`);
  }

  #load(model: MikroModel, path: string, plan: Plan<MikroModel> | undefined, way: Way): void {
    this.populate.push(way.prefix + path);
    this.#addModel(model.relations.get(path)!.target(), plan, {
      prefix: `${way.prefix}${path}.`,
      backLink: model.properties.get(path)!.mappedBy,
      passed: [...way.passed, model.metadata],
    });
  }
}
