// Drizzle documents `findMany`, but no way from `db.query.posts` to its table, its relations or its
// connection. This file has those private members, and checks them.
import type { Column, SQL, SQLWrapper, Table } from 'drizzle-orm';
import { checkArgument, type DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import {
  MYSQL,
  POSTGRES,
  SQLITE,
  unsupportedDatabase,
  unsupportedVersion,
  type Database,
} from '../source/databases.js';

export type Columns = Readonly<Record<string, Column>>;

export interface TableConfig {
  /** The name in `db.query`, in Drizzle 0.45. */
  readonly tsName?: string;
  /** The same in Drizzle 1. */
  readonly name?: string;
  readonly relations: Readonly<Record<string, UnknownRecord>>;
}

export interface DriverSession {
  readonly client?: unknown;
  /** The transaction of libSQL. */
  readonly tx?: unknown;
  /** Runs SQL in Drizzle 1. */
  objects?(query: SQL): UnknownRecord[] | PromiseLike<UnknownRecord[]>;
  /** Runs SQL on SQLite in Drizzle 0.45. */
  all?(query: SQL): UnknownRecord[] | PromiseLike<UnknownRecord[]>;
  /** Runs SQL on MySQL in Drizzle 0.45. */
  execute?(query: SQL): PromiseLike<[UnknownRecord[]] | { rows: UnknownRecord[] }>;
}

/** A member of `db.query`. */
export interface QueryBuilder {
  readonly table: Table;
  readonly tableConfig: TableConfig;
  readonly schema: Readonly<Record<string, TableConfig>>;
  /** The tables by name, in Drizzle 0.45. */
  readonly fullSchema?: Readonly<Record<string, Table>>;
  readonly session: DriverSession;
  findMany(
    config: object,
  ): PromiseLike<UnknownRecord[]> & SQLWrapper & { toSQL(): unknown; config?: unknown };
}

const ENTITY_KIND = Symbol.for('drizzle:entityKind');

/** The name that Drizzle gives the class of one of its objects. A minifier does not change it. */
export function kindOf(value: unknown): string {
  const type = isObject(value) ? (value.constructor as { [ENTITY_KIND]?: string }) : undefined;
  return type?.[ENTITY_KIND] ?? '';
}

export function unsupportedDrizzle(found: string): DtoKitError {
  return unsupportedVersion('fromDrizzle', 'Drizzle 0.45 and 1', found);
}

const BUILDER_KIND = /^(\w+?)(?:Async)?RelationalQueryBuilder(V\d+)?$/;
const DATABASES: Record<string, Database | undefined> = {
  Pg: POSTGRES,
  MySql: MYSQL,
  SQLite: SQLITE,
};

export interface Dialect {
  readonly database: Database;
  readonly isVersion1: boolean;
}

/** It throws unless `source` is a query builder with all the members that this package uses. */
export function dialectOf(source: unknown): Dialect {
  const kind = BUILDER_KIND.exec(kindOf(source));
  checkArgument(
    kind,
    'The source',
    'a relational query of Drizzle, such as db.query.posts',
    source,
  );
  const database = DATABASES[kind[1]];
  if (!database) throw unsupportedDatabase('fromDrizzle', kind[1]);
  const isVersion1 = kind[2] === 'V2';
  const members = ['table', 'tableConfig', 'schema', 'session', ...(kind[2] ? [] : ['fullSchema'])];
  const missing = members.find((name) => !isObject((source as UnknownRecord)[name]));
  if (missing) throw unsupportedDrizzle(`a query builder without ${missing}`);
  if (kind[2] && !isVersion1) throw unsupportedDrizzle(kind[0]);
  const dialect = { database, isVersion1 };
  const method = sqlMethodOf(dialect);
  if (database !== POSTGRES && !(source as QueryBuilder).session[method]) {
    throw unsupportedDrizzle(`a session without ${method}`);
  }
  return dialect;
}

function sqlMethodOf({ database, isVersion1 }: Dialect): 'objects' | 'all' | 'execute' {
  if (isVersion1) return 'objects';
  return database === SQLITE ? 'all' : 'execute';
}

/** Runs SQL on MySQL or SQLite, as `db.execute` and `db.all` do. */
export async function runSql(
  session: DriverSession,
  dialect: Dialect,
  query: SQL,
): Promise<UnknownRecord[]> {
  const method = sqlMethodOf(dialect);
  if (method !== 'execute') return session[method]!(query);
  const result = await session.execute!(query);
  return Array.isArray(result) ? result[0] : result.rows;
}

/** Whether the application has put a function of its own in the place of `findMany`. */
export function isWrapped(builder: QueryBuilder): boolean {
  return builder.findMany !== (Object.getPrototypeOf(builder) as QueryBuilder).findMany;
}

/**
 * The builder for a table on the same connection or transaction. It has Drizzle's own `findMany`,
 * since a wrapper around that of one table does not apply to the relations in `with` either.
 */
export function builderFor(
  builder: QueryBuilder,
  { table, tableConfig }: Pick<QueryBuilder, 'table' | 'tableConfig'>,
): QueryBuilder {
  const prototype = Object.getPrototypeOf(builder) as QueryBuilder;
  const own = { table, tableConfig, findMany: prototype.findMany };
  return Object.assign(Object.create(prototype) as QueryBuilder, builder, own);
}
