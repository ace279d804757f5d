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
 * Reads a view through Drizzle's relational queries. It selects what the view needs, and gives the
 * rows that `findMany` gives for the same `where`. It supports Drizzle 0.45 and 1, on PostgreSQL,
 * MySQL, MariaDB and SQLite.
 *
 * @param table A table of `db.query`, or of a transaction's `tx.query`.
 * @param query Write `where` and `orderBy` as your version's `findMany` takes them. An order such
 * as `{ created: 'desc' }` works in both versions.
 *
 * @example
 * ```ts
 * import { eq } from 'drizzle-orm';
 *
 * return fromDrizzle(this.builder, PostRow, this.db.query.posts, {
 *   where: eq(postsTable.published, true),
 *   orderBy: { created: 'desc' },
 * });
 * ```
 *
 * @remarks
 * - In Drizzle 1, a relation's `through` and its own `where` apply, also in counts and orders.
 * - On PostgreSQL, a nested `bigint` or `numeric` keeps its digits, although `findMany` of Drizzle
 *   0.45 rounds it. On the other databases, each relation takes two queries for a batch.
 * - A `tx` does not know that it was committed. So the source asks the server about twice for each
 *   batch, and wraps the connection's `release` and Drizzle's `transaction` to see them end. A
 *   synchronous SQLite transaction ends before any row can be read.
 * - The drivers `pg`, postgres.js, PGlite, `mysql2`, libSQL and `better-sqlite3` are tested. Those
 *   of Neon, Vercel, Netlify, Bun, Node's SQLite and sql.js, and the HTTP drivers, are accepted.
 *   Any other is refused, since the end of its transactions might go unnoticed.
 * - A wrapper of `findMany` gets every query for top-level rows. It may change the filter or the
 *   limit, but not the order, and must return Drizzle's own query. With `around`, wrap the
 *   transaction's table too.
 * - All batches come from the replica whose table you passed. The query cache is not used.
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
  );
}
