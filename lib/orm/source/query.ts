import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import type { PagingOptions } from '../keyset/keyset-reader.js';
import type { OrderBy, PropertyOf } from '../keyset/order.js';
import type { ChildQuery } from '../plan/model.js';

/** The fields of a view that may be counts. */
type NumberField<View> = {
  [Name in keyof View & string]-?: NonNullable<View[Name]> extends number ? Name : never;
}[keyof View & string];

/** Which rows an ORM source reads, and in which order. The view says the rest. */
export interface OrmQuery<
  View,
  Where,
  Property extends string,
  Source = object,
  OwnOrder = never,
  Child = ChildQuery,
> extends PagingOptions<View> {
  /** The ORM's own filter. It filters the top-level rows, as it does in the ORM's `find`. */
  readonly where?: Where;
  /**
   * Columns such as `{ created: 'desc' }`, paths such as `{ 'author.name': 'asc' }`, count fields of
   * the view, or the ORM's own spelling of an order. The primary key is added to break ties. Default: the primary key.
   */
  readonly orderBy?: OrderBy<Property | NumberField<View>> | OwnOrder;
  /**
   * Filters, sorts or limits nested lists. Each member is named by the path of a collection that the
   * view reads, such as `comments` or `'author.posts'`. Default: all children, by their primary key.
   *
   * @example
   * children: { comments: { where: { approved: true }, orderBy: { created: 'desc' }, limit: 3 } }
   */
  readonly children?: { readonly [Path in PropertyOf<View>]?: Child };
  /**
   * The primary keys of the top-level rows, in the order in which the rows are wanted. Take them from
   * a query builder, raw SQL or a search engine. Each is a value, or an object with the properties of
   * the key. `where` still applies. A repeated key counts once, and an unknown one is skipped.
   *
   * @example
   * keys: search.idsFor(text)
   */
  readonly keys?: readonly unknown[] | PromiseLike<readonly unknown[]>;
  /** The most rows of a load whose order needs a key list. Default: 1,000,000. */
  readonly maxKeys?: number;
  /**
   * Runs the queries of each page in a scope of your own, such as a transaction that sets the tenant
   * for row-level security. Call `read` with the scope's repository, model or table, and return its
   * promise. Without an argument, `read` uses the one that the source was made with.
   *
   * @example
   * around: (read) =>
   *   prisma.$transaction(async (tx) => {
   *     await tx.$executeRaw`select set_config('app.tenant', ${tenant}, true)`;
   *     return read(tx.post);
   *   })
   */
  readonly around?: (read: (source?: Source) => Promise<unknown>) => unknown;
}

export type AnyQuery = OrmQuery<unknown, unknown, string, unknown, unknown>;

const OPTIONS = ['where', 'orderBy', 'after', 'pageSize', 'maxKeys', 'around'];

/** An option of the ORM's own `find`, such as `order` or `take`, must not pass unnoticed. */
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
