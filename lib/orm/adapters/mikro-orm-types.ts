import type { Bag } from '../../support/json.js';

// The parts of MikroORM that are used, so that it need not be installed to compile this package.

export interface CustomType {
  readonly convertToJSValueSQL?: unknown;
  convertToDatabaseValue(value: unknown, platform: Platform): unknown;
  convertToJSValue(value: unknown, platform: Platform, context: object): unknown;
}

export interface EntityProperty {
  readonly name: string;
  readonly kind: 'scalar' | 'embedded' | 'm:1' | '1:1' | '1:m' | 'm:n';
  readonly fieldNames?: readonly string[];
  readonly owner?: boolean;
  readonly mapToPk?: boolean;
  readonly mappedBy?: string;
  readonly eager?: boolean;
  readonly persist?: boolean;
  readonly formula?: unknown;
  readonly ref?: boolean;
  readonly getter?: boolean;
  readonly setter?: boolean;
  readonly accessor?: unknown;
  readonly where?: unknown;
  readonly filters?: unknown;
  readonly customType?: CustomType;
  readonly runtimeType: string;
  readonly orderBy?: object;
  readonly fixedOrder?: boolean;
  /** On an embedded property: it is stored as JSON in one column. */
  readonly object?: boolean;
  /** On a property of an embeddable: the property that holds it, and its name there. */
  readonly embedded?: readonly [holder: string, name: string];
  readonly targetMeta?: EntityMetadata;
}

export interface EntityMetadata {
  readonly className: string;
  readonly primaryKeys: readonly string[];
  readonly props: readonly EntityProperty[];
  readonly properties: Readonly<Record<string, EntityProperty>>;
  readonly root: EntityMetadata;
  readonly discriminatorColumn?: string;
  readonly forceConstructor?: boolean;
}

export interface KnexQuery {
  clone(): this;
  clearSelect(): this;
  select(columns: unknown): this;
  whereRaw(sql: string, parameters: unknown[]): this;
  toSQL(): { readonly sql: string };
  groupByRaw(sql: string): this;
  orderByRaw(sql: string): this;
  limit(count: number): this;
}

export interface QueryBuilder {
  select(fields: string | readonly string[]): this;
  where(condition: unknown): this;
  applyFilters(): Promise<void>;
  applyJoinedFilters?(em: EntityManager, filters: undefined): Promise<void>;
  getKnexQuery(): KnexQuery;
}

export interface Platform {
  quoteIdentifier(name: string): string;
  parseDate(value: unknown): Date;
}

export interface Driver {
  find(...args: unknown[]): Promise<Bag[]>;
}

export interface EntityManager {
  driver: Driver;
  readonly config: { get(option: string): unknown };
  getEventManager(): { hasListeners(event: string, metadata: EntityMetadata): boolean };
  fork(options: { keepTransactionContext: boolean }): EntityManager;
  isInTransaction(): boolean;
  getMetadata(): { find(className: string): EntityMetadata | undefined };
  getPlatform(): Platform;
  getKnex?(): { raw(sql: string): unknown; readonly client: { readonly dialect?: string } };
  createQueryBuilder(className: string, alias: string): QueryBuilder;
  execute(query: KnexQuery): Promise<Bag[]>;
  find(className: string, where: unknown, options: object): Promise<Bag[]>;
  /** What `populate` uses. Unlike that, it can be kept from loading eager relations. */
  getEntityLoader(): {
    populate(className: string, entities: Bag[], hints: object[], options: object): Promise<void>;
  };
}

export interface Repository {
  getEntityManager(): EntityManager;
  getEntityName(): string;
}

export interface Entity {
  readonly __meta: EntityMetadata;
  readonly __helper: { readonly __em: EntityManager };
}
