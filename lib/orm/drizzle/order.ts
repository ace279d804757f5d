import type { SQL, SQLWrapper, StringChunk } from 'drizzle-orm';
import { checkArgument } from '../../support/errors.js';
import { isPlainObject } from '../../support/json.js';
import type { Order, OrderTerm } from '../keyset/order.js';
import { keysetOf, keyTerms, sortTerms, unknownOrder } from '../source/sorting.js';
import { orderSuffixes } from '../source/sql.js';
import { isSql, type Aliased, type Expression, type Finder } from './find.js';
import { relatedValue, type RelatedValue } from './joins.js';
import type { DrizzleModel } from './model.js';
import { kindOf } from './query-builder.js';
import { sqlTypeOf } from './values.js';

/** An `orderBy`, with the primary key added to break ties. */
export interface Sorting {
  readonly orderBy: (columns: Aliased) => SQLWrapper[];
  /** Absent if the order has SQL that is more than a column with its direction. */
  readonly terms?: readonly OrderTerm[];
}

const AGGREGATE = /^(asc|desc)\((count|min|max|avg|first)\)$/;

/** Turns Drizzle 1's `{ comments: 'desc(count)' }` into the path `comments._count`. */
function withAggregatePaths(part: unknown): unknown {
  if (Array.isArray(part)) return part.map(withAggregatePaths);
  const aggregate = typeof part === 'string' && AGGREGATE.exec(part);
  if (aggregate) return { [`_${aggregate[2]}`]: aggregate[1] };
  if (!isPlainObject(part)) return part;
  return Object.fromEntries(Object.entries(part).map(([key, it]) => [key, withAggregatePaths(it)]));
}

/** Looks up each step of a path. One that leads through a collection must end with an aggregate. */
function valueAt(root: DrizzleModel, path: string): RelatedValue {
  const steps = path.split('.');
  const relations: string[] = [];
  let model = root;
  let many = false;
  while (model.relations.has(steps[0])) {
    const relation = model.relations.get(steps[0])!;
    relations.push(steps.shift()!);
    many ||= relation.many;
    model = relation.target();
  }
  const rest = steps.join('.');
  if (!many && model.columns.includes(rest)) return { relations, column: rest };
  if (many && rest === '_count') return { relations, aggregate: 'count' };
  const [, column, aggregate] = /^(.*)\._(count|min|max|avg|first)$/.exec(rest) ?? [];
  if (!many || !model.columns.includes(column)) throw unknownOrder(root, path);
  if (aggregate === 'first') return { relations, column };
  return { relations, column, aggregate: aggregate as RelatedValue['aggregate'] };
}

export function termsSql(
  finder: Finder,
  model: DrizzleModel,
  terms: readonly OrderTerm[],
): (columns: Aliased) => SQL[] {
  const { sql, database } = finder;
  const parts = terms.flatMap((term) => {
    const value = valueAt(model, term.property);
    const expression: Expression =
      value.relations.length > 0
        ? relatedValue(finder, model, value)
        : (columns) => sql`${columns[term.property]}`;
    return orderSuffixes(term, database).map(
      (suffix): Expression =>
        (columns) =>
          sql`${expression(columns)} ${sql.raw(suffix)}`,
    );
  });
  return (columns) => parts.map((part) => part(columns));
}

/** The parts of some SQL, where a part is a column, other SQL, or text that is not blank. */
function partsOf(item: SQLWrapper): unknown[] {
  const textOf = (chunk: unknown): string => [(chunk as StringChunk).value].flat().join('');
  return ((item as Partial<SQL>).queryChunks ?? [item])
    .map((it) => (kindOf(it) === 'StringChunk' ? textOf(it) : it))
    .filter((it) => it !== '');
}

/** Recognises a column of the table, `asc(column)` and `desc(column)`. */
function termOf(model: DrizzleModel, item: SQLWrapper): OrderTerm | undefined {
  const [column, suffix = ' asc', ...others] = partsOf(item);
  const property = model.columns.find((name) => model.tableColumns[name] === column);
  if (property === undefined || others.length > 0) return undefined;
  if (suffix !== ' asc' && suffix !== ' desc') return undefined;
  return { property, direction: suffix === ' asc' ? 'asc' : 'desc' };
}

function byTerms(finder: Finder, model: DrizzleModel, terms: readonly OrderTerm[]): Sorting {
  const ties = model.key.length > 0 ? keyTerms(model, terms) : [];
  return { terms, orderBy: termsSql(finder, model, [...terms, ...ties]) };
}

/** An order in Drizzle's own spelling: SQL, a list of it, or a callback that returns one of those. */
function bySql(finder: Finder, model: DrizzleModel, orderBy: unknown): Sorting {
  function itemsFor(columns: object): SQLWrapper[] {
    const result: unknown =
      typeof orderBy === 'function' ? orderBy(columns, finder.operators) : orderBy;
    const items: unknown[] = [result ?? []].flat();
    const expected = 'columns or SQL such as desc(posts.created), with nothing else among them';
    checkArgument(items.every(isSql), 'orderBy', expected, result);
    return items;
  }
  const items = itemsFor(finder.isVersion1 ? model.table : model.tableColumns);
  const terms = items.map((item) => termOf(model, item));
  if (terms.every((term) => term !== undefined)) return byTerms(finder, model, terms);
  const isUsable = !finder.isVersion1 || typeof orderBy === 'function';
  checkArgument(isUsable, 'orderBy', 'a callback if it has SQL, in Drizzle 1', orderBy);
  const end = partsOf(items.at(-1)!).at(-1);
  const endsDescending = typeof end === 'string' && /\bdesc(\s+nulls\s+\w+)?\s*$/i.test(end);
  const direction = endsDescending ? 'desc' : 'asc';
  const ties = model.key.map((property): OrderTerm => ({ property, direction }));
  const tiesSql = termsSql(finder, model, ties);
  return { orderBy: (columns) => [...itemsFor(columns), ...tiesSql(columns)] };
}

export function sortingOf(finder: Finder, model: DrizzleModel, orderBy: unknown): Sorting {
  const hasSql = typeof orderBy === 'function' || [orderBy].flat().some(isSql);
  if (hasSql) return bySql(finder, model, orderBy);
  return byTerms(finder, model, sortTerms(model, withAggregatePaths(orderBy)));
}

export function keysetFor(
  { database }: Finder,
  model: DrizzleModel,
  { terms }: Sorting,
): Order | undefined {
  if (!terms) return undefined;
  return keysetOf(model, terms, database, (name) => {
    if (!model.columns.includes(name)) return undefined;
    if (!database.exactTypes.test(sqlTypeOf(model, name))) return undefined;
    // A custom type may give the property another value than the column has.
    const { dataType } = model.tableColumns[name];
    const isUnchanged = !dataType.startsWith('custom');
    // The table may have nulls that the schema does not declare.
    return [{ name, nullable: true, property: isUnchanged ? name : undefined }];
  });
}
