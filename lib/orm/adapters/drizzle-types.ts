import type { Bag } from '../../support/json.js';

// The parts of Drizzle that are used, so that it need not be installed to compile this package.

export interface DrizzleColumn {
  readonly name: string;
  readonly dataType: string;
  getSQLType(): string;
  mapFromDriverValue(value: unknown): unknown;
}

export type Columns = Readonly<Record<string, DrizzleColumn>>;

export interface Sql {
  as(alias: string): unknown;
}

export interface SqlTag {
  (text: TemplateStringsArray, ...values: unknown[]): Sql;
  raw(text: string): Sql;
  param(value: unknown, encoder?: DrizzleColumn): unknown;
  join(parts: unknown[], separator: Sql): Sql;
}

interface Operators {
  readonly sql: SqlTag;
  readonly and: (...parts: (Sql | undefined)[]) => Sql | undefined;
}

export interface QueryConfig {
  readonly columns: Readonly<Record<string, true>>;
  readonly with: Readonly<Record<string, QueryConfig>>;
  readonly extras?: (columns: Columns, operators: Pick<Operators, 'sql'>) => Bag;
  readonly where?: (columns: Columns, operators: Operators) => Sql | undefined;
  readonly orderBy?: (columns: Columns, operators: Pick<Operators, 'sql'>) => unknown[];
  readonly limit?: number;
}

interface TableConfig {
  readonly tsName: string;
  readonly columns: Columns;
  readonly primaryKey: readonly DrizzleColumn[];
  readonly relations: Readonly<Record<string, { readonly referencedTable: object }>>;
}

export type RawRow = readonly unknown[];

/** A column, an extra or a relation of a query. */
export interface Cell {
  readonly tsKey: string;
  /** The cells of a relation's rows. */
  readonly selection: readonly Cell[];
}

interface Session {
  /** Of `pg`'s clients, only a `Pool` counts idle connections. */
  readonly client?: { readonly idleCount?: number };
  prepareQuery(
    query: object,
    fields: undefined,
    name: undefined,
    givesArrays: true,
    map: (rows: RawRow[]) => RawRow[],
  ): { execute(): Promise<RawRow[]> };
}

export interface RelationalQuery {
  readonly fullSchema: Bag;
  readonly schema: Readonly<Record<string, TableConfig>>;
  readonly tableConfig: TableConfig;
  readonly session: Session;
  findMany(config: QueryConfig): {
    _toSQL(): { query: { selection: readonly Cell[] }; builtQuery: object };
  };
}
