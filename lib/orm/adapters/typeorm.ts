import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import { checkArgument } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import { hasKey, type Condition } from '../keyset/condition.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import type { Column, Order, PropertyOf } from '../keyset/order.js';
import { modelCache, planOfEdge, type Adapter, type Edge, type Plan } from '../plan/model.js';
import { PropertyPath } from '../plan/paths.js';
import { checkPostgres, viewSource, type OrmQuery } from '../plan/view-source.js';
import { conditionSql, textAlias, textValues } from './sql.js';
import { EntityReader } from './typeorm-entities.js';
import { describeEntity, type TypeOrmModel } from './typeorm-model.js';
import type { DataSource, EntityMetadata, QueryBuilder, Repository } from './typeorm-types.js';

/** A TypeORM `Repository`. */
export interface TypeOrmRepository {
  readonly metadata: object;
  findBy(where: never): Promise<readonly object[]>;
}

const ROOT = 't';
const FILTERED = 'filtered';

/**
 * A page takes one query, which joins only to-one relations, so that the limit counts roots. Each
 * collection takes one more, so that two collections never multiply their rows.
 */
class TypeOrmAdapter implements Adapter<TypeOrmModel> {
  readonly root: TypeOrmModel;
  readonly nests = 'to-one';
  readonly largestPage = 4000;
  readonly hasPool: boolean;
  readonly #dataSource: DataSource;

  constructor(
    private readonly repository: Repository,
    private readonly where: unknown,
  ) {
    this.root = modelCache(describeEntity)(repository.metadata);
    this.#dataSource = repository.manager.dataSource ?? repository.manager.connection;
    checkPostgres('fromTypeOrm', this.#dataSource.options.type === 'postgres');
    this.hasPool = !repository.manager.queryRunner;
  }

  sortColumns(property: string): Column[] | undefined {
    const { columns, relations } = this.root.metadata;
    const relation = relations.find((it) => it.propertyPath === property && it.isWithJoinColumn);
    const found = relation?.joinColumns ?? columns.filter((it) => it.propertyPath === property);
    if (found.length === 0 || found[0].isVirtualProperty) return undefined;
    return found.map(({ databaseName, transformer }) => ({
      name: databaseName,
      // The table may have nulls that the entity does not declare.
      nullable: true,
      property: relation || transformer ? undefined : property,
    }));
  }

  async readPage(
    plan: Plan<TypeOrmModel>,
    order: Order,
    { condition, sortBy, limit }: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    const query = this.#filteredRoots().limit(limit);
    if (condition) this.#addCondition(query, condition);
    const reader = this.#select(query, plan);
    order.forEach(({ name }, at) => {
      query.addSelect(`cast(${this.#columnSql(name)} as text)`, textAlias(at));
    });
    for (const { name, direction, nulls } of sortBy) {
      const placement = `NULLS ${nulls.toUpperCase()}`;
      query.addOrderBy(this.#columnSql(name), direction.toUpperCase(), placement);
    }
    const rows = await query.getRawMany();
    const items = rows.map((row) => reader.read([row])!);
    await this.#announce(this.root.metadata, items);
    return items.map((item, at) => ({ item, values: textValues(order, rows[at]) }));
  }

  keyOf({ metadata }: TypeOrmModel, row: Bag): unknown[] {
    return metadata.primaryColumns.map((column) =>
      this.#dataSource.driver.preparePersistentValue(column.getEntityValue(row), column),
    );
  }

  async loadEdge(
    model: TypeOrmModel,
    edge: Edge<TypeOrmModel>,
    parents: readonly Bag[],
  ): Promise<Bag[]> {
    const columns = model.metadata.primaryColumns.map((column) => column.databaseName);
    const keys = parents.map((parent) => this.keyOf(model, parent));
    const query = this.#query(model, ROOT);
    this.#addCondition(query, hasKey(columns, keys));
    const reader = this.#select(query, planOfEdge(model, edge));
    const rows = reader.readAll(await query.getRawMany());
    // These copies of the parents have only keys, so only the children are shown to listeners.
    const path = new PropertyPath(edge.path);
    const children = rows.flatMap((row) => path.get(row) ?? []);
    await this.#announce(edge.plan.model.metadata, children);
    return rows;
  }

  #filteredRoots(): QueryBuilder {
    const direct = this.#query(this.root, ROOT, this.where);
    if (direct.expressionMap.joinAttributes.length === 0) return direct;
    // A filter on a collection finds a root once for each child, so it goes into a subquery.
    const keySql = (alias: string): string[] =>
      this.root.metadata.primaryColumns.map((it) => this.#columnSql(it.databaseName, alias));
    const keys = this.#query(this.root, FILTERED, this.where).select(keySql(FILTERED));
    return this.#query(this.root, ROOT)
      .andWhere(`(${keySql(ROOT).join(', ')}) in (${keys.getQuery()})`)
      .setParameters(keys.getParameters());
  }

  /** A query that selects nothing yet, and has none of the entity's default order. */
  #query({ metadata }: TypeOrmModel, alias: string, where?: unknown): QueryBuilder {
    const query = this.repository.manager.createQueryBuilder(metadata.target, alias);
    query.setFindOptions({ where, loadEagerRelations: false });
    return query.select([]).orderBy().cache(false);
  }

  #select(query: QueryBuilder, plan: Plan<TypeOrmModel>): EntityReader {
    const session = {
      driver: this.#dataSource.driver,
      runner: this.repository.manager.queryRunner,
    };
    return new EntityReader(session, query, plan, ROOT);
  }

  #addCondition(query: QueryBuilder, condition: Condition): void {
    let count = 0;
    function bind(value: unknown): string {
      count++;
      query.setParameter(`dtokit_${count}`, value);
      return `:dtokit_${count}`;
    }
    // One array is much cheaper for TypeORM than a parameter for each key.
    const bindList = (values: unknown[]): string => `= any(${bind(values)})`;
    query.andWhere(conditionSql(condition, (name) => this.#columnSql(name), bind, bindList));
  }

  #columnSql(name: string, alias = ROOT): string {
    const { driver } = this.#dataSource;
    return `${driver.escape(alias)}.${driver.escape(name)}`;
  }

  /** Runs `@AfterLoad` methods and subscribers. A runner takes a connection only if one of them queries. */
  async #announce(metadata: EntityMetadata, entities: unknown[]): Promise<void> {
    const shared = this.repository.manager.queryRunner;
    const runner = shared ?? this.#dataSource.createQueryRunner();
    try {
      await runner.broadcaster.broadcast('Load', metadata, entities);
    } finally {
      if (!shared) await runner.release();
    }
  }
}

/** Reads what a view needs from a TypeORM repository, in keyset pages, lazily and once. */
export function fromTypeOrm<T extends object, R extends TypeOrmRepository>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  repository: R,
  query: OrmQuery<
    NoInfer<T>,
    Parameters<R['findBy']>[0],
    PropertyOf<Awaited<ReturnType<R['findBy']>>[number]>
  > = {},
): AsyncIterable<T> {
  const source = repository as unknown as Repository | undefined;
  checkArgument(source?.manager && source.metadata, 'The source', 'a TypeORM repository', source);
  return viewSource(builder.nodeOf(view), new TypeOrmAdapter(source, query.where), query);
}
