import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import type { PagingOptions } from '../keyset/keyset-reader.js';
import type { OrderBy } from '../keyset/order.js';

/** Which rows an ORM source reads, and in which order. The view says the rest. */
export interface OrmQuery<
  View,
  Where,
  Property extends string,
  Source = object,
  OwnOrder = never,
> extends PagingOptions<View> {
  /** The ORM's own filter. It filters the top-level rows, as it does in the ORM's `find`. */
  readonly where?: Where;
  /**
   * Columns such as `{ created: 'desc' }`, paths such as `{ 'author.name': 'asc' }`, or the ORM's own
   * spelling of an order. The primary key is added to break ties. Default: the primary key.
   */
  readonly orderBy?: OrderBy<Property> | OwnOrder;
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
export function checkQuery(query: unknown): asserts query is AnyQuery {
  checkArgument(isObject(query), 'The query', 'an object', query);
  const unknown = Object.keys(query).find((name) => !OPTIONS.includes(name));
  if (unknown !== undefined) {
    const message = `The query has no option ${unknown}. Its options are ${OPTIONS.join(', ')}.`;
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
