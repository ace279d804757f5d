import type { FindManyOptions } from 'typeorm';
import type { UnknownRecord } from '../../support/json.js';

/** Copies each operator, and whatever holds one. Any other value stays the object that it is. */
function withOwnOperators(value: unknown, above: readonly unknown[]): unknown {
  const isLeaf = typeof value !== 'object' || !value || ArrayBuffer.isView(value);
  if (isLeaf || above.includes(value)) return value;
  const path = [...above, value];
  const copies: UnknownRecord = {};
  for (const [name, member] of Object.entries(value)) {
    const copy = withOwnOperators(member, path);
    if (!Object.is(copy, member)) copies[name] = copy;
  }
  if (Object.keys(copies).length === 0 && !('transformValue' in value)) return value;
  const empty: unknown = Array.isArray(value) ? [] : Object.create(Object.getPrototypeOf(value));
  return Object.assign(empty as object, value, copies);
}

/**
 * A filter for one query. TypeORM puts the result of a column's transformer back into an operator
 * such as `MoreThan(5)`, so a second query with that operator would transform its value twice.
 */
export function copyOfWhere(where: unknown): FindManyOptions['where'] {
  return withOwnOperators(where, []) as FindManyOptions['where'];
}
