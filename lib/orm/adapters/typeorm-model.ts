import { DtoKitError } from '../../support/errors.js';
import type { Model } from '../plan/model.js';
import type { EntityMetadata, RelationMetadata } from './typeorm-types.js';

export interface TypeOrmModel extends Model {
  readonly metadata: EntityMetadata;
}

/** With single-table inheritance, a row may be of any class of the family. */
export function familyOf(metadata: EntityMetadata): EntityMetadata[] {
  return [metadata, ...metadata.childEntityMetadatas];
}

/** Only its key tells a joined row from its siblings, and from no row at all. */
function targetOf(owner: EntityMetadata, relation: RelationMetadata): EntityMetadata {
  const target = relation.inverseEntityMetadata;
  if (target.primaryColumns.length > 0) return target;
  const message = `${owner.name}.${relation.propertyPath} leads to ${target.name}, which has no primary key. Declare one: a view entity may have a @PrimaryColumn() too.`;
  throw new DtoKitError('INVALID_MODEL', message);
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
          target: () => modelOf(targetOf(metadata, relation)),
        },
      ]),
    ),
  };
}
