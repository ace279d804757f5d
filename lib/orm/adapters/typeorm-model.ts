import type { Model } from '../plan/model.js';
import type { EntityMetadata } from './typeorm-types.js';

export interface TypeOrmModel extends Model {
  readonly metadata: EntityMetadata;
}

/** With single-table inheritance, a row may be of any class of the family. */
export function familyOf(metadata: EntityMetadata): EntityMetadata[] {
  return [metadata, ...metadata.childEntityMetadatas];
}

export function describeEntity(
  metadata: EntityMetadata,
  modelOf: (metadata: EntityMetadata) => TypeOrmModel,
): TypeOrmModel {
  const family = familyOf(metadata);
  const columns = family.flatMap((it) => it.columns).filter((column) => !column.isVirtual);
  const relations = family.flatMap((it) => it.relations);
  return {
    metadata,
    name: metadata.name,
    columns: [...new Set(columns.map((column) => column.propertyPath))],
    key: metadata.primaryColumns.map((column) => column.propertyPath),
    relations: new Map(
      relations.map((relation) => [
        relation.propertyPath,
        {
          many: relation.isOneToMany || relation.isManyToMany,
          target: () => modelOf(relation.inverseEntityMetadata),
        },
      ]),
    ),
  };
}
