import { isObject, type UnknownRecord } from '../../support/json.js';
import { build, type AnyOperator, type Condition } from '../keyset/condition.js';
import type { Arguments, Input } from './client.js';

const FILTERS: Record<AnyOperator, string> = {
  '=': 'equals',
  '<': 'lt',
  '<=': 'lte',
  '>': 'gt',
  '>=': 'gte',
  is: 'equals',
  'is not': 'not',
  in: 'in',
};

/** Prisma has no `lt` or `gt` for booleans, so the values that pass are listed. */
function booleansThatAre(operator: AnyOperator, value: boolean): boolean[] {
  const further = operator.startsWith('>');
  const beyond = value === further ? [] : [further];
  return operator.endsWith('=') ? [value, ...beyond] : beyond;
}

function filterOf(condition: Condition): UnknownRecord {
  return build<UnknownRecord>(condition, {
    compare(name, operator, value) {
      if (typeof value !== 'boolean' || operator === '=') {
        return { [name]: { [FILTERS[operator]]: value } };
      }
      const passing = booleansThatAre(operator, value);
      // Not an empty OR, which Prisma drops when it is nested.
      if (passing.length === 0) return { AND: [{ [name]: true }, { [name]: false }] };
      return { OR: passing.map((it) => ({ [name]: it })) };
    },
    and: (parts) => ({ AND: parts }),
    or: (parts) => ({ OR: parts }),
  });
}

/** `Prisma.skip` stands for a value that is left out. */
function isLeftOut(value: unknown): boolean {
  return value === undefined || (isObject(value) && typeof value.ifUndefined === 'function');
}

function withFilter(where: unknown, filter: UnknownRecord): unknown {
  if (isLeftOut(where)) return { AND: [filter] };
  // Prisma refuses this, as it refuses such a `where` by itself.
  if (!isObject(where)) return { AND: [where, filter] };
  if (typeof where.toJSON === 'function') return withFilter(where.toJSON(), filter);
  const members: UnknownRecord = {};
  // Prisma reads inherited members too.
  for (const name in where) members[name] = where[name];
  const others = isLeftOut(where.AND) ? [] : [where.AND].flat();
  return { ...members, AND: [...others, filter] };
}

/**
 * The application's `where` with a condition added. Its members stay at the top level: query
 * extensions look for them there, and only there does `OR: []` mean no rows.
 */
export function whereArgument(where: unknown, condition?: Condition): Arguments {
  if (condition) return { where: withFilter(where, filterOf(condition)) as Input };
  // An extension may have a default for a query with no `where`.
  return where === undefined ? {} : { where: where as Input };
}
