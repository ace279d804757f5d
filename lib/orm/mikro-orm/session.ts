import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import type { Order } from '../keyset/order.js';
import type { BatchRequest, BatchRow } from '../keyset/batch.js';
import type { Edge, Plan } from '../plan/model.js';
import type { Lease, Session } from '../source/adapter.js';
import { QueryBuilders, type Filters } from './query-builders.js';
import type { ChildQueries } from './child-queries.js';
import { EntityReader } from './entity-reader.js';
import { KeyReader } from './key-reader.js';
import { entityIdsOf, hasOneOf, unmatchedEntity } from './keys.js';
import { leaseOf } from './lease.js';
import { countSql, ChildLinks } from './child-links.js';
import type { MikroModel } from './model.js';
import type { SourceOrder } from './order.js';
import { forkOf } from './batch-manager.js';
import type { Support } from './support.js';
import type { EntityManager } from './types.js';
import type { SourceWhere } from './where.js';

type MikroPlan = Plan<MikroModel>;

/** What all sessions of one source share. */
export interface SessionParts {
  readonly root: MikroModel;
  readonly support: Support;
  readonly where: SourceWhere;
  readonly order: SourceOrder;
  readonly filters: Filters;
  readonly children: ChildQueries;
}

/** A batch takes one query for its keys, one for its roots, and one for each collection. */
export class MikroSession implements Session<MikroModel> {
  readonly lease: Lease | undefined;
  readonly #builders: QueryBuilders;
  #entities: EntityReader | undefined;

  constructor(
    em: EntityManager,
    private readonly parts: SessionParts,
  ) {
    const { support, filters } = parts;
    // The fork keeps the filters and their parameters as they are now.
    const fork = forkOf(em);
    this.lease = leaseOf(fork);
    this.#builders = new QueryBuilders(fork, filters, support);
  }

  async readBatch(
    plan: MikroPlan,
    order: Order,
    request: BatchRequest,
  ): Promise<BatchRow<UnknownRecord>[]> {
    const reader = this.#readerOf(plan);
    const rows = await this.#keysOf(plan).readKeysetRows(order, request);
    const keys = rows.map(({ key }) => key);
    const items = await reader.rootsByKey(this.parts.where, keys);
    return rows.map(({ values }, at) => ({ values, item: items[at] }));
  }

  readKeys(limit: number, offset: number, plan: MikroPlan): Promise<Key[]> {
    return this.#keysOf(plan).readKeys(limit, offset);
  }

  async readRows(plan: MikroPlan, keys: readonly Key[]): Promise<KeyedRow[]> {
    const items = await this.#readerOf(plan).rootsByKey(this.parts.where, keys);
    return items.flatMap((item, at) => (item ? [{ key: keys[at], item }] : []));
  }

  async readRange(plan: MikroPlan, limit: number, offset: number): Promise<UnknownRecord[]> {
    const { where, order } = this.parts;
    // With a limit, `find` sorts the rows of a joined collection in another way than without one.
    if (where.joinsCollection || !order.worksWithFindLimit) {
      const rows = await this.readRows(plan, await this.readKeys(limit, offset, plan));
      return rows.map(({ item }) => item);
    }
    const orderBy = await order.toOrderBy((...count) => countSql(this.#builders, ...count));
    const paging = { orderBy, limit, offset: offset || undefined };
    return this.#readerOf(plan).findRoots(where.copy(), paging);
  }

  async countRoots(plan: MikroPlan): Promise<number> {
    const { support, where } = this.parts;
    // Before 6.6, `em.count` skips some of the filters that `find` applies to relations.
    const condition = support.isAtLeast66 ? where.copy() : await this.#keysOf(plan).toWhere();
    return this.#readerOf(plan).countRoots(condition);
  }

  async filterKeys(keys: readonly Key[], plan: MikroPlan): Promise<Key[]> {
    const { root, where } = this.parts;
    const condition = hasOneOf(root.metadata, keys);
    const candidates = await this.#keysOf(plan).keysWhere(condition);
    // The rows are loaded only if `find` would leave out some that the query builder has found.
    if (candidates.length !== (await this.#readerOf(plan).countRoots(where.copy(condition)))) {
      return (await this.readRows(plan, keys)).map(({ key }) => key);
    }
    const platform = this.#builders.em.getPlatform();
    const found = new Set(entityIdsOf(root.metadata, candidates, platform));
    const ids = entityIdsOf(root.metadata, keys, platform);
    const passing = keys.filter((_, at) => found.has(ids[at]));
    if (passing.length < found.size) throw unmatchedEntity(root.metadata);
    return passing;
  }

  countChildren(
    model: MikroModel,
    path: string,
    parents: readonly UnknownRecord[],
  ): Promise<number[]> {
    return new ChildLinks(this.#builders, model, path).count(parents);
  }

  async loadEdge(
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: readonly UnknownRecord[],
  ): Promise<readonly UnknownRecord[]> {
    await this.#entities!.loadEdge(model, edge, parents);
    return parents;
  }

  finish(plan: MikroPlan, roots: readonly UnknownRecord[]): Promise<void> {
    return this.#readerOf(plan).finish(roots);
  }

  #keysOf(plan: MikroPlan): KeyReader {
    const { root, where, order } = this.parts;
    const reader = this.#readerOf(plan);
    return new KeyReader(this.#builders, root, where, order, (path) => reader.loadsWithRoots(path));
  }

  #readerOf(plan: MikroPlan): EntityReader {
    this.#entities ??= new EntityReader(this.#builders, plan, this.parts.children.of(plan));
    return this.#entities;
  }
}
