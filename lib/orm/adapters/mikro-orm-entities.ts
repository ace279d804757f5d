import type { Bag } from '../../support/json.js';
import { plansFrom, type Edge, type Plan } from '../plan/model.js';
import {
  fieldsOf,
  forkOf,
  holdsForeignKey,
  rootOptions,
  type MikroModel,
  type MikroReader,
} from './mikro-orm-model.js';
import type { Entity, EntityManager } from './mikro-orm-types.js';

function asEntity(row: Bag): Entity {
  return row as unknown as Entity;
}

/** Relations are filled through its identity map, so it has one even where the application's have none. */
function pageManager(em: EntityManager): EntityManager {
  const fork = forkOf(em);
  const find = fork.find.bind(fork);
  fork.find = (name, where, options) =>
    find(name, where, { ...options, disableIdentityMap: false });
  return fork;
}

/** Has MikroORM make entities. Each page has an entity manager of its own, so no identity map grows. */
export class EntityReader implements MikroReader {
  readonly #plans: readonly Plan<MikroModel>[];

  constructor(
    private readonly em: EntityManager,
    private readonly plan: Plan<MikroModel>,
  ) {
    this.#plans = plansFrom(plan);
  }

  findRoots(where: Bag): Promise<Bag[]> {
    const { model } = this.plan;
    return pageManager(this.em).find(model.name, where, rootOptions(model, this.#fieldsOf(model)));
  }

  async loadEdge(
    model: MikroModel,
    { path, many, plan }: Edge<MikroModel>,
    parents: readonly Bag[],
  ): Promise<void> {
    const property = model.properties.get(path)!;
    const isInverseOne = !many && !holdsForeignKey(property);
    const backLink = isInverseOne ? [property.mappedBy] : [];
    const fields = [...this.#fieldsOf(plan.model), ...backLink].map((it) => `${path}.${it}`);
    const byKey = many && !property.orderBy && !property.fixedOrder;
    const orderBy = byKey
      ? plan.model.key.map((name) => ({ [path]: { [name]: 'asc' } }))
      : undefined;
    // With single-table inheritance, only some classes may have the relation.
    for (const metadata of new Set(parents.map((it) => asEntity(it).__meta))) {
      if (!metadata.properties[property.name]) continue;
      const entities = parents.filter((it) => asEntity(it).__meta === metadata);
      const entityLoader = asEntity(entities[0]).__helper.__em.getEntityLoader();
      // `lookup` is for the eager relations of the parents, and `all` for those of the children.
      const hints = [{ field: path, all: false }];
      await entityLoader.populate(metadata.className, entities, hints, {
        fields,
        orderBy,
        lookup: false,
      });
      for (const entity of isInverseOne ? entities : []) {
        entity[path] ??= null;
      }
    }
  }

  /** What any part of the view needs of a model, since an entity is loaded only once for a page. */
  #fieldsOf(model: MikroModel): string[] {
    const plans = this.#plans.filter((plan) => plan.model.metadata.root === model.metadata.root);
    return fieldsOf(model, plans);
  }
}
