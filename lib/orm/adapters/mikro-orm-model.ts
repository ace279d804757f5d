import { isObject, type Bag } from '../../support/json.js';
import type { Edge, Model, Plan } from '../plan/model.js';
import type { EntityManager, EntityMetadata, EntityProperty, Platform } from './mikro-orm-types.js';

export interface MikroModel extends Model {
  readonly metadata: EntityMetadata;
  /** By path, without those that lie inside a JSON column. */
  readonly properties: ReadonlyMap<string, EntityProperty>;
}

/** Reads the objects of one view. */
export interface MikroReader {
  findRoots(where: Bag): Promise<Bag[]>;
  /** Gives the parents that edge. */
  loadEdge(model: MikroModel, edge: Edge<MikroModel>, parents: readonly Bag[]): Promise<void>;
}

/** `undefined` for a property inside a JSON column. */
function pathOf(metadata: EntityMetadata, property: EntityProperty): string | undefined {
  if (!property.embedded) return property.name;
  const [holderName, name] = property.embedded;
  const holder = metadata.properties[holderName];
  const above = holder.object ? undefined : pathOf(metadata, holder);
  return above && `${above}.${name}`;
}

function isColumn({ kind, object, persist, embedded, formula }: EntityProperty): boolean {
  if (kind === 'embedded') return !!object;
  return kind === 'scalar' && (persist !== false || !!embedded || !!formula);
}

function isRelation({ kind }: EntityProperty): boolean {
  return kind !== 'scalar' && kind !== 'embedded';
}

/** Whether the relation's foreign key is in this entity's row. */
export function holdsForeignKey({ kind, owner }: EntityProperty): boolean {
  return kind === 'm:1' || (kind === '1:1' && !!owner);
}

/** Whether the reference that a relation's foreign key gives is all that the plan wants. */
export function isStubOnly(relation: EntityProperty, plan: Plan<MikroModel>): boolean {
  const { keysOnly, columns, edges, model } = plan;
  const needsOnlyKey = edges.length === 0 && columns.every((it) => model.key.includes(it));
  return keysOnly && needsOnlyKey && holdsForeignKey(relation);
}

/** What these plans need from the model's own row. */
export function fieldsOf(model: MikroModel, plans: readonly Plan<MikroModel>[]): string[] {
  const paths = plans.flatMap(({ columns, edges }) => [...columns, ...edges.map((it) => it.path)]);
  const isInRow = (path: string): boolean => {
    const property = model.properties.get(path);
    return !!property && (model.columns.includes(path) || holdsForeignKey(property));
  };
  return [...new Set([...model.key, ...paths.filter(isInRow)])];
}

/** The options of the `find` for a page's roots. */
export function rootOptions(model: MikroModel, fields: readonly string[]): object {
  // An eager relation would come with all of its columns.
  const eager = [...model.properties].filter(([, property]) => property.eager);
  const populate = eager.map(([path]) => `${path}:ref`);
  // The condition is a subquery, which the custom type of a key must not take for a value.
  return { fields, populate, cache: false, convertCustomTypes: false };
}

export function forkOf(em: EntityManager): EntityManager {
  return em.fork({ keepTransactionContext: true });
}

export function describeEntity(
  metadata: EntityMetadata,
  modelOf: (metadata: EntityMetadata) => MikroModel,
): MikroModel {
  const properties = new Map<string, EntityProperty>();
  const relations = new Map<string, { many: boolean; target(): MikroModel }>();
  const columns: string[] = [];
  for (const property of metadata.props) {
    const path = pathOf(metadata, property);
    if (path === undefined) continue;
    properties.set(path, property);
    if (isColumn(property) || property.mapToPk) {
      columns.push(path);
    } else if (isRelation(property)) {
      const many = property.kind === '1:m' || property.kind === 'm:n';
      relations.set(path, { many, target: () => modelOf(property.targetMeta!) });
    }
  }
  const { className: name, primaryKeys: key } = metadata;
  return { name, key, columns, relations, metadata, properties };
}

/** The scalar properties behind the columns of a primary key, which may hold relations. */
export function keyScalars({ primaryKeys, properties }: EntityMetadata): EntityProperty[] {
  return primaryKeys.flatMap((name) => {
    const property = properties[name];
    return isRelation(property) ? keyScalars(property.targetMeta!) : [property];
  });
}

/** An entity's primary key as it is stored, a value for each column. */
export function storedKey(metadata: EntityMetadata, entity: Bag, platform: Platform): unknown[] {
  return metadata.primaryKeys.flatMap((name) => {
    const property = metadata.properties[name];
    const value = entity[name];
    if (isRelation(property) && isObject(value)) {
      // A `Ref` has the key properties of its entity.
      return storedKey(property.targetMeta!, value, platform);
    }
    return property.customType?.convertToDatabaseValue(value, platform) ?? value;
  });
}
