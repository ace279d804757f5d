import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';

/** Without `nulls`, they go where the database puts them. */
export type Direction = 'asc' | 'desc' | `${'asc' | 'desc'} nulls ${'first' | 'last'}`;

/**
 * Properties with their directions, the most significant first. A direction is checked at run time,
 * because TypeScript widens it to `string` in a variable.
 */
export type OrderBy<Property extends string> =
  | { readonly [P in Property]?: Direction | (string & {}) }
  | readonly { readonly [P in Property]?: Direction | (string & {}) }[];

/** A property of an entity, or a dotted path into an embedded object or a to-one relation. */
export type PropertyOf<Entity> = (keyof Entity & string) | `${keyof Entity & string}.${string}`;

/** A column that rows can be sorted by. */
export interface Column {
  readonly name: string;
  readonly nullable: boolean;
  /** The property of an item that holds the column's value unchanged, if there is one. */
  readonly property?: string;
}

export interface SortColumn extends Column {
  readonly direction: 'asc' | 'desc';
  readonly nulls: 'first' | 'last';
  readonly isKey: boolean;
}

/** An order with no ties, since it has every column of the key. */
export type Order = readonly SortColumn[];

/** What must be known about a table to sort its rows. */
export interface Sortable {
  readonly key: readonly Column[];
  /** Where the database sorts nulls unless it is told. */
  readonly nulls: 'largest' | 'smallest';
  columnsOf(property: string): readonly Column[];
}

/** One property of an order. A path into an embedded object or a relation has dots. */
export interface OrderTerm {
  readonly property: string;
  readonly direction: 'asc' | 'desc';
  /** Absent if the nulls go where the database puts them. */
  readonly nulls?: 'first' | 'last';
}

const DIRECTION = /^(asc|desc)(?:[ _]nulls[ _](first|last))?$/;

export function refusedOrder(subject: string, reason: string): DtoKitError {
  const message = `Cannot read each row exactly once in the order of ${subject}: ${reason}`;
  return new DtoKitError('INVALID_ARGUMENT', message);
}

/**
 * A direction as text. It may be given as `1` or `-1`, as Prisma's `{ sort, nulls }`, or as
 * TypeORM's `{ direction, nulls }`.
 */
function directionText(direction: unknown): string {
  if (direction === 1 || direction === -1) return direction === 1 ? 'asc' : 'desc';
  if (!isObject(direction)) return typeof direction === 'string' ? direction : '';
  const { sort, direction: way = sort ?? 'asc', nulls, ...others } = direction;
  if (Object.keys(others).length > 0) return '';
  return directionText(way) + (nulls === undefined ? '' : ` nulls ${String(nulls)}`);
}

export function orderTerm(property: string, direction: unknown): OrderTerm {
  const parts = DIRECTION.exec(directionText(direction).toLowerCase());
  const expected = "'asc' or 'desc', which ' nulls first' or ' nulls last' may follow";
  checkArgument(parts, `orderBy.${property}`, expected, direction);
  return {
    property,
    direction: parts[1] as OrderTerm['direction'],
    nulls: parts[2] as OrderTerm['nulls'],
  };
}

/**
 * Flattens an `orderBy` into its terms.
 * @param isColumn Whether a path ends at a column. An object there is a direction, and not a nested
 * order.
 */
export function orderTerms(orderBy: unknown, isColumn: (path: string) => boolean): OrderTerm[] {
  function termsIn(part: unknown, prefix: string): OrderTerm[] {
    if (Array.isArray(part)) return part.flatMap((item) => termsIn(item, prefix));
    checkArgument(isObject(part), 'orderBy', "an object such as { created: 'desc' }", part);
    return Object.entries(part).flatMap(([name, direction]) => {
      if (direction === undefined) return [];
      const path = prefix + name;
      const leadsOn = isObject(direction) && !isColumn(path);
      return leadsOn ? termsIn(direction, `${path}.`) : [orderTerm(path, direction)];
    });
  }
  return termsIn(orderBy ?? {}, '');
}

/** The order that was asked for, with the key's columns added to break ties. */
export function totalOrder(terms: readonly OrderTerm[], sortable: Sortable): Order {
  const order: SortColumn[] = [];
  const lacks = (column: Column): boolean => !order.some(({ name }) => name === column.name);

  function add(column: Column, direction: 'asc' | 'desc', nulls?: 'first' | 'last'): void {
    const isKey = sortable.key.some(({ name }) => name === column.name);
    const endsWithNulls = (direction === 'asc') === (sortable.nulls === 'largest');
    const usual = endsWithNulls ? 'last' : 'first';
    const nullable = column.nullable && !isKey;
    order.push({ ...column, direction, nulls: nulls ?? usual, nullable, isKey });
  }

  for (const { property, direction, nulls } of terms) {
    for (const column of sortable.columnsOf(property).filter(lacks)) {
      add(column, direction, nulls);
    }
  }
  // With one direction throughout, an ordinary index serves the order, forwards or backwards.
  const direction = order.at(-1)?.direction ?? 'asc';
  for (const column of sortable.key.filter(lacks)) {
    add(column, direction);
  }
  return order;
}
