import { idOf, isDate, type Id } from './sort-value.js';

/** `is` and `is not` compare with `null`. */
export type Operator = '=' | '<' | '<=' | '>' | '>=' | 'is' | 'is not';

/**
 * Turns a condition into the form that a data layer takes. `and` and `or` get at least two parts.
 */
export interface ConditionBuilder<Result, Name = string, Op = Operator> {
  compare(column: Name, operator: Op, value: unknown): Result;
  and(parts: Result[]): Result;
  or(parts: Result[]): Result;
}

/** Only conditions on a list of keys have `in`, whose value is an array. */
export type AnyOperator = Operator | 'in';

export type Condition =
  | { readonly column: string; readonly operator: AnyOperator; readonly value: unknown }
  | { readonly join: 'and' | 'or'; readonly parts: readonly Condition[] };

export function compare(column: string, operator: AnyOperator, value: unknown): Condition {
  return { column, operator, value };
}

export function and(...parts: Condition[]): Condition {
  return parts.length === 1 ? parts[0] : { join: 'and', parts };
}

export function or(...parts: Condition[]): Condition {
  return parts.length === 1 ? parts[0] : { join: 'or', parts };
}

export function build<Result>(
  condition: Condition,
  builder: ConditionBuilder<Result, string, AnyOperator>,
): Result {
  if ('join' in condition) {
    return builder[condition.join](condition.parts.map((part) => build(part, builder)));
  }
  return builder.compare(condition.column, condition.operator, condition.value);
}

// A Date stands for the millisecond from it to the next. In a column of whole days or seconds the
// database turns both ends into one value, so each condition also compares with the Date itself.

function nextMillisecond(date: Date): Date {
  return new Date(date.getTime() + 1);
}

export function above(column: string, value: unknown): Condition {
  const strictly = compare(column, '>', value);
  return isDate(value) ? and(compare(column, '>=', nextMillisecond(value)), strictly) : strictly;
}

export function below(column: string, value: unknown): Condition {
  return compare(column, '<', value);
}

export function atLeast(column: string, value: unknown): Condition {
  return compare(column, '>=', value);
}

export function atMost(column: string, value: unknown): Condition {
  if (!isDate(value)) return compare(column, '<=', value);
  const end = nextMillisecond(value);
  const within = or(compare(column, '<', end), compare(column, '=', value));
  // The first part changes no result. It gives the database a bound that an index can use.
  return and(compare(column, '<=', end), within);
}

export function equal(column: string, value: unknown): Condition {
  if (value === null) return compare(column, 'is', null);
  if (isDate(value)) return and(atLeast(column, value), atMost(column, value));
  return compare(column, '=', value);
}

/**
 * The condition that a row has one of `keys`, which must not be empty. Keys with the same first
 * value, such as those of one tenant, share one `in` list. That is faster, since the database tests
 * each part of an OR on every row that it scans.
 */
export function hasKey(columns: readonly string[], keys: readonly unknown[][]): Condition {
  const [column, ...others] = columns;
  // A date stands for a range, and Prisma has no `in` for booleans.
  const isListable = !isDate(keys[0][0]) && typeof keys[0][0] !== 'boolean';
  if (others.length === 0 && isListable) return compare(column, 'in', keys.flat());
  const groups = new Map<Id, { first: unknown; rests: unknown[][] }>();
  for (const [first, ...rest] of keys) {
    const id = idOf([first]);
    const group = groups.get(id) ?? { first, rests: [] };
    group.rests.push(rest);
    groups.set(id, group);
  }
  const parts = [...groups.values()].map(({ first, rests }) =>
    others.length > 0 ? and(equal(column, first), hasKey(others, rests)) : equal(column, first),
  );
  return or(...parts);
}
