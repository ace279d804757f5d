import type { UnknownRecord } from '../../support/json.js';
import type { Edge, Plan } from '../plan/model.js';
import { holdsForeignKey, type MikroModel } from './model.js';
import type { Needs } from './needs.js';
import type { EntityMetadata, EntityProperty } from './types.js';

/** Whether the plan needs only the related key. The foreign key has it, so nothing is loaded. */
export function isStubOnly(relation: EntityProperty, plan: Plan<MikroModel>): boolean {
  const { keysOnly, columns, edges, model } = plan;
  const needsOnlyKey = edges.length === 0 && columns.every((it) => model.key.includes(it));
  return keysOnly && needsOnlyKey && holdsForeignKey(relation);
}

/** An `orderBy` that sorts a collection by its primary key, unless it declares an order. */
export function keyOrder(model: MikroModel, path: string): UnknownRecord[] {
  const { many, target } = model.relations.get(path)!;
  const { orderBy, fixedOrder } = model.properties.get(path)!;
  if (!many || orderBy || fixedOrder || target().metadata.orderBy) return [];
  return target().key.map((name) =>
    path.split('.').reduceRight<UnknownRecord>((it, step) => ({ [step]: it }), { [name]: 'asc' }),
  );
}

/** The path of relations from the queried entity to a related one. */
interface RelationPath {
  /** Empty, or a path that ends with a dot. */
  readonly prefix: string;
  /** The relation back to the parent. MikroORM needs it to give each parent its children. */
  readonly backLink?: string;
  /** The entities along the path, so that a cycle of eager relations ends. */
  readonly visited: readonly EntityMetadata[];
}

const START: RelationPath = { prefix: '', visited: [] };

/**
 * The options `populate` and `exclude` of one call. The option `fields` would not do: with it,
 * MikroORM skips the filters of the relations that are not named.
 */
export class Hints {
  readonly populate: string[] = [];
  readonly exclude: string[] = [];

  /**
   * @param canExcludeEager `em.find` leaves out an excluded eager collection, but `em.populate`
   * does not.
   */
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
  #addModel(model: MikroModel, plan: Plan<MikroModel> | undefined, from: RelationPath): void {
    const { prefix, backLink } = from;
    this.populate.push(...this.needs.lazyPaths(model).map((path) => prefix + path));
    const loaded: string[] = [];
    for (const { path, plan: below, deferred } of plan?.edges ?? []) {
      if (deferred || isStubOnly(model.properties.get(path)!, below)) continue;
      this.#load(model, path, below, from);
      loaded.push(path);
    }
    for (const path of model.eager.filter((it) => !loaded.includes(it))) {
      this.#addEager(model, path, from);
    }
    const isUnused = (name: string): boolean => name !== backLink && !model.eager.includes(name);
    const unread = this.needs.unread(model).filter(isUnused);
    this.exclude.push(...unread.map((name) => prefix + name));
  }

  /**
   * Handles an eager relation that the view does not name. It is loaded only if MikroORM cannot be
   * kept from it, or if it may change which rows are found.
   */
  #addEager(model: MikroModel, path: string, from: RelationPath): void {
    const { many, target } = model.relations.get(path)!;
    const isNew = ![...from.visited, model.metadata].includes(target().metadata);
    // A filter on one of the target's own relations can hide the target, and with it this row.
    const mayHideRow = path !== from.backLink && target().metadata.relations.some(holdsForeignKey);
    if (many && this.canExcludeEager) this.exclude.push(from.prefix + path);
    else if (isNew && (many || mayHideRow)) this.#load(model, path, undefined, from);
    else if (!many) this.populate.push(`${from.prefix}${path}:ref`);
  }

  #load(
    model: MikroModel,
    path: string,
    plan: Plan<MikroModel> | undefined,
    from: RelationPath,
  ): void {
    this.populate.push(from.prefix + path);
    this.#addModel(model.relations.get(path)!.target(), plan, {
      prefix: `${from.prefix}${path}.`,
      backLink: model.properties.get(path)!.mappedBy,
      visited: [...from.visited, model.metadata],
    });
  }
}
