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
 * Reads a view from a TypeORM repository. It selects what the view needs, and gives the rows that
 * the repository's `find` gives for the same `where`. It supports TypeORM 0.3 and 1, on PostgreSQL,
 * MySQL, MariaDB and SQLite.
 *
 * @example
 * ```ts
 * return fromTypeOrm(this.builder, PostRow, this.dataSource.getRepository(Post), {
 *   where: { published: true },
 *   orderBy: { 'author.name': 'asc' },
 * });
 * ```
 *
 * @remarks
 * - `@AfterLoad()` methods and subscribers run once for each entity, after the view's relations
 *   have been loaded.
 * - A view may name a `@VirtualColumn` or a `@RelationId`. It may not name a lazy relation.
 * - An entity needs a primary key, which a view entity can declare with `@PrimaryColumn()`. A
 *   `BIGINT` key that the driver rounds is refused.
 * - If your repository overrides `find` or `createQueryBuilder` to add a filter, that filter
 *   applies to the top-level rows. A `find` that also chooses columns or relations, reads its
 *   result or uses a `#private` member is refused with `INVALID_SOURCE`.
 * - A source keeps the transaction that its repository was in when the source was made. To notice
 *   when that transaction ends, it adds one subscriber to the data source.
 * - Replicas serve a source as they serve `find`. The query cache is not used.
 * - A `limit` in `children` needs MySQL 8, MariaDB 10.2 or SQLite 3.25.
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
    ['withDeleted'],
  );
}
