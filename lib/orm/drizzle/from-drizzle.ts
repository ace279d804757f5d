import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { OrderBy } from '../keyset/order.js';
import type { ChildQuery } from '../plan/model.js';
import type { OrmQuery } from '../source/query.js';
import { viewSource, type OrmSource } from '../source/view-source.js';
import { DrizzleAdapter } from './adapter.js';
import type { DrizzleModel } from './model.js';

/** One table of Drizzle's relational queries, such as `db.query.posts`. */
export interface DrizzleTable {
  findMany(config?: never): PromiseLike<readonly object[]>;
}

/** The type of one option of a table's `findMany`. */
export type DrizzleOption<Table, Name> = Table extends { findMany(config?: infer Config): unknown }
  ? Config[keyof Config & Name]
  : never;

/** The `where` of a table's `findMany`. */
export type DrizzleWhere<Table> = DrizzleOption<Table, 'where'>;

/** A column of a table, or a dotted path that starts with one of its relations. */
export type DrizzleProperty<Table> =
  | (keyof NonNullable<DrizzleOption<Table, 'columns'>> & string)
  | `${keyof NonNullable<DrizzleOption<Table, 'with'>> & string}.${string}`;

/** The `where` and `orderBy` of `children`, typed for each relation in a table's `with`. */
export type DrizzleChildren<With> = {
  readonly [Name in keyof With]?: Exclude<With[Name], boolean | undefined> extends infer Config
    ? ChildQuery<Config[keyof Config & 'where'], Config[keyof Config & 'orderBy'] | OrderBy<string>>
    : never;
};

/**
 * Reads the columns and relations that a view needs through Drizzle's relational queries. It gives the
 * rows that `findMany` gives for the same `where`.
 *
 * @param table A table of `db.query`, or of a transaction's `tx.query`.
 * @param query `where` and `orderBy` may be anything that the table's `findMany` takes. Default: all
 * rows, by their primary key.
 *
 * @example
 * fromDrizzle(this.builder, PostRow, this.db.query.posts, {
 *   where: eq(posts.published, true),
 *   orderBy: { created: 'desc' },
 * });
 */
export function fromDrizzle<T extends object, Table extends DrizzleTable>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  table: Table,
  query: OrmQuery<
    NoInfer<T>,
    DrizzleWhere<Table>,
    DrizzleProperty<Table>,
    DrizzleTable,
    DrizzleOption<Table, 'orderBy'>
  > & { readonly children?: DrizzleChildren<NonNullable<DrizzleOption<Table, 'with'>>> } = {},
): OrmSource<T> {
  return viewSource<T, DrizzleModel>(
    builder.nodeOf(view),
    table,
    query,
    (checked) => new DrizzleAdapter(table, checked),
    ['children', 'keys'],
  );
}
