import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { ChildQuery } from '../plan/model.js';
import type { AnyQuery, OrmQuery } from '../source/query.js';
import { viewSource, type OrmSource } from '../source/view-source.js';
import { PrismaAdapter } from './adapter.js';

/** One model of a Prisma client, such as `prisma.post`. */
export interface PrismaDelegate {
  readonly fields: object;
  findMany(args?: never): PromiseLike<readonly object[]>;
}

/** The `where` of a model's `findMany`. */
export type PrismaWhere<Delegate> = Delegate extends {
  [key: symbol]: { types: { operations: { findMany: { args: { where?: infer Where } } } } };
}
  ? Where
  : never;

/** The `orderBy` of a model's `findMany`. */
export type PrismaOrderBy<Delegate> = Delegate extends {
  [key: symbol]: { types: { operations: { findMany: { args: { orderBy?: infer OrderBy } } } } };
}
  ? OrderBy
  : never;

/** A field of a model, or a dotted path that starts with one of its relations. */
export type PrismaProperty<Delegate extends PrismaDelegate> =
  | (keyof Delegate['fields'] & string)
  | `${Exclude<keyof Exclude<PrismaOrderBy<Delegate>, unknown[]>, keyof Delegate['fields']> & string}.${string}`;

/**
 * Reads the rows that a model's `findMany` would give, with the columns and relations that a view
 * needs. The client's extensions and its `omit` apply.
 *
 * @param model A model of a client or of a transaction, such as `prisma.post`.
 * @example
 * fromPrisma(this.builder, PostRow, this.prisma.post, {
 *   where: { published: true },
 *   orderBy: [{ author: { name: 'asc' } }, { created: 'desc' }],
 * });
 */
export function fromPrisma<T extends object, D extends PrismaDelegate>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  model: D,
  query: OrmQuery<
    NoInfer<T>,
    PrismaWhere<D>,
    PrismaProperty<D>,
    PrismaDelegate,
    PrismaOrderBy<D>,
    ChildQuery<object, object>
  > = {},
): OrmSource<T> {
  const adapterFor = (it: AnyQuery): PrismaAdapter => new PrismaAdapter(model, it);
  return viewSource(builder.nodeOf(view), model, query, adapterFor, ['children', 'keys']);
}
