import type { FindOptionsRelations, ObjectLiteral } from 'typeorm';
import type { RelationMetadata } from './model.js';
import type { Context } from './statement.js';

const known = {
  withDeleted: new WeakMap<RelationMetadata, boolean>(),
  withoutDeleted: new WeakMap<RelationMetadata, boolean>(),
};

/**
 * Whether `find` drops a row that lacks this relation, as it may under row-level security. TypeORM 1
 * does so for some required relations, and 0.3 for none. The query that it builds shows which.
 */
export function isInnerJoined(context: Context, relation: RelationMetadata): boolean {
  if (!relation.isWithJoinColumn) return false;
  const { manager, withDeleted } = context;
  const answers = withDeleted ? known.withDeleted : known.withoutDeleted;
  if (!answers.has(relation)) {
    const relations = relation.propertyPath
      .split('.')
      .reduceRight<unknown>((inner, name) => ({ [name]: inner }), true);
    const { target, name } = relation.entityMetadata;
    const query = manager.createQueryBuilder(target, name).setFindOptions({
      relations: relations as FindOptionsRelations<ObjectLiteral>,
      loadEagerRelations: false,
      withDeleted,
    });
    const isInner = query.expressionMap.joinAttributes.some((it) => it.direction === 'INNER');
    answers.set(relation, isInner);
  }
  return answers.get(relation)!;
}
