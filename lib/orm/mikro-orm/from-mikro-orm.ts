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

/** The query of `fromMikroOrm`. */
export interface MikroOrmOptions<View, Where, Property extends string> extends OrmQuery<
  View,
  Where,
  Property,
  MikroOrmManager | MikroOrmRepository,
  MikroOrmOrder<Property>,
  ChildQuery<object, MikroOrmOrder<string>>
> {
  /**
   * Switches MikroORM's filters on or off, or gives them parameters, as the same option of `em.find`
   * does. It applies to relations and counts too. Default: the filters that are on by default.
   *
   * @example
   * filters: { notDeleted: false, tenant: { id: tenantId } }
   */
  readonly filters?: boolean | readonly string[] | Readonly<Record<string, boolean | object>>;
}

export type MikroOrmQuery<View, Source> = Source extends MikroOrmRepository
  ? MikroOrmOptions<View, Parameters<Source['count']>[0], PropertyOf<EntityOf<Source>>>
  : MikroOrmOptions<View, object | string | number | bigint, string>;

export type EntityOf<Source> = Source extends { merge(data: never): infer Entity } ? Entity : never;

/**
 * Reads what a view needs through MikroORM, a page at a time, lazily and once. It gives the entities
 * that `em.find` gives for the same `where`. They are loaded in forks, so the identity map of your
 * entity manager stays as it is, and nothing is flushed.
 *
 * @param source An entity manager, or a repository, which also gives `where` and `orderBy` their types.
 *
 * @example
 * fromMikroOrm(builder, PostRow, em.getRepository(Post), {
 *   where: { published: true },
 *   orderBy: { created: 'desc' },
 * });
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
