import type { DtoBuilder } from '../../builder/dto-builder.js';
import { branchesOf } from '../../model/forms/branches.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import type { Condition } from '../keyset/condition.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import type { Column, Order, PropertyOf } from '../keyset/order.js';
import { modelCache, type Adapter, type Edge, type Plan } from '../plan/model.js';
import { checkPostgres, viewSource, type OrmQuery } from '../plan/view-source.js';
import { EntityReader } from './mikro-orm-entities.js';
import {
  describeEntity,
  forkOf,
  holdsForeignKey,
  isStubOnly,
  keyScalars,
  storedKey,
  type MikroModel,
  type MikroReader,
} from './mikro-orm-model.js';
import { needsEntities } from './mikro-orm-needs.js';
import { PlainReader } from './mikro-orm-plain.js';
import { fillSlots, slotsCondition, type Slot } from './mikro-orm-slots.js';
import type { EntityManager, EntityMetadata, KnexQuery, Repository } from './mikro-orm-types.js';
import { conditionSql, directionSql, textAlias, textValues } from './sql.js';

/** A MikroORM `EntityManager`. The view's domain class says which entity is read. */
export interface MikroOrmManager {
  fork(): object;
}

/** A MikroORM `EntityRepository`. It gives `where` and `orderBy` the types of its entity. */
export interface MikroOrmRepository {
  getEntityManager(): object;
  count(where: never): Promise<number>;
}

export type MikroOrmQuery<View, Source> = Source extends MikroOrmRepository
  ? OrmQuery<View, Parameters<Source['count']>[0], PropertyOf<EntityOf<Source>>>
  : OrmQuery<View, object, string>;

export type EntityOf<Source> = Source extends { merge(data: never): infer Entity } ? Entity : never;

const ROOT = 'dtokit';

/** How MikroORM names a primary key of several properties in a filter. */
const KEY_SEPARATOR = '~~~';

function readerOf(em: EntityManager, plan: Plan<MikroModel>): MikroReader {
  return needsEntities(em, plan) ? new EntityReader(em, plan) : new PlainReader(em, plan);
}

/** A page takes one query for its keys, one for its roots and one for each relation. */
class MikroOrmAdapter implements Adapter<MikroModel> {
  readonly root: MikroModel;
  readonly nests = 'none';
  readonly sharesObjects = true;
  /** Its entities are large, and it makes those of a query without giving a turn. */
  readonly largestPage = 2000;
  readonly hasPool: boolean;
  /** It has the filters and their parameters as they were when the source was made. */
  readonly #em: EntityManager;
  #keysQuery: Promise<{ query: KnexQuery }> | undefined;
  #reader: MikroReader | undefined;

  constructor(
    em: EntityManager,
    metadata: EntityMetadata,
    private readonly where: unknown,
  ) {
    checkPostgres('fromMikroOrm', em.getKnex?.().client.dialect === 'postgresql');
    this.root = modelCache(describeEntity)(metadata);
    this.#em = forkOf(em);
    this.hasPool = !this.#em.isInTransaction();
  }

  sortColumns(path: string): Column[] | undefined {
    const property = this.root.properties.get(path);
    if (!property || property.formula) return undefined;
    if (!this.root.columns.includes(path) && !holdsForeignKey(property)) return undefined;
    const isUnchanged = property.kind === 'scalar' && !property.customType;
    return property.fieldNames?.map((name) => ({
      name,
      // The table may have nulls that the entity does not declare.
      nullable: true,
      property: isUnchanged ? path : undefined,
    }));
  }

  async readPage(
    plan: Plan<MikroModel>,
    order: Order,
    request: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    this.#reader ??= readerOf(this.#em, plan);
    const slots = await this.#readSlots(order, request);
    if (slots.length === 0) return [];
    const { query } = await this.#keysWhere(slotsCondition(order, slots));
    const where = { [this.root.key.join(KEY_SEPARATOR)]: { $in: query } };
    const entities = await this.#reader.findRoots(where);
    return fillSlots(order, slots, entities, (entity) => this.keyOf(this.root, entity));
  }

