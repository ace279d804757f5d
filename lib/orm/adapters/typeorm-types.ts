import type { Bag } from '../../support/json.js';

// The parts of TypeORM that are used, so that it need not be installed to compile this package.

export interface ColumnMetadata {
  readonly propertyPath: string;
  readonly databaseName: string;
  /** The class that declares it. */
  readonly target: unknown;
  readonly transformer?: unknown;
  /** A join column or a discriminator that has no property of its own. */
  readonly isVirtual: boolean;
  /** A `@VirtualColumn`. */
  readonly isVirtualProperty: boolean;
  getEntityValue(entity: Bag): unknown;
  setEntityValue(entity: Bag, value: unknown): void;
}

export interface RelationMetadata {
  readonly propertyPath: string;
  readonly isOneToMany: boolean;
  readonly isManyToMany: boolean;
  readonly isWithJoinColumn: boolean;
  readonly joinColumns: readonly ColumnMetadata[];
  readonly inverseEntityMetadata: EntityMetadata;
  setEntityValue(entity: Bag, value: unknown): void;
}

export interface EntityMetadata {
  readonly name: string;
  readonly target: unknown;
  readonly columns: readonly ColumnMetadata[];
  readonly primaryColumns: readonly ColumnMetadata[];
  readonly discriminatorColumn?: ColumnMetadata;
  readonly discriminatorValue?: unknown;
  readonly relations: readonly RelationMetadata[];
  readonly childEntityMetadatas: readonly EntityMetadata[];
  create(runner: QueryRunner | undefined, options: { fromDeserializer: boolean }): Bag;
}

export interface QueryBuilder {
  readonly expressionMap: { readonly joinAttributes: readonly unknown[] };
  setFindOptions(options: object): this;
  select(selection: string[]): this;
  addSelect(selection: string, alias: string): this;
  leftJoin(relation: string, alias: string): this;
  andWhere(sql: string): this;
  setParameter(name: string, value: unknown): this;
  setParameters(parameters: Bag): this;
  orderBy(): this;
  addOrderBy(sql: string, direction?: string, nulls?: string): this;
  limit(count: number): this;
  cache(enabled: boolean): this;
  getQuery(): string;
  getParameters(): Bag;
  getRawMany(): Promise<Bag[]>;
}

export interface QueryRunner {
  readonly broadcaster: {
    broadcast(event: 'Load', metadata: EntityMetadata, entities: unknown[]): Promise<void>;
  };
  release(): Promise<void>;
}

export interface Driver {
  escape(name: string): string;
  preparePersistentValue(value: unknown, column: ColumnMetadata): unknown;
  prepareHydratedValue(value: unknown, column: ColumnMetadata): unknown;
}

export interface DataSource {
  readonly options: { readonly type: string };
  readonly driver: Driver;
  createQueryRunner(): QueryRunner;
}

export interface Repository {
  readonly metadata: EntityMetadata;
  readonly manager: {
    /** Since TypeORM 1. */
    readonly dataSource?: DataSource;
    readonly connection: DataSource;
    readonly queryRunner?: QueryRunner;
    createQueryBuilder(target: unknown, alias: string): QueryBuilder;
  };
}
