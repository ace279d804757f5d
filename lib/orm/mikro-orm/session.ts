import { batchesOf } from '../../support/batches.js';
import { DtoKitError } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { KeyedRow } from '../key-list/key-queries.js';
import { hasKey } from '../keyset/condition.js';
import type { Order } from '../keyset/order.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import { idOf } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import type { Lease, Session } from '../source/adapter.js';
import { EntityReader } from './entity-reader.js';
import type { KeyReader } from './key-reader.js';
import { entityIdsOf, exactValues, storedKey } from './keys.js';
import { leaseOf } from './lease.js';
import type { MikroModel } from './model.js';
import { forkOf } from './page-manager.js';
import type { Support } from './support.js';
import type { EntityManager } from './types.js';
import type { SourceWhere } from './where.js';

/** What all sessions of one source share. */
export interface SessionParts {
  readonly root: MikroModel;
  readonly support: Support;
  readonly where: SourceWhere;
  readonly keys: KeyReader;
}

function strayEntity({ name }: MikroModel): DtoKitError {
  const message = `A ${name} was found by its primary key, but has another one. Its custom type must convert the key in both directions, and a hook must leave it as it is.`;
  return new DtoKitError('INVALID_SOURCE', message);
}

/** A page takes one query for its keys, one for its roots, and one for each collection. */
export class MikroSession implements Session<MikroModel> {
  readonly lease: Lease | undefined;
  /** It keeps the filters and their parameters as they were when the session was made. */
  readonly #em: EntityManager;
  #entities: EntityReader | undefined;

  constructor(
    em: EntityManager,
    private readonly parts: SessionParts,
  ) {
    this.#em = forkOf(em);
    this.lease = leaseOf(this.#em);
  }

  async readPage(
    plan: Plan<MikroModel>,
    order: Order,
    request: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    const slots = await this.parts.keys.readSlots(this.#em, order, request);
    const items = await this.#find(
      plan,
      slots.map(({ key }) => key),
    );
    return slots.map(({ values }, at) => ({ values, item: items[at] }));
  }

  readKeys(limit: number): Promise<Key[]> {
    return this.parts.keys.readKeys(this.#em, limit);
  }

  async readRows(plan: Plan<MikroModel>, keys: readonly Key[]): Promise<KeyedRow[]> {
    const items = await this.#find(plan, keys);
    return items.flatMap((item, at) => (item ? [{ key: keys[at], item }] : []));
  }

  async loadEdge(
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: readonly Bag[],
  ): Promise<readonly Bag[]> {
    await this.#entities!.loadEdge(model, edge, parents);
    return parents;
  }

  finish(_plan: Plan<MikroModel>, roots: readonly Bag[]): Promise<void> {
    return this.#entities!.runHooks(roots);
  }

  /** The entity of each key, or `undefined` where `find` does not give one. */
  async #find(plan: Plan<MikroModel>, keys: readonly Key[]): Promise<(Bag | undefined)[]> {
    const { root, support, where, keys: reader } = this.parts;
    const platform = this.#em.getPlatform();
    const ids = entityIdsOf(root.name, reader.columns, keys, platform);
    const names = reader.columns.map(({ name }) => name);
    const size = Math.floor(support.database.maxKeyValues / names.length);
    const conditions = batchesOf(keys, size).map(
      (batch) => () => where.with(hasKey(names, batch.map(exactValues))),
    );
    this.#entities ??= new EntityReader(this.#em, plan, support);
    const entities = await this.#entities.findRoots(conditions);
    const byId = new Map(entities.map((it) => [idOf(storedKey(root.metadata, it, platform)), it]));
    const items = ids.map((id) => byId.get(id));
    // An entity that answers no key would be lost.
    if (items.filter(Boolean).length < entities.length) throw strayEntity(root);
    return items;
  }
}
