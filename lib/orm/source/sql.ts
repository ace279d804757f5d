import type { UnknownRecord } from '../../support/json.js';
import { build, type Condition } from '../keyset/condition.js';
import type { Order, OrderTerm } from '../keyset/order.js';
import type { SortValue } from '../keyset/sort-value.js';
import type { Database } from './databases.js';

// The columns of a keyset are selected once more, as text. The database reads that text back as the
// same value, so no microsecond or digit is lost to the driver or to the ORM.

export function textAlias(at: number): string {
  return `dtokit_sort_${at}`;
}

export function textValues(order: Order, row: UnknownRecord): SortValue[] {
  return order.map((_, at) => row[textAlias(at)] as SortValue);
}

/**
 * What follows a column in `ORDER BY`. MySQL cannot move nulls, so there a column may have to be
 * named twice: first to sort by whether it is null.
 */
export function orderSuffixes(
  { direction, nulls }: Omit<OrderTerm, 'property'>,
  database: Database,
): string[] {
  const endsWithNulls = (direction === 'asc') === (database.nulls === 'largest');
  if (!nulls || endsWithNulls === (nulls === 'last')) return [direction];
  if (database.hasNullsClause) return [`${direction} nulls ${nulls}`];
  return [`is null ${nulls === 'last' ? 'asc' : 'desc'}`, direction];
}

/**
 * Values never become part of the text.
 * @param bind Takes a value, and returns its placeholder.
 * @param bindList Takes the values of an `in`, and returns what follows the column.
 */
export function conditionSql(
  condition: Condition,
  columnSql: (name: string) => string,
  bind: (value: unknown) => string,
  bindList = (values: unknown[]): string => `in (${values.map(bind).join(', ')})`,
): string {
  function comparison(operator: string, value: unknown): string {
    if (operator === 'in') return bindList(value as unknown[]);
    return `${operator} ${value === null ? 'null' : bind(value)}`;
  }
  return build<string>(condition, {
    compare: (name, operator, value) => `${columnSql(name)} ${comparison(operator, value)}`,
    and: (parts) => `(${parts.join(' and ')})`,
    or: (parts) => `(${parts.join(' or ')})`,
  });
}
