import { batchesOf } from '../../support/batches.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { idOf } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import { childrenIn, PropertyPath } from '../plan/paths.js';
import { filtersBelow, type QueryBuilders } from './query-builders.js';
import { lossyBackLink, withoutJoinTo } from './back-link.js';
import type { CheckedQuery } from './child-queries.js';
import { isStubOnly, keyOrder } from './hints.js';
import { distinctKeys, entityIdsOf, hasOneOf, storedKey, unmatchedEntity } from './keys.js';
import { countSql, ChildLinks } from './child-links.js';
import { LoadOptions, strategyFor } from './load-options.js';
import { holdsForeignKey, joinsMissSchema, modelsOf, type MikroModel } from './model.js';
import { groupBy, levelsFrom } from './entity-levels.js';
import { metadataOf, BatchManager } from './batch-manager.js';
import { checkChildrenMatched } from './unmatched-children.js';
import type { SourceWhere } from './where.js';

/**
 * Loads the entities of one view, with `em.find` for the roots and `em.populate` for deferred
 * edges.
 */
export class EntityReader {
  readonly #loadOptions: LoadOptions;
  readonly #strategy: string | undefined;
  /** The batch of each loaded entity. The queries of two batches may overlap. */
  readonly #batches = new WeakMap<UnknownRecord, BatchManager>();

  constructor(
    private readonly builders: QueryBuilders,
    private readonly plan: Plan<MikroModel>,
    private readonly childQueries: ReadonlyMap<Edge<MikroModel>, CheckedQuery>,
  ) {
    const { em, support } = builders;
    this.#loadOptions = LoadOptions.of(plan, modelsOf(em));
    this.#strategy = strategyFor(em, plan.model, support);
  }

  loadsWithRoots(path: string): boolean {
    return this.#loadOptions.findHints(this.plan).populate.includes(path);
  }

  /** @param paging The options `orderBy`, `limit` and `offset`. */
  findRoots(where: UnknownRecord, paging: UnknownRecord): Promise<UnknownRecord[]> {
    const { em, filters } = this.builders;
    return this.#find(new BatchManager(em), this.plan, where, { ...paging, filters });
  }

  /** The root of each key, or `undefined` where `find` does not give one. */
  rootsByKey(where: SourceWhere, keys: readonly Key[]): Promise<(UnknownRecord | undefined)[]> {
    const { em, filters } = this.builders;
    return this.#byKey(new BatchManager(em), this.plan, where, keys, { filters });
  }