  keyOf({ metadata }: MikroModel, entity: Bag): unknown[] {
    return storedKey(metadata, entity, this.#em.getPlatform());
  }

  async loadEdge(
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: readonly Bag[],
  ): Promise<readonly Bag[]> {
    if (isStubOnly(model.properties.get(edge.path)!, edge.plan)) return parents;
    await this.#reader!.loadEdge(model, edge, parents);
    return parents;
  }

  async #readSlots(order: Order, { condition, sortBy, limit }: PageRequest): Promise<Slot[]> {
    const { metadata } = this.root;
    const keyColumns = metadata.primaryKeys.flatMap((key) => metadata.properties[key].fieldNames!);
    const selected = [
      ...order.map(({ name }, at) => `cast(${this.#columnSql(name)} as text) as ${textAlias(at)}`),
      ...keyColumns.map((name, at) => `${this.#columnSql(name)} as key_${at}`),
    ];
    const { query } = await this.#keysWhere(condition);
    if (query.toSQL().sql.includes(' join ')) {
      // A filter on a collection finds a root once for each child.
      query.groupByRaw(order.map(({ name }) => this.#columnSql(name)).join(', '));
    }
    query.clearSelect().select(this.#em.getKnex!().raw(selected.join(', ')));
    query.orderByRaw(sortBy.map((it) => `${this.#columnSql(it.name)} ${directionSql(it)}`).join());
    const rows = await this.#em.execute(query.limit(limit));
    const scalars = keyScalars(metadata);
    const platform = this.#em.getPlatform();
    return rows.map((row) => ({
      values: textValues(order, row),
      key: scalars.map(({ runtimeType }, at) =>
        runtimeType === 'Date' ? platform.parseDate(row[`key_${at}`]) : row[`key_${at}`],
      ),
    }));
  }

  /** A query for the keys of the rows that pass. It is in an object, or `await` would run it. */
  async #keysWhere(condition: Condition | undefined): Promise<{ query: KnexQuery }> {
    // Made once, since a `raw()` in the filter can be used only once.
    this.#keysQuery ??= this.#filteredKeys();
    const query = (await this.#keysQuery).query.clone();
    if (condition) {
      const parameters: unknown[] = [];
      const bind = (value: unknown): string => {
        parameters.push(value);
        return '?';
      };
      const sql = conditionSql(condition, (name) => this.#columnSql(name), bind);
      query.whereRaw(sql, parameters);
    }
    return { query };
  }

  async #filteredKeys(): Promise<{ query: KnexQuery }> {
    const builder = this.#em.createQueryBuilder(this.root.name, ROOT);
    builder.select(this.root.key).where(this.where ?? {});
    await builder.applyFilters();
    await builder.applyJoinedFilters?.(this.#em, undefined);
    return { query: builder.getKnexQuery() };
  }

  #columnSql(name: string): string {
    return this.#em.getPlatform().quoteIdentifier(`${ROOT}.${name}`);
  }
}

/** The entity that is the view's domain class. For a `oneOf()`, the root of its branches' family. */
function entityOf(node: ViewNode, em: EntityManager): EntityMetadata {
  const { name } = branchesOf(node)[0].domain;
  const metadata = em.getMetadata().find(name);
  if (metadata) return node.choice ? metadata.root : metadata;
  const message = `The view's domain class ${name} is no MikroORM entity. Pass the entity's repository in place of the entity manager.`;
  throw new DtoKitError('INVALID_ARGUMENT', message);
}

/** Reads what a view needs through MikroORM, in keyset pages, lazily and once. */
export function fromMikroOrm<T extends object, Source extends MikroOrmManager | MikroOrmRepository>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  source: Source,
  query?: MikroOrmQuery<NoInfer<T>, NoInfer<Source>>,
): AsyncIterable<T> {
  const node = builder.nodeOf(view);
  const repository = source as Partial<Repository> | undefined;
  const em = repository?.getEntityManager?.() ?? (source as unknown as EntityManager);
  checkArgument(
    typeof em?.fork === 'function',
    'The source',
    'a MikroORM entity manager or repository',
    source,
  );
  const entityName = repository?.getEntityName?.();
  const metadata = entityName ? em.getMetadata().find(entityName)! : entityOf(node, em);
  return viewSource(node, new MikroOrmAdapter(em, metadata, query?.where), query ?? {});
}
