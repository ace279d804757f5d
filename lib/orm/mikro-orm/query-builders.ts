import { isObject, type UnknownRecord } from '../../support/json.js';
import { joinCondition } from './join-condition.js';
import { holdsForeignKey, type MikroModel } from './model.js';
import type { Support } from './support.js';
import type { EntityManager, EntityMetadata, EntityProperty, QueryBuilder } from './types.js';

/** The option `filters` of `find`. */
export type Filters = boolean | string[] | Record<string, boolean | UnknownRecord> | undefined;

export interface QueryParts {
  readonly fields: readonly unknown[];
  /** Conditions whose values are as entities have them. Custom types still have to convert them. */
  readonly where: readonly UnknownRecord[];
  /** The conditions of filters, whose values are in their stored form already. */
  readonly filtered?: readonly UnknownRecord[];
  readonly groupBy?: readonly unknown[];
  readonly orderBy?: readonly UnknownRecord[];
  /**
   * The paths of to-one relations that are joined with their filters, so that a hidden target
   * counts as null. Each path comes after the one that leads to it.
   */
  readonly filteredJoins?: readonly string[];
}

/**
 * A query that is used once. It wraps the query builder, because in MikroORM 6 returning a builder
 * from an async function would run it.
 */
export interface Query {
  rows(limit?: number, offset?: number): Promise<UnknownRecord[]>;
  toSql(): { sql: string; params: unknown[] };
}

function sqlOf(builder: QueryBuilder): ReturnType<Query['toSql']> {
  // A raw fragment needs `?` as its placeholder. In MikroORM 6, `getQuery` gives `$1`, so Knex is
  // asked.
  const { sql, bindings } = builder.getKnexQuery?.().toSQL() ?? {
    sql: builder.getQuery(),
    bindings: builder.getParams(),
  };
  return { sql, params: [...bindings] };
}

/** The option `filters` as an object. */
export function asSwitches(filters: string[] | UnknownRecord): UnknownRecord {
  return Array.isArray(filters) ? Object.fromEntries(filters.map((it) => [it, true])) : filters;
}

/**
 * The option `filters` for a relation's entities. The relation may turn filters on or off itself.
 */
export function filtersBelow({ filters: own }: EntityProperty, filters: Filters): Filters {
  if (typeof own !== 'object' || typeof filters !== 'object') return filters ?? own;
  return { ...asSwitches(own), ...asSwitches(filters) } as Filters;
}

/** Whether a condition is not empty. Symbol keys count, since MikroORM 7 uses them for raw SQL. */
export function hasMembers(condition: unknown): condition is UnknownRecord {
  return isObject(condition) && Reflect.ownKeys(condition).length > 0;
}

/** MikroORM marks the condition of a filter that has the option `strict`. */
function isStrict(condition: UnknownRecord): boolean {
  return [condition, ...((condition.$and ?? []) as UnknownRecord[])].some((it) => it.__strict);
}

/** Makes query builders that apply the application's filters as `find` does. */
export class QueryBuilders {
  constructor(
    readonly em: EntityManager,
    readonly filters: Filters,
    readonly support: Support,
  ) {}

  withFilters(filters: Filters): QueryBuilders {
    return new QueryBuilders(this.em, filters, this.support);
  }

  columnSql(alias: string): (name: string) => string {
    return (name) => this.em.getPlatform().quoteIdentifier(`${alias}.${name}`);
  }

