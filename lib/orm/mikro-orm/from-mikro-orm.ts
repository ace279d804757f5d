import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { PropertyOf } from '../keyset/order.js';
import type { ChildQuery } from '../plan/model.js';
import type { OrmQuery } from '../source/query.js';
import { viewSource, type OrmSource } from '../source/view-source.js';
import { mikroOrmAdapter } from './adapter.js';

const OPTIONS = ['filters'];

/** A MikroORM `EntityManager`. The view's domain class says which entity is read. */
export interface MikroOrmManager {
  fork(): object;
}

/** A MikroORM `EntityRepository`. It gives `where` and `orderBy` the types of its entity. */
export interface MikroOrmRepository {
  getEntityManager(): object;
  count(where: never): Promise<number>;
}

/** MikroORM's own spelling of an order, such as `{ author: { name: QueryOrder.ASC } }`. */
export type MikroOrmOrder<Property extends string> =
  | { readonly [P in Property]?: string | number | object }
  | readonly { readonly [P in Property]?: string | number | object }[];

/** The options in the query of `fromMikroOrm`. */
export interface MikroOrmOptions<View, Where, Property extends string> extends OrmQuery<
  View,
  Where,
  Property,
  MikroOrmManager | MikroOrmRepository,
  MikroOrmOrder<Property>,
  ChildQuery<object, MikroOrmOrder<string>>
> {
  /**
   * Turns MikroORM's filters on or off, or gives them parameters, as the same option of `em.find`
   * does. It applies to relations and counts too. Default: the filters that are on by default, with
   * the parameters that the entity manager has when the source is made.
   *
   * @example
   * ```ts
   * return fromMikroOrm(this.builder, PostRow, this.em, {
   *   filters: { notDeleted: false, own: { tenant } },
   * });
   * ```
   */
  readonly filters?: boolean | readonly string[] | Readonly<Record<string, boolean | object>>;
}

/**
 * The query of `fromMikroOrm`. With a repository, `where` and `orderBy` have its entity's types.
 */
export type MikroOrmQuery<View, Source> = Source extends MikroOrmRepository
  ? MikroOrmOptions<View, Parameters<Source['count']>[0], PropertyOf<EntityOf<Source>>>
  : MikroOrmOptions<View, object | string | number | bigint, string>;

/** The entity of a repository. */
export type EntityOf<Source> = Source extends { merge(data: never): infer Entity } ? Entity : never;

/**
 * Reads a view through MikroORM. It selects what the view needs, and gives the entities that
 * `em.find` gives for the same `where`. It supports MikroORM 6.6 and 7, on PostgreSQL, MySQL,
 * MariaDB and SQLite.
 *
 * @param source An entity manager, or a repository, which also gives `where` and `orderBy` their
 * types. With an entity manager, the view's domain class must be the entity.
 *
 * @example
 * ```ts
 * return fromMikroOrm(this.builder, PostRow, this.em.getRepository(Post), {
 *   where: { published: true },
 *   orderBy: { 'author.name': 'asc' },
 * });
 * ```
 *
 * @remarks
 * - Entities are loaded in forks, with the filters, schema and transaction that the entity manager
 *   had when the source was made. Its identity map stays as it is, and nothing is flushed.
 * - With `around`, the transaction is that of the entity manager that `read` gets. That manager may
 *   add filters, parameters, subscribers or a schema, but cannot replace those of the source.
 * - `onLoad` hooks and subscribers run once for each entity, after the view's relations have been
 *   loaded.
 * - A view may name a formula or a lazy property. It may not name a polymorphic relation.
 * - MikroORM's loading strategies can disagree on a collection's rows, such as when a filter hides
 *   a required relation of a many-to-many child. A source then gives the rows of the strategy
 *   `joined`, and counts those. The exception is a one-to-many relation to an entity with
 *   subclasses: the join of MikroORM 6 leaves out their rows, and a source keeps them.
 * - A collection keeps the `where` and the order that it declares.
 * - `children` needs the default `populateWhere`, and a collection that the view reads in one place
 *   only.
 * - The result cache is not used.
 * - Versions 6.3.3 to 6.5 work too. On the oldest of them, `where` and `orderBy` cannot go through
 *   a relation to an entity whose filter uses another relation or raw SQL.
 */
export function fromMikroOrm<T extends object, Source extends MikroOrmManager | MikroOrmRepository>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  source: Source,
  query?: MikroOrmQuery<NoInfer<T>, NoInfer<Source>>,
): OrmSource<T> {
  const node = builder.nodeOf(view);
  return viewSource(node, source, query ?? {}, (it) => mikroOrmAdapter(node, source, it), OPTIONS);
}
