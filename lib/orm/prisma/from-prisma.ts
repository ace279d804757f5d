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
 * Reads a view from a Prisma model. It selects what the view needs, and gives the rows that
 * `findMany` gives for the same `where`. The client's extensions and its `omit` apply. It supports
 * Prisma 6 and 7, on PostgreSQL, MySQL, MariaDB and SQLite.
 *
 * @param model A model of a client or of a transaction, such as `prisma.post`.
 *
 * @example
 * ```ts
 * return fromPrisma(this.builder, PostRow, this.prisma.post, {
 *   where: { published: true },
 *   orderBy: [{ author: { name: 'asc' } }, { created: 'desc' }],
 * });
 * ```
 *
 * @remarks
 * - A model needs an id or a required unique field, and a column that has nulls must be optional in
 *   the schema.
 * - If a result extension replaces a key or a sort column, rows are still sorted and found by the
 *   stored value. A query extension must not change a key.
 * - Under a query extension for this model, each query is a `findMany` with `include`. A counted
 *   collection is then loaded, a `limit` in `children` is Prisma's `take`, which may read all
 *   children, and a view that follows itself fails past 48 levels.
 * - If an extension filters `findMany` but not `count`, a total is still right, but takes up to
 *   about 20 queries. So filter `count` too.
 * - An extension that drops rows from a result makes pages short, and a total still counts those
 *   rows, as with `findMany` and `count`. Filter in `where` instead.
 * - Prisma can move the nulls of an optional field only. Moving those of a required field behind an
 *   optional relation is refused.
 * - In a transaction, one `SELECT 1` after each read checks that it is still open. With `around`,
 *   the transaction must come from a client with the same extensions as `model`. An extension that
 *   wraps each query in a `$transaction` needs no `around`.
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
  return viewSource(builder.nodeOf(view), model, query, adapterFor);
}
