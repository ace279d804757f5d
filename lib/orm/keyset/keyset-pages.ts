import { iterableOf } from '../../support/cursor.js';
import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { build, type AnyOperator, type ConditionBuilder } from './condition.js';
import { KeysetChecks } from './keyset-checks.js';
import { checkUnique, KeysetReader, type PagingOptions } from './keyset-reader.js';
import { orderTerms, totalOrder, type Column } from './order.js';
import { BatchCursor } from './batch-cursor.js';
import { BatchSize } from './batch-size.js';
import type { BatchRequest, BatchRow } from './batch.js';
import { keyIn } from './position.js';
import { idOf, toSortValue } from './sort-value.js';

/** What `keysetPages` asks your query for. The query must apply all three members. */
export interface KeysetPage<Name extends string = string> {
  /**
   * Builds the condition that the rows must meet, from your `and`, `or` and `compare`. The
   * operators are `=`, `<`, `<=`, `>`, `>=`, and `is` and `is not` with `null`. It gives
   * `undefined` for the first batch.
   */
  where<Result>(builder: ConditionBuilder<Result, Name>): Result | undefined;
  /**
   * The columns to sort by, each with its direction. They may differ from one query to the next.
   */
  readonly orderBy: readonly (readonly [column: Name, direction: 'asc' | 'desc'])[];
  /** The number of top-level rows. If your data layer lowers it, more batches are read. */
  readonly limit: number;
}

/** The options of `keysetPages`. */
export interface KeysetOptions<Name extends string = string> extends PagingOptions<object> {
  /**
   * The columns that are unique together, and never null. They are added to the order to break
   * ties.
   */
  readonly key: readonly Name[];
  /** The columns to sort by, with the most significant first. Default: the key. */
  readonly orderBy?: { readonly [N in Name]?: 'asc' | 'desc' };
  /**
   * How the database sorts nulls: `'largest'` in PostgreSQL, `'smallest'` in MySQL, SQLite and
   * MongoDB.
   */
  readonly nulls: 'largest' | 'smallest';
  /**
   * The columns of the order that never hold null. No query then asks for their nulls, which Prisma
   * refuses for a required column. Default: only those of the key.
   */
  readonly notNull?: readonly Name[];
}

/**
 * Reads a long list from any data layer, one batch at a time. Each batch asks for the rows after
 * the last row's values. The result is read lazily, and only once.
 *
 * @param fetchPage Your query for one batch. It must not drop rows from its result, and each row
 * must have the columns of the order and of the key as properties.
 *
 * @example
 * ```ts
 * const OPERATORS = { '=': 'equals', '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' };
 * const fetchPage = ({ where, orderBy, limit }: KeysetPage) =>
 *   prisma.post.findMany({
 *     where: where<object>({
 *       and: (AND) => ({ AND }),
 *       or: (OR) => ({ OR }),
 *       compare: (column, operator, value) => ({ [column]: { [OPERATORS[operator as '=']]: value } }),
 *     }),
 *     orderBy: orderBy.map(([column, direction]) => ({ [column]: direction })),
 *     take: limit,
 *   });
 * const rows = keysetPages(fetchPage, { key: ['id'], nulls: 'largest' });
 * ```
 */
export function keysetPages<Row extends object, Name extends string = string>(
  fetchPage: (page: KeysetPage<Name>) => PromiseLike<readonly Row[]>,
  options: KeysetOptions<NoInfer<Name>>,
): AsyncIterable<Row> {
  const { key, nulls, orderBy, after, notNull = [] } = options;
  checkArgument(Array.isArray(key) && key.length > 0, 'key', 'a list of columns', key);
  checkArgument(Array.isArray(notNull), 'notNull', 'a list of columns', notNull);
  const isKnown = nulls === 'largest' || nulls === 'smallest';
  checkArgument(isKnown, 'nulls', "'largest' or 'smallest'", nulls);
  for (const [name, direction] of Object.entries(orderBy ?? {})) {
    // The query is given only a direction, so it could not move the nulls.
    const isPlain = direction === undefined || /^(asc|desc)$/i.test(String(direction));
    checkArgument(isPlain, `orderBy.${name}`, "'asc' or 'desc'", direction);
  }
  function columnOf(name: string): Column {
    return { name, nullable: !notNull.includes(name as Name), property: name };
  }
  const columnsOf = (name: string): Column[] => [columnOf(name)];
  const terms = orderTerms(orderBy, () => true);
  const order = totalOrder(terms, { key: key.map(columnOf), nulls, columnsOf });

  async function readBatch({ condition, sortBy, limit }: BatchRequest): Promise<BatchRow<Row>[]> {
    const rows = await fetchPage({
      where: <Result>(builder: ConditionBuilder<Result, Name>) =>
        condition && build(condition, builder as ConditionBuilder<Result, string, AnyOperator>),
      orderBy: sortBy.map(({ name, direction }) => [name as Name, direction]),
      limit,
    });
    checkArgument(Array.isArray(rows), 'The result of fetchPage', 'an array', rows);
    const batch = rows.map((item: Row) => ({
      item,
      values: order.map((column) => toSortValue((item as UnknownRecord)[column.name], column)),
    }));
    checkUnique(
      order,
      batch.map(({ values }) => idOf(keyIn(order, values))),
    );
    return batch;
  }

  // Nothing is known about the data layer or the columns' types, so every check is on.
  const checks = new KeysetChecks(readBatch, { mayLowerLimit: true, hasMisleadingText: true });
  const reader = new KeysetReader(order, after, new BatchSize(options.pageSize), readBatch, checks);
  return iterableOf(new BatchCursor(reader));
}