  /** Counts with the same joins as `find`, since a filter on a joined relation may hide a root. */
  countRoots(where: UnknownRecord): Promise<number> {
    const { em, filters } = this.builders;
    const options = { ...this.#optionsOf(this.plan), filters };
    return em.count<UnknownRecord>(this.plan.model.metadata.class, where, options as never);
  }

  async loadEdge(
    model: MikroModel,
    edge: Edge<MikroModel>,
    all: readonly UnknownRecord[],
  ): Promise<void> {
    if (isStubOnly(model.properties.get(edge.path)!, edge.plan)) return;
    const path = new PropertyPath(edge.path);
    for (const [batch, ofBatch] of groupBy(all, (it) => this.#batches.get(it)!)) {
      // With inheritance, only some classes may have the relation.
      for (const parents of groupBy(ofBatch, (it) => it.constructor).values()) {
        const own = this.#loadOptions.modelOf(metadataOf(batch.em, parents[0]));
        if (!own.relations.has(edge.path)) continue;
        if (this.childQueries.has(edge)) await this.#loadChosen(batch, own, edge, parents);
        else await this.#populate(batch, own, edge, parents);
      }
      const children = ofBatch.flatMap((parent) => childrenIn(path.get(parent)));
      this.#remember(batch, edge.plan, children);
      checkChildrenMatched(batch.em, model, edge.path, ofBatch, (it) => this.#batches.has(it));
    }
  }

  /**
   * As in a `find` that joins its relations, the hooks of children run before those of their
   * parents.
   */
  async finish(roots: readonly UnknownRecord[]): Promise<void> {
    new Set(roots.map((it) => this.#batches.get(it)!)).forEach((batch) =>
      batch.restoreCollections(),
    );
    const { hasHooks, modelOf } = this.#loadOptions;
    if (!hasHooks) return;
    for (const [{ model }, entities] of levelsFrom(this.plan, roots, false).reverse().flat()) {
      if (!modelOf(model.metadata).hasLoadHook) continue;
      for (const entity of entities) await this.#batches.get(entity)!.notify(entity);
    }
  }

  /** MikroORM changes the options that it gets, so each call has its own. */
  #optionsOf(plan: Plan<MikroModel>): UnknownRecord {
    const { populate, exclude } = this.#loadOptions.findHints(plan);
    const strategy = this.#strategy;
    return { populate: [...populate], exclude: [...exclude], strategy, cache: false };
  }

  async #find(
    batch: BatchManager,
    plan: Plan<MikroModel>,
    where: UnknownRecord,
    more: UnknownRecord,
  ): Promise<UnknownRecord[]> {
    const options = { ...this.#optionsOf(plan), ...more };
    const entities = await batch.em.find<UnknownRecord>(
      plan.model.metadata.class,
      where,
      options as never,
    );
    this.#remember(batch, plan, entities);
    return entities;
  }

  async #byKey(
    batch: BatchManager,
    plan: Plan<MikroModel>,
    where: SourceWhere,
    keys: readonly Key[],
    options: UnknownRecord,
  ): Promise<(UnknownRecord | undefined)[]> {
    const { metadata } = plan.model;
    const platform = batch.em.getPlatform();
    const ids = entityIdsOf(metadata, keys, platform);
    const size = Math.floor(this.builders.support.database.maxKeyValues / (keys[0]?.length ?? 1));
    const byId = new Map<unknown, UnknownRecord>();
    for (const someKeys of batchesOf(keys, size)) {
      const condition = where.copy(hasOneOf(metadata, someKeys));
      for (const entity of await this.#find(batch, plan, condition, options)) {
        byId.set(idOf(storedKey(metadata, entity, platform)), entity);
      }
    }
    const items = ids.map((id) => byId.get(id));
    // An entity that matches none of the keys would silently be left out.
    if (items.filter(Boolean).length < byId.size) throw unmatchedEntity(metadata);
    return items;
  }

  async #populate(
    { em }: BatchManager,
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: UnknownRecord[],
  ): Promise<void> {
    const { populate, exclude } = this.#loadOptions.populateHints(model, edge);
    const orderBy = [...new Set([edge.path, ...model.eager])].flatMap((it) => keyOrder(model, it));
    // An earlier call may already have loaded an eager collection, unsorted, so it is loaded again.
    const isEager = edge.many && model.eager.includes(edge.path);
    // MikroORM always joins the inverse side of a one-to-one relation, and that join may have read
    // the wrong schema.
    const isInverse = !edge.many && !holdsForeignKey(model.properties.get(edge.path)!);
    const refresh = isEager || (isInverse && joinsMissSchema(em, model));
    const { filters } = this.builders;
    const options = { exclude: [...exclude], orderBy, refresh, filters, strategy: this.#strategy };
    await em.populate(parents, [...populate] as never, options as never);
  }

  /**
   * Loads a collection in two steps: the keys of all matching children, and then the rows within
   * the limit.
   */
  async #loadChosen(
    batch: BatchManager,
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: UnknownRecord[],
  ): Promise<void> {
    const { builders } = this;
    const { where, order } = this.childQueries.get(edge)!;
    const { limit, orderBy: asked } = edge.query ?? {};
    const orderBy = await order.toOrderBy((...count) => countSql(builders, ...count));
    const links = new ChildLinks(builders, model, edge.path);
    const all = await links.keys(parents, where.copy(), orderBy, asked === undefined);
    const lists = all.map((list) => list.slice(0, limit));
    const keys = distinctKeys(lists.flat());
    const filters = filtersBelow(model.properties.get(edge.path)!, builders.filters);
    const backLink = lossyBackLink(model, edge.path, builders.support);
    const { populate } = this.#loadOptions.findHints(edge.plan);
    const options = { filters, ...(backLink && withoutJoinTo(backLink, batch.em, populate)) };
    const children = await this.#byKey(batch, edge.plan, where, keys, options);
    const byId = new Map(keys.map((key, at) => [idOf(key), children[at]]));
    const path = new PropertyPath(edge.path);
    parents.forEach((parent, at) => {
      const items = lists[at].map((key) => byId.get(idOf(key))).filter((it) => it !== undefined);
      batch.setCollection(path.get(parent), items);
    });
  }

  #remember(batch: BatchManager, plan: Plan<MikroModel>, rows: readonly UnknownRecord[]): void {
    for (const [, entities] of levelsFrom(plan, rows, true).flat()) {
      entities.forEach((entity) => this.#batches.set(entity, batch));
    }
  }
}
