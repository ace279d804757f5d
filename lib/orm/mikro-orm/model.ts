import { DtoKitError } from '../../support/errors.js';
import { modelCache, type Model, type Relation } from '../plan/model.js';
import type { EntityManager, EntityMetadata, EntityProperty, EventType } from './types.js';

export interface MikroModel extends Model {
  readonly hidden: readonly string[];
  readonly eager: readonly string[];
  readonly metadata: EntityMetadata;
  /** The properties by their dotted paths, except those inside a JSON column. */
  readonly properties: ReadonlyMap<string, EntityProperty>;
}

export type ModelOf = (metadata: EntityMetadata) => MikroModel;

export const ON_LOAD = 'onLoad' as EventType;
const ON_INIT = 'onInit' as EventType;

/** The cached models of each MikroORM instance, for each set of entities that have load hooks. */
const models = new WeakMap<object, Map<string, ModelOf>>();

/** A property's dotted path, or `undefined` if it is inside a JSON column. */
function pathOf(metadata: EntityMetadata, property: EntityProperty): string | undefined {
  if (!property.embedded) return property.name;
  const [holderName, name] = property.embedded;
  const holder = metadata.properties[holderName];
  const above = holder.object ? undefined : pathOf(metadata, holder);
  return above && `${above}.${name}`;
}

/** A property and the embedded properties that hold it, from the inside out. */
export function withHolders(metadata: EntityMetadata, property: EntityProperty): EntityProperty[] {
  const holder = property.embedded && metadata.properties[property.embedded[0]];
  return holder ? [property, ...withHolders(metadata, holder)] : [property];
}

export function isRelation({ kind }: EntityProperty): boolean {
  return kind !== 'scalar' && kind !== 'embedded';
}

export function isCollection({ kind }: EntityProperty): boolean {
  return kind === '1:m' || kind === 'm:n';
}

/** Whether the relation's foreign key is in this entity's row. */
export function holdsForeignKey({ kind, owner }: EntityProperty): boolean {
  return kind === 'm:1' || (kind === '1:1' && !!owner);
}

function isColumn(metadata: EntityMetadata, property: EntityProperty): boolean {
  const { kind, object, persist, embedded, formula, fieldNames } = property;
  if (kind === 'embedded') return !!object;
  if (kind !== 'scalar') return !!property.mapToPk;
  if (persist !== false || embedded || formula) return true;
  // A property such as `authorId` may show the column of a relation.
  return metadata.relations.some(
    (it) => holdsForeignKey(it) && it.fieldNames?.includes(fieldNames?.[0]),
  );
}

function polymorphic(entity: string, path: string): DtoKitError {
  const message = `${entity}.${path} is a polymorphic relation, which fromMikroOrm cannot read. Leave it out of the view, or use keysetPages().`;
  return new DtoKitError('INVALID_MODEL', message);
}

function describe(metadata: EntityMetadata, modelOf: ModelOf, hasLoadHook: boolean): MikroModel {
  const properties = new Map<string, EntityProperty>();
  const relations = new Map<string, Relation<MikroModel>>();
  for (const property of metadata.props as EntityProperty[]) {
    const path = pathOf(metadata, property);
    if (path === undefined) continue;
    properties.set(path, property);
    if (!isRelation(property) || property.mapToPk) continue;
    const target = (): MikroModel => {
      if (property.polymorphic) throw polymorphic(metadata.className, path);
      return modelOf(property.targetMeta!);
    };
    relations.set(path, { many: isCollection(property), target });
  }
  const pathsWhere = (test: (property: EntityProperty) => unknown): string[] =>
    [...properties].filter(([, property]) => test(property)).map(([path]) => path);
  const columns = pathsWhere((it) => isColumn(metadata, it));
  const lazy = pathsWhere((it) => withHolders(metadata, it).some((holder) => holder.lazy));
  const hidden = lazy.filter((path) => columns.includes(path));
  const eager = pathsWhere((it) => it.eager && !it.polymorphic).filter((it) => relations.has(it));
  const { className: name, primaryKeys: key } = metadata;
  return { name, key, columns, relations, hidden, eager, hasLoadHook, metadata, properties };
}

/**
 * Whether a join would read the wrong schema. For an entity that declares none, it reads the
 * default schema and not the entity manager's.
 */
export function joinsMissSchema(em: EntityManager, { metadata }: MikroModel): boolean {
  return !!em.schema && !metadata.schema;
}

/**
 * The models for an entity manager. Subscribers may be added at any time, and to one fork only, so
 * its hooks are looked up on each call. A hook on one class counts for its whole hierarchy.
 */
export function modelsOf(em: EntityManager): ModelOf {
  const all = em.getMetadata().getAll();
  const entities: EntityMetadata[] = all instanceof Map ? [...all.values()] : Object.values(all);
  const events = em.getEventManager();
  const hooked = entities
    .filter((it) => events.hasListeners(ON_LOAD, it) || events.hasListeners(ON_INIT, it))
    .map(({ root }) => root);
  const known = models.get(em.config) ?? new Map<string, ModelOf>();
  // Plans are cached by model. With a schema a plan may join less, so it needs models of its own.
  const id = [!em.schema, ...hooked.map(({ className }) => className)].join();
  const modelOf =
    known.get(id) ??
    modelCache<EntityMetadata, MikroModel>((metadata, modelOf) =>
      describe(metadata, modelOf, hooked.includes(metadata.root)),
    );
  models.set(em.config, known.set(id, modelOf));
  return modelOf;
}