  /**
   * The conditions of all filters that can hide a row. Those include the filters of related
   * entities: `find` leaves out a row if a filter hides the target of one of its required
   * relations.
   * @param backLink The relation to the parent, which has passed its filters already.
   */
  async filterConditions(
    model: MikroModel,
    filters: Filters,
    backLink?: string,
  ): Promise<UnknownRecord[]> {
    const conditions = await this.#ownConditions(model.metadata, filters);
    if (!this.#filtersRelations()) return conditions;
    for (const relation of model.metadata.relations as EntityProperty[]) {
      const { name, nullable, embedded, polymorphic, targetMeta } = relation;
      if (!holdsForeignKey(relation) || embedded || polymorphic || name === backLink) continue;
      const [passes] = await this.#ownConditions(targetMeta!, filtersBelow(relation, filters));
      if (passes && !nullable) conditions.push({ [name]: passes });
      else if (passes && isStrict(passes)) {
        conditions.push({ $or: [{ [name]: null }, { [name]: passes }] });
      }
    }
    return conditions;
  }

  async select(metadata: EntityMetadata, alias: string, parts: QueryParts): Promise<Query> {
    const { em } = this;
    const builder = em.createQueryBuilder<UnknownRecord>(
      this.#nameOf(metadata),
      alias as never,
    ) as QueryBuilder;
    // The builder's pagination sorts a root by the smallest value among its joined rows, and `find`
    // does not.
    builder.setFlag('DISABLE_PAGINATE' as never).cache(false);
    builder.select(parts.fields as never);
    const { isAtLeast66 } = this.support;
    const { filteredJoins = [] } = parts;
    // Before 6.6, the joins that `where` adds may get no filters. It reuses these if they come
    // first.
    if (!isAtLeast66) await this.#joinFiltered(builder, metadata, filteredJoins);
    for (const condition of parts.where.filter(hasMembers)) builder.andWhere(condition);
    builder.unsetFlag('CONVERT_CUSTOM_TYPES' as never);
    for (const condition of parts.filtered ?? []) builder.andWhere(condition);
    if (isAtLeast66) await this.#joinFiltered(builder, metadata, filteredJoins);
    builder.groupBy((parts.groupBy ?? []) as never).orderBy((parts.orderBy ?? []) as never);
    if (this.support.filtersJoins) await builder.applyJoinedFilters(em, this.filters);
    return {
      rows: (limit, offset) =>
        (limit ? builder.limit(limit, offset) : builder)
          .execute<UnknownRecord[]>()
          .catch((error: Error) => {
            // `find` throws MikroORM's own exceptions, which the application may catch.
            throw em.getDriver().convertException(error);
          }),
      toSql: () => sqlOf(builder),
    };
  }

  /** The conditions of the filters on the entity itself. */
  async #ownConditions(metadata: EntityMetadata, filters: Filters): Promise<UnknownRecord[]> {
    const { em } = this;
    const entity = this.#nameOf(metadata);
    const options = { schema: em.schema, filters };
    const condition = await em.applyFilters(entity, {}, filters ?? {}, 'read', options);
    return hasMembers(condition) ? [condition] : [];
  }

  /** MikroORM 6 knows an entity by its name, and MikroORM 7 by its class. */
  #nameOf({ className, class: entity }: EntityMetadata): string {
    return ('getKnex' in this.em ? className : entity) as string;
  }

  async #joinFiltered(
    builder: QueryBuilder,
    root: EntityMetadata,
    paths: readonly string[],
  ): Promise<void> {
    if (this.em.config.get('filtersOnRelations') === false) return;
    const joined = new Map([['', { alias: builder.alias as string, metadata: root }]]);
    for (const path of paths) {
      const steps = path.split('.');
      const parent = joined.get(steps.slice(0, -1).join('.'));
      const relation = parent?.metadata.properties[steps.at(-1)!];
      if (!relation || !this.#joinsWithFilters(relation)) continue;
      const metadata = relation.targetMeta!;
      const alias = `dtokit_join_${joined.size}`;
      const [passes] = await this.#ownConditions(metadata, filtersBelow(relation, this.filters));
      if (!passes && !paths.some((it) => it.startsWith(`${path}.`))) continue;
      const condition = joinCondition(metadata, alias, passes ?? {}, this.support);
      if (!condition) continue;
      builder.leftJoin(`${parent.alias}.${relation.name}`, alias, condition);
      joined.set(path, { alias, metadata });
    }
  }

  /** Without `autoJoinRefsForFilters`, `find` filters only the joins that load a relation. */
  #joinsWithFilters(relation: EntityProperty): boolean {
    const { config } = this.em;
    if (config.get('autoJoinRefsForFilters') || !holdsForeignKey(relation)) return true;
    return (relation.strategy ?? config.get('loadStrategy')) !== 'select-in';
  }

  /** Whether the configuration lets `find` apply filters to to-one relations. */
  #filtersRelations(): boolean {
    const { config } = this.em;
    return config.get('autoJoinRefsForFilters') && config.get('filtersOnRelations') !== false;
  }
}
