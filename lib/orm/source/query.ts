import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import type { PagingOptions } from '../keyset/keyset-reader.js';
import type { OrderBy, PropertyOf } from '../keyset/order.js';
import type { ChildQuery } from '../plan/model.js';

/** The fields of a view that may be counts. */
type NumberField<View> = {
  [Name in keyof View & string]-?: NonNullable<View[Name]> extends number ? Name : never;
}[keyof View & string];

/**
 * The last argument of an ORM source. It says which rows are read, and in which order. The view
 * says which columns and relations are read.
 */
export interface OrmQuery<
  View,
  Where,
  Property extends string,
  Source = object,
  OwnOrder = never,
  Child = ChildQuery,
> extends PagingOptions<View> {
  /**
   * The ORM's own filter. It filters the top-level rows only. To filter a nested list, use
   * `children`. Default: all rows.
   */
  readonly where?: Where;
  /**
   * The order of the rows: an object, or a list of objects with the most significant first. It may
   * name columns, paths through to-one relations or embedded objects, and count fields of the view.
   * The ORM's own spelling of an order works too. The primary key is always added to break ties. An
   * unknown name is refused before any query is sent. Default: the primary key.
   *
   * @example
   * ```ts
   * const orderBy = [{ 'author.name': 'asc' }, { created: 'desc nulls last' }];
   * fromTypeOrm(builder, PostRow, dataSource.getRepository(Post), { orderBy });
   * ```
   */
  readonly orderBy?: OrderBy<Property | NumberField<View>> | OwnOrder;
  /**
   * Filters, sorts or limits nested lists. Name each list by its whole path in the view, such as
   * `comments` or `'comments.replies'`. A query applies at that path only, even in a view that
   * follows itself, and it does not change a count field. A path that the view does not read is
   * refused. Default: all children, by their primary key.
   *
   * @example
   * ```ts
   * const comments = { where: { approved: true }, orderBy: { created: 'desc' }, limit: 3 };
   * fromPrisma(builder, PostRow, prisma.post, { children: { comments } });
   * ```
   */
  readonly children?: { readonly [Path in PropertyOf<View>]?: Child };
  /**
   * The primary keys of the top-level rows, in the order in which you want the rows. Take them from
   * a query builder, raw SQL or a search engine. Each is a value, or an object with the properties
   * of the key, and a number may come as text. A repeated key counts once, and an unknown one is
   * skipped. `where` still applies, also to `count()` and to a page's total. A query cannot have
   * both `keys` and `orderBy`.
   *
   * @example
   * ```ts
   * const keys = prisma.$queryRaw<{ id: number }[]>`select id from "Post" order by random()`;
   * fromPrisma(builder, PostRow, prisma.post, { keys });
   * ```
   */
  readonly keys?: readonly unknown[] | PromiseLike<readonly unknown[]>;
  /**
   * The most rows of a load whose order needs a list of all keys, such as an order by a related
   * column or by a count. Past it, the load fails with `SOURCE_OVERFLOW`. The list takes about 8
   * bytes for each number, and 70 for each UUID. Default: 1,000,000.
   */
  readonly maxKeys?: number;
  /**
   * Runs the queries in a scope of your own, such as a transaction that sets the tenant for
   * row-level security. It is called for each batch, and for each query that reads keys or counts
   * rows. Call `read` with the transaction's repository, model or table, and return its promise.
   * Without an argument, `read` uses the one that the source was made with. The rows are taken from
   * `read` itself, so `around` cannot change them or hide a failure.
   *
   * @example
   * ```ts
   * fromPrisma(builder, PostRow, prisma.post, {
   *   around: (read) =>
   *     prisma.$transaction(async (tx) => {
   *       await tx.$executeRaw`select set_config('app.tenant', ${tenant}, true)`;
   *       return read(tx.post);
   *     }),
   * });
   * ```
   */
  readonly around?: (read: (source?: Source) => Promise<unknown>) => unknown;
}

export type AnyQuery = OrmQuery<unknown, unknown, string, unknown, unknown>;

const OPTIONS = ['where', 'orderBy', 'children', 'keys', 'after', 'pageSize', 'maxKeys', 'around'];

/**
 * Refuses unknown options, so that an option of the ORM's own `find`, such as `order` or `take`, is
 * not silently ignored.
 */
export function checkQuery(
  query: unknown,
  ownOptions: readonly string[],
): asserts query is AnyQuery {
  checkArgument(isObject(query), 'The query', 'an object', query);
  const options = [...OPTIONS, ...ownOptions];
  const unknown = Object.keys(query).find((name) => !options.includes(name));
  if (unknown !== undefined) {
    const message = `The query has no option ${unknown}. Its options are ${options.join(', ')}.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
  const { around, maxKeys } = query;
  checkArgument(
    around === undefined || typeof around === 'function',
    'around',
    'a function',
    around,
  );
  const isCount = maxKeys === undefined || (Number.isSafeInteger(maxKeys) && Number(maxKeys) > 0);
  checkArgument(isCount, 'maxKeys', 'a whole number above 0', maxKeys);
}
