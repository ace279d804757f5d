// What the differential test needs of one ORM. Each ORM has a folder beside this one, whose
// `subject.ts` exports `connect` and `ownCases`, and whose `differential.integration.spec.ts` lists where it runs.

export type DatabaseName = 'postgres' | 'mariadb' | 'sqlite';

/** One version of an ORM, with one driver, on one database. */
export interface Setup {
  /** The ORM's folder in test/orm. */
  orm: string;
  /** The package in test/orm/versions that has the ORM and its drivers. */
  version: string;
  database: DatabaseName;
  driver: string;
  /** The major version of Node that it needs, if the running one may be too old. */
  node?: number;
  /** The database is in the process, so it has one connection, which cannot be lost. */
  inProcess?: boolean;
  /** A regular expression for the names of the cases that apply to this version. Default: all. */
  cases?: string;
}

/** A filter in no ORM's spelling. */
export type Filter =
  | { column: string; operator: '=' | '<' | '>' | 'in' | 'is null'; value?: unknown }
  | { and: Filter[] }
  | { or: Filter[] }
  /** The related row passes, or for a collection, at least one of them does. */
  | { relation: string; filter: Filter };

/** A property or a dotted path through to-one relations, its direction, and where its nulls go. */
export type Term = [property: string, direction: 'asc' | 'desc', nulls?: 'first' | 'last'];

/** The relations to load, such as `{ owner: {}, notes: { replies: {} } }`. */
export type Relations = { [relation: string]: Relations };

/** Gives the third argument of the ORM's source for an entity of model.ts. */
export type SourceOf = (entity: string) => any;

/** Runs the SQL statements and then the work in one new transaction, and commits it. */
export type InTransaction = <T>(
  statements: string[],
  work: (sourceOf: SourceOf) => Promise<T>,
) => Promise<T>;

/**
 * What an application puts on its ORM. A subject has those that the ORM has a means for.
 * - `tenancy`: within `asTenant`, items of other tenants are not found.
 * - `soft deletion`: items and notes that have `deletedAt` are not found.
 * - `mask`: an owner's `phone` is `'***'` if `isPrivate`, and a note's `email` is always `'***'`.
 * - `hook`: an item's `total` is the sum of the `amount` of its loaded notes.
 * - `hidden`: an owner's `password` is not read by default.
 */
export type Rule = 'tenancy' | 'soft deletion' | 'mask' | 'hook' | 'hidden';

export interface Connection {
  /** `fromTypeOrm` or one of its kind. */
  from: (builder: any, view: any, source: any, query?: any) => any;
  sourceOf: SourceOf;
  /** The ORM's own `where` for a filter. */
  whereOf(entity: string, filter: Filter): unknown;
  /**
   * The ORM's ordinary `find`, with its default columns, and collections sorted by their key. It
   * must share no code with the source. `order` is total.
   */
  find(
    entity: string,
    query: { where?: unknown; order: Term[]; relations: Relations },
  ): Promise<any[]>;
  /** The SQL of every query that the ORM has sent, from its own log. A case may empty it. */
  logged: string[];
  /** Runs one SQL statement. */
  execute(sql: string): Promise<unknown>;
  /** On SQLite: the SQL literal that this ORM would store for a timestamp, or for a calendar date. */
  sqliteTime?(time: Date, isDay: boolean): string;
  /** By name: the ORM's own way, `typeorm-transactional` and `@nestjs-cls/transactional`. */
  transactions: Record<string, InTransaction>;
  /** The rules that this connection has. */
  rules: Rule[];
  /** Why this ORM's own order by a count also counts the children that `soft deletion` hides. */
  sortsByUnfilteredCount?: string;
  /** Calls `work` so that `sourceOf` and `find` in it are those of one tenant's request. */
  asTenant?<T>(tenant: number, work: () => T): T;
  close(): Promise<void>;
}

export interface ConnectOptions {
  setup: Setup;
  /** A URL, or for a database in the process, a path. */
  url: string;
  /** New domain classes, from model.ts. */
  entities: Record<string, any>;
  /** Whether the ORM gets the application's rules. */
  withRules: boolean;
  /** The most connections. */
  poolSize: number;
}

export type Connect = (options: ConnectOptions) => Promise<Connection>;
