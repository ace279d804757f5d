import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { PropertyOf } from '../keyset/order.js';
import type { OrmQuery } from '../source/query.js';
import { viewSource } from '../source/view-source.js';
import { mikroOrmAdapter } from './adapter.js';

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

export type MikroOrmQuery<View, Source> = Source extends MikroOrmRepository
  ? OrmQuery<
      View,
      Parameters<Source['count']>[0],
      PropertyOf<EntityOf<Source>>,
      MikroOrmManager | MikroOrmRepository,
      MikroOrmOrder<PropertyOf<EntityOf<Source>>>
    >
  : OrmQuery<
      View,
      object | string | number | bigint,
      string,
      MikroOrmManager | MikroOrmRepository,
      MikroOrmOrder<string>
    >;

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
): AsyncIterable<T> {
  const node = builder.nodeOf(view);
  return viewSource(node, source, query ?? {}, (it) => mikroOrmAdapter(node, source, it));
}
