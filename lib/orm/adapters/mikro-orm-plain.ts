import { DtoKitError } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import {
  fieldsOf,
  forkOf,
  holdsForeignKey,
  rootOptions,
  storedKey,
  type MikroModel,
  type MikroReader,
} from './mikro-orm-model.js';
import type { Driver, EntityManager, EntityProperty } from './mikro-orm-types.js';

type Convert = (stored: unknown) => unknown;

/** What `find` reads, with every filter applied, before it would make entities of it. */
async function findData(
  em: EntityManager,
  name: string,
  where: Bag,
  options: object,
): Promise<Bag[]> {
  const fork = forkOf(em);
  const { driver } = fork;
  let data: Bag[] | undefined;
  // No option of `find` stops short of entities, and the driver alone would apply no filter.
  fork.driver = Object.assign(Object.create(driver) as Driver, {
    async find(...args: unknown[]): Promise<Bag[]> {
      data = await driver.find(...args);
      return [];
    },
  });
  await fork.find(name, where, options);
  if (data) return data;
  throw new DtoKitError('INVALID_SOURCE', `The find for ${name} did not use MikroORM's driver.`);
}

/**
 * Sends the queries that `EntityReader` would, and makes plain objects of their rows. Making entities
 * is most of MikroORM's time. `needsEntities` says which views cannot do without.
 */
export class PlainReader implements MikroReader {
  constructor(
    private readonly em: EntityManager,
    private readonly plan: Plan<MikroModel>,
  ) {}

  async findRoots(where: Bag): Promise<Bag[]> {
    const { plan } = this;
    const options = rootOptions(plan.model, fieldsOf(plan.model, [plan]));
    const rows = await findData(this.em, plan.model.name, where, options);
    return rows.map(this.#objectMaker(plan));
  }

  async loadEdge(
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: readonly Bag[],
  ): Promise<void> {
    const relation = model.properties.get(edge.path)!;
    if (!holdsForeignKey(relation)) return this.#loadChildren(model, relation, edge, parents);
    return this.#replaceStubs(edge, parents);
  }

  /** For a relation whose foreign key the parents hold. */
  async #replaceStubs({ path, plan }: Edge<MikroModel>, parents: readonly Bag[]): Promise<void> {
    const [key] = plan.model.key;
    const holders = parents.filter((parent) => parent[path]);
    if (holders.length === 0) return;
    const keys = holders.map((parent) => (parent[path] as Bag)[key]);
    const rows = await this.#findWhere(plan, key, [...new Set(keys)], undefined);
    const targets = rows.map(this.#objectMaker(plan));
    const byId = new Map(targets.map((target) => [this.#idOf(plan.model, target), target]));
    for (const parent of holders) {
      parent[path] = byId.get(this.#idOf(plan.model, parent[path] as Bag)) ?? null;
    }
  }

  /** For a relation whose foreign key the children hold. */
  async #loadChildren(
    model: MikroModel,
    relation: EntityProperty,
    { path, many, plan }: Edge<MikroModel>,
    parents: readonly Bag[],
  ): Promise<void> {
    const link = relation.mappedBy!;
    const keys = parents.map((parent) => parent[model.key[0]]);
    const orderBy = many ? (relation.orderBy ?? { [plan.model.key[0]]: 'asc' }) : undefined;
    const rows = await this.#findWhere(plan, link, keys, orderBy);
    const lists = keys.map((): Bag[] => []);
    const byId = new Map(parents.map((parent, at) => [this.#idOf(model, parent), lists[at]]));
    const toStub = this.#stubMaker(model);
    const toObject = this.#objectMaker(plan);
    for (const row of rows) {
      const list = byId.get(this.#idOf(model, toStub(row[link])));
      if (!list) throw strayChild(plan.model, link);
      list.push(toObject(row));
    }
    parents.forEach((parent, at) => {
      parent[path] = many ? lists[at] : (lists[at][0] ?? null);
    });
  }

  #findWhere(
    plan: Plan<MikroModel>,
    property: string,
    values: unknown[],
    orderBy: unknown,
  ): Promise<Bag[]> {
    const fields = [...new Set([...fieldsOf(plan.model, [plan]), property])];
    const options = { fields, orderBy, populate: false, cache: false };
    return findData(this.em, plan.model.name, { [property]: { $in: values } }, options);
  }

  /** A foreign key becomes a stub, until its edge is loaded. */
  #objectMaker(plan: Plan<MikroModel>): (row: Bag) => Bag {
    const { model } = plan;
    const members = fieldsOf(model, [plan]).map((name) => {
      const target = model.relations.get(name)?.target();
      return { name, convert: target ? this.#stubMaker(target) : this.#converterOf(model, name) };
    });
    return (row) => {
      const object: Bag = {};
      for (const { name, convert } of members) {
        const stored = row[name];
        object[name] = stored === null || stored === undefined ? stored : convert(stored);
      }
      return object;
    };
  }

  #stubMaker(model: MikroModel): (stored: unknown) => Bag {
    const [key] = model.key;
    const convert = this.#converterOf(model, key);
    return (stored) => ({ [key]: convert(stored) });
  }

  /** The driver has made dates and booleans, which leaves custom types. */
  #converterOf(model: MikroModel, name: string): Convert {
    const { customType } = model.properties.get(name)!;
    if (!customType) return (stored) => stored;
    const platform = this.em.getPlatform();
    return (stored) => customType.convertToJSValue(stored, platform, { mode: 'serialization' });
  }

  #idOf({ metadata }: MikroModel, object: Bag): Id {
    return idOf(storedKey(metadata, object, this.em.getPlatform()));
  }
}

function strayChild({ name }: MikroModel, link: string): DtoKitError {
  const message = `A value of ${name}.${link} differs from the key that the database matches it with, as in its case. Store the two alike.`;
  return new DtoKitError('INVALID_SOURCE', message);
}
