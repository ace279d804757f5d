import type { asc, desc, sql, SQL, SQLWrapper } from 'drizzle-orm';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject, isPlainObject, type UnknownRecord } from '../../support/json.js';
import type { Database } from '../source/databases.js';
import type { DrizzleModel } from './model.js';
import {
  builderFor,
  isWrapped,
  unsupportedDrizzle,
  kindOf,
  type Dialect,
  type QueryBuilder,
} from './query-builder.js';

/** The columns of a table under the alias that it has in a query. */
export type Aliased = Readonly<Record<string, SQLWrapper>>;

export type Expression = (columns: Aliased) => SQL;

export interface Operators {
  readonly sql: typeof sql;
  readonly asc: typeof asc;
  readonly desc: typeof desc;
}

/** The argument of `findMany`, in one spelling for both versions of Drizzle. */
export interface Find {
  readonly columns?: readonly string[];
  readonly extras?: Readonly<Record<string, Expression>>;
  readonly with?: Readonly<Record<string, Find>>;
  /** The application's own filters, of which any may be undefined. */
  readonly filters?: readonly unknown[];
  readonly condition?: Expression;
  readonly orderBy?: (columns: Aliased) => SQLWrapper[];
  readonly limit?: number;
  readonly offset?: number;
}

const EMPTY_FILTER = Symbol.for('drizzle:EmptyFilter');

export function isSql(value: unknown): value is SQLWrapper {
  return isObject(value) && typeof value.getSQL === 'function';
}

function mapValues<From, To>(
  record: Readonly<Record<string, From>> = {},
  map: (value: From, name: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([name, it]) => [name, map(it, name)]));
}

/**
 * The operators are cached by the builder's class, since an application may have two copies of
 * Drizzle.
 */
const operatorsByClass = new WeakMap<object, Operators>();

/** This package does not import Drizzle, so it takes the operators that a callback is given. */
function operatorsOf(builder: QueryBuilder): Operators {
  const type = builder.constructor;
  function orderBy(_: unknown, operators: Operators): [] {
    operatorsByClass.set(type, operators);
    return [];
  }
  if (!operatorsByClass.has(type)) builderFor(builder, builder).findMany({ orderBy }).toSQL();
  return operatorsByClass.get(type)!;
}

/** Writes the relational queries of one connection or transaction. It sends none. */
export class Finder implements Dialect {
  readonly database: Database;
  readonly isVersion1: boolean;
  readonly operators: Operators;
  readonly sql: typeof sql;

  constructor(
    readonly builder: QueryBuilder,
    dialect: Dialect,
  ) {
    this.database = dialect.database;
    this.isVersion1 = dialect.isVersion1;
    this.operators = operatorsOf(builder);
    this.sql = this.operators.sql;
  }

  /** A query for the source's roots, through the `findMany` that the application gave. */
  roots(find: Find): PromiseLike<UnknownRecord[]> {
    return isWrapped(this.builder)
      ? this.#throughWrapper(find)
      : this.builder.findMany(this.#configOf(find));
  }

  related(model: DrizzleModel, find: Find): PromiseLike<UnknownRecord[]> & SQLWrapper {
    const { builder } = this;
    // With `around`, the database may be another one than the model was taken from.
    const tableConfig = builder.schema[model.name] ?? model.tableConfig;
    return builderFor(builder, { table: model.table, tableConfig }).findMany(this.#configOf(find));
  }

  list(parts: readonly SQLWrapper[], separator = ', '): SQL {
    return this.sql.join([...parts], this.sql.raw(separator));
  }

  /**
   * Refuses a filter in the other version's spelling. Drizzle 1 would ignore a callback, and 0.45
   * would send text as a parameter.
   */
  checkFilter(name: string, filter: unknown): void {
    if (this.isVersion1 ? filter === undefined : !filter) return;
    if (this.isVersion1) {
      const expected = 'an object in Drizzle 1, with SQL or a callback under RAW';
      checkArgument(isPlainObject(filter) || filter === EMPTY_FILTER, name, expected, filter);
    } else {
      const expected =
        'SQL such as eq(posts.id, 1), or a callback that returns it, in Drizzle 0.45';
      checkArgument(isSql(filter) || typeof filter === 'function', name, expected, filter);
    }
  }

  /**
   * The wrapper gets the application's `where` as it was written, or none, so that its defaults apply
   * as they do for `findMany`. The batch's condition and the order are then set on the query that it
   * returns, where it cannot drop or change them.
   */
  #throughWrapper({
    filters = [],
    condition,
    orderBy,
    ...rest
  }: Find): PromiseLike<UnknownRecord[]> {
    const [where] = filters;
    const options = { ...this.#configOf(rest), ...(where !== undefined && { where }) };
    const query = this.builder.findMany(options);
    if (!kindOf(query).includes('RelationalQuery')) {
      // Such a wrapper may mask rows, but it would not see all their columns and relations.
      Promise.resolve(query).catch(() => {});
      const message =
        "A wrapper of findMany may change the options, but must return Drizzle's own query, without await or then. Change values with compute in the view, or with a custom column type.";
      throw new DtoKitError('INVALID_SOURCE', message);
    }
    const { config } = query;
    if (!isObject(config)) throw unsupportedDrizzle('a query without config');
    const narrowed = condition && {
      where: this.#configOf({ filters: [config.where], condition }).where,
    };
    query.config = { ...config, orderBy, ...narrowed };
    return query;
  }

  #configOf(find: Find): UnknownRecord {
    const { columns = [], extras, condition, orderBy, limit, offset } = find;
    const filters = find.filters?.filter((filter) => filter !== undefined) ?? [];
    const config: UnknownRecord = {
      columns: Object.fromEntries(columns.map((name) => [name, true])),
      with: mapValues(find.with, (child) => this.#configOf(child)),
      extras: this.isVersion1
        ? extras
        : (aliased: Aliased) => mapValues(extras, (extra, name) => extra(aliased).as(name)),
      orderBy,
      limit,
      offset: offset || undefined,
    };
    if (filters.length === 0 && !condition) return config;
    config.where = this.isVersion1
      ? this.#objectWhere(condition ? [...filters, { RAW: condition }] : filters)
      : this.#sqlWhere(condition ? [...filters, condition] : filters);
    return config;
  }

  #objectWhere(filters: readonly unknown[]): unknown {
    return filters.length === 1 ? filters[0] : { AND: filters };
  }

  #sqlWhere(filters: readonly unknown[]): (columns: Aliased, operators: object) => SQL | undefined {
    return (columns, operators) => {
      const parts = filters
        .map((filter): unknown =>
          typeof filter === 'function' ? filter(columns, operators) : filter,
        )
        // As in `findMany`, a callback that returns nothing filters nothing.
        .filter(Boolean)
        .map((part) => {
          checkArgument(isSql(part), 'The result of where', 'SQL or undefined', part);
          // Drizzle adds no brackets around raw SQL that has an `or`.
          return this.sql`(${part})`;
        });
      return parts.length > 0 ? this.list(parts, ' and ') : undefined;
    };
  }
}
