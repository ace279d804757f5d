import type { DataSource, EntityMetadata, EntitySubscriberInterface } from 'typeorm';
import { DtoKitError } from '../../support/errors.js';
import { modelCache, type Model } from '../plan/model.js';

export type ColumnMetadata = EntityMetadata['columns'][number];
export type RelationMetadata = EntityMetadata['relations'][number];

export interface TypeOrmModel extends Model {
  readonly metadata: EntityMetadata;
  /** The metadata of the columns and relations of every class in the family. */
  readonly allColumns: readonly ColumnMetadata[];
  readonly allRelations: readonly RelationMetadata[];
}

interface Models {
  /** The subscribers with `afterLoad` that the data source had when these models were described. */
  readonly subscribers: readonly EntitySubscriberInterface[];
  readonly modelOf: (metadata: EntityMetadata) => TypeOrmModel;
}

const known = new WeakMap<DataSource, Models>();

/** With single-table inheritance, a row may be of any class of the family. */
export function familyOf(metadata: EntityMetadata): EntityMetadata[] {
  return [metadata, ...metadata.childEntityMetadatas];
}

/** @param path That of a relation which the model is known to have. */
export function relationAt({ allRelations }: TypeOrmModel, path: string): RelationMetadata {
  return allRelations.find((it) => it.propertyPath === path)!;
}

export function isToMany(relation: RelationMetadata): boolean {
  return relation.isOneToMany || relation.isManyToMany;
}

/**
 * The entity at the end of a relation. It needs a key, to tell a joined row from another one and
 * from no row.
 */
function targetOf(owner: EntityMetadata, relation: RelationMetadata): EntityMetadata {
  const target = relation.inverseEntityMetadata;
  if (target.primaryColumns.length > 0) return target;
  const message = `${owner.name}.${relation.propertyPath} leads to ${target.name}, which has no primary key. Declare one: a view entity may have a @PrimaryColumn() too.`;
  throw new DtoKitError('INVALID_MODEL', message);
}

function listensTo(subscriber: EntitySubscriberInterface, { target }: EntityMetadata): boolean {
  const wanted = subscriber.listenTo?.();
  if (!wanted || wanted === Object || wanted === target) return true;
  return Object.prototype.isPrototypeOf.call(wanted, target);
}

/** The properties of `@RelationId`, and of the `@RelationCount` that TypeORM 0.3 still has. */
function derivedProperties(metadata: EntityMetadata): string[] {
  const { relationCounts = [] } = metadata as { relationCounts?: { propertyName: string }[] };
  return [...metadata.relationIds, ...relationCounts].map((it) => it.propertyName);
}

function describe(metadata: EntityMetadata, { subscribers, modelOf }: Models): TypeOrmModel {
  const family = familyOf(metadata);
  const allColumns = [...new Set(family.flatMap((it) => it.columns))];
  const allRelations = family.flatMap((it) => it.relations);
  // A virtual column is a join column or a discriminator that has no property of its own.
  const columns = allColumns.filter((it) => !it.isVirtual);
  const pathsOf = (members: { propertyPath: string }[]): string[] =>
    members.map((it) => it.propertyPath);
  return {
    metadata,
    allColumns,
    allRelations,
    name: metadata.name,
    columns: [...new Set([...pathsOf(columns), ...derivedProperties(metadata)])],
    key: pathsOf(metadata.primaryColumns),
    hidden: pathsOf(columns.filter((it) => !it.isSelect)),
    // A hook that awaits a lazy relation loads it by itself.
    eager: pathsOf(metadata.eagerRelations.filter((it) => !it.isLazy)),
    hasLoadHook:
      family.some((it) => it.afterLoadListeners.length > 0) ||
      subscribers.some((it) => listensTo(it, metadata)),
    relations: new Map(
      allRelations.map((relation) => [
        relation.propertyPath,
        { many: isToMany(relation), target: () => modelOf(targetOf(metadata, relation)) },
      ]),
    ),
  };
}

/**
 * The model of an entity, which is cached. If a Nest provider adds a subscriber later, the cache is
 * cleared.
 */
export function modelOf(dataSource: DataSource, metadata: EntityMetadata): TypeOrmModel {
  const subscribers = dataSource.subscribers.filter((it) => it.afterLoad);
  const before = known.get(dataSource);
  const isCurrent =
    before?.subscribers.length === subscribers.length &&
    before.subscribers.every((it, at) => it === subscribers[at]);
  if (isCurrent) return before.modelOf(metadata);
  const models: Models = { subscribers, modelOf: modelCache((it) => describe(it, models)) };
  known.set(dataSource, models);
  return models.modelOf(metadata);
}
