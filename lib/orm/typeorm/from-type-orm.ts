import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { PropertyOf } from '../keyset/order.js';
import type { ChildQuery } from '../plan/model.js';
import type { OrmQuery } from '../source/query.js';
import { viewSource, type OrmSource } from '../source/view-source.js';
import { TypeOrmAdapter } from './adapter.js';

/** A TypeORM `Repository`. */
export interface TypeOrmRepository {
  readonly metadata: object;
  findBy(where: never): Promise<readonly object[]>;
}

/** The type of `order` in the repository's own `find`. */
type FindOrder<R> = R extends { find(options?: infer Options): unknown }
  ? NonNullable<Options>['order' & keyof NonNullable<Options>]
  : never;

/** The option `children`, with each relation's `where` typed as the repository's own filter types it. */
type TypeOrmChildren<Where> = {
  readonly [Name in keyof Where]?: ChildQuery<Exclude<Where[Name], boolean>, object>;
};

/**
 * Reads what a view needs from a TypeORM repository. It gives the rows that the repository's `find`
 * gives for the same `where`. It supports TypeORM 0.3 and 1, on PostgreSQL, MySQL, MariaDB and SQLite.
 *
 * @example
 * return fromTypeOrm(this.builder, PostRow, this.posts, {
 *   where: { published: true },
 *   orderBy: { 'author.name': 'asc' },
 * });
 */
export function fromTypeOrm<T extends object, R extends TypeOrmRepository>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  repository: R,
  query: OrmQuery<
    NoInfer<T>,
    Parameters<R['findBy']>[0],
    PropertyOf<Awaited<ReturnType<R['findBy']>>[number]>,
    NoInfer<R>,
    FindOrder<R>
  > & {
    readonly children?: TypeOrmChildren<Exclude<Parameters<R['findBy']>[0], unknown[]>>;
    /** Whether soft-deleted rows are read too, also in relations and counts. Default: false. */
    readonly withDeleted?: boolean;
  } = {},
): OrmSource<T> {
  return viewSource(
    builder.nodeOf(view),
    repository,
    query,
    (checked) => new TypeOrmAdapter(repository, checked),
    ['children', 'keys', 'withDeleted'],
  );
}
