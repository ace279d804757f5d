import { batchesOf } from '../../support/batches.js';
import type { Bag } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { idOf } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import { childrenIn, PropertyPath } from '../plan/paths.js';
import { filtersBelow, type Builders, type Filters } from './builders.js';
import type { CheckedQuery } from './child-queries.js';
import { isStubOnly, keyOrder } from './hints.js';
import { distinctKeys, entityIdsOf, hasOneOf, storedKey, strayEntity } from './keys.js';
import { countSql, Links } from './links.js';
import { Loading, strategyFor } from './loading.js';
import { holdsForeignKey, joinsMissSchema, modelsOf, type MikroModel } from './model.js';
import { groupBy, levelsFrom } from './page-entities.js';
import { metadataOf, PageManager } from './page-manager.js';
import { checkNoStrays } from './strays.js';
import type { SourceWhere } from './where.js';

/** Loads the entities of one view, with `em.find` for the roots and `em.populate` for deferred edges. */
export class EntityReader {
  readonly #loading: Loading;
  readonly #strategy: string | undefined;
  /** The queries of two pages may overlap, so each entity remembers its own. */
  readonly #pages = new WeakMap<Bag, PageManager>();

  constructor(
    private readonly builders: Builders,
    private readonly plan: Plan<MikroModel>,
    private readonly childQueries: ReadonlyMap<Edge<MikroModel>, CheckedQuery>,
  ) {
    const { em, support } = builders;
    this.#loading = Loading.of(plan, modelsOf(em));
    this.#strategy = strategyFor(em, plan.model, support);
  }

  loadsWithRoots(path: string): boolean {
    return this.#loading.findHints(this.plan).populate.includes(path);
  }

  /** @param paging The options `orderBy`, `limit` and `offset`. */
  findRoots(where: Bag, paging: Bag): Promise<Bag[]> {
    const { em, filters } = this.builders;
    return this.#find(new PageManager(em), this.plan, where, { ...paging, filters });
  }

  /** The root of each key, or `undefined` where `find` does not give one. */
  rootsByKey(where: SourceWhere, keys: readonly Key[]): Promise<(Bag | undefined)[]> {
    const { em, filters } = this.builders;
    return this.#byKey(new PageManager(em), this.plan, where, keys, filters);
  }

  /** It joins what `find` joins, since a filter on a joined relation may hide a root. */
  countRoots(where: Bag): Promise<number> {
    const { em, filters } = this.builders;
    const options = { ...this.#optionsOf(this.plan), filters };
    return em.count<Bag>(this.plan.model.metadata.class, where, options as never);
  }

  async loadEdge(model: MikroModel, edge: Edge<MikroModel>, all: readonly Bag[]): Promise<void> {
    if (isStubOnly(model.properties.get(edge.path)!, edge.plan)) return;
    const path = new PropertyPath(edge.path);
    for (const [page, ofPage] of groupBy(all, (it) => this.#pages.get(it)!)) {
      // With inheritance, only some classes may have the relation.
      for (const parents of groupBy(ofPage, (it) => it.constructor).values()) {
        const own = this.#loading.modelOf(metadataOf(page.em, parents[0]));
        if (!own.relations.has(edge.path)) continue;
        if (this.childQueries.has(edge)) await this.#loadChosen(page, own, edge, parents);
        else await this.#populate(page, own, edge, parents);
      }
      const children = ofPage.flatMap((parent) => childrenIn(path.get(parent)));
      this.#remember(page, edge.plan, children);
      checkNoStrays(page.em, model, edge.path, ofPage, (it) => this.#pages.has(it));
    }
  }

  /** As in a `find` that joins its relations, the hooks of children run before those of their parents. */
  async finish(roots: readonly Bag[]): Promise<void> {
    new Set(roots.map((it) => this.#pages.get(it)!)).forEach((page) => page.restoreCollections());
    const { hasHooks, modelOf } = this.#loading;
    if (!hasHooks) return;
    for (const [{ model }, entities] of levelsFrom(this.plan, roots, false).reverse().flat()) {
      if (!modelOf(model.metadata).hasLoadHook) continue;
      for (const entity of entities) await this.#pages.get(entity)!.notify(entity);
    }
  }

  /** MikroORM changes the options that it gets, so each call has its own. */
  #optionsOf(plan: Plan<MikroModel>): Bag {
    const { populate, exclude } = this.#loading.findHints(plan);
    const strategy = this.#strategy;
    return { populate: [...populate], exclude: [...exclude], strategy, cache: false };
  }

  async #find(page: PageManager, plan: Plan<MikroModel>, where: Bag, more: Bag): Promise<Bag[]> {
    const options = { ...this.#optionsOf(plan), ...more };
    const entities = await page.em.find<Bag>(plan.model.metadata.class, where, options as never);
    this.#remember(page, plan, entities);
    return entities;
  }

  async #byKey(
    page: PageManager,
    plan: Plan<MikroModel>,
    where: SourceWhere,
    keys: readonly Key[],
    filters: Filters,
  ): Promise<(Bag | undefined)[]> {
    const { metadata } = plan.model;
    const platform = page.em.getPlatform();
    const ids = entityIdsOf(metadata, keys, platform);
    const size = Math.floor(this.builders.support.database.maxKeyValues / (keys[0]?.length ?? 1));
    const byId = new Map<unknown, Bag>();
    for (const batch of batchesOf(keys, size)) {
      const condition = where.with(hasOneOf(metadata, batch));
      for (const entity of await this.#find(page, plan, condition, { filters })) {
        byId.set(idOf(storedKey(metadata, entity, platform)), entity);
      }
    }
    const items = ids.map((id) => byId.get(id));
    // An entity that answers no key would be lost.
    if (items.filter(Boolean).length < byId.size) throw strayEntity(metadata);
    return items;
  }

  async #populate(
    { em }: PageManager,
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: Bag[],
  ): Promise<void> {
    const { populate, exclude } = this.#loading.populateHints(model, edge);
    const orderBy = [...new Set([edge.path, ...model.eager])].flatMap((it) => keyOrder(model, it));
    // An earlier call may have loaded an eager collection on its way, and in no order.
    const isEager = edge.many && model.eager.includes(edge.path);
    // MikroORM always joins the inverse side of a one-to-one relation.
    const isInverse = !edge.many && !holdsForeignKey(model.properties.get(edge.path)!);
    const refresh = isEager || (isInverse && joinsMissSchema(em, model));
    const { filters } = this.builders;
    const options = { exclude: [...exclude], orderBy, refresh, filters, strategy: this.#strategy };
    await em.populate(parents, [...populate] as never, options as never);
  }

  /** It reads the keys of the children first, and then the chosen rows. */
  async #loadChosen(
    page: PageManager,
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: Bag[],
  ): Promise<void> {
    const { builders } = this;
    const { where, order } = this.childQueries.get(edge)!;
    const { limit, orderBy: asked } = edge.query ?? {};
    const orderBy = await order.toOrderBy((...count) => countSql(builders, ...count));
    const links = new Links(builders, model, edge.path);
    const all = await links.keys(parents, where.with(), orderBy, asked === undefined);
    const lists = all.map((list) => list.slice(0, limit));
    const keys = distinctKeys(lists.flat());
    const filters = filtersBelow(model.properties.get(edge.path)!, builders.filters);
    const children = await this.#byKey(page, edge.plan, where, keys, filters);
    const byId = new Map(keys.map((key, at) => [idOf(key), children[at]]));
    const path = new PropertyPath(edge.path);
    parents.forEach((parent, at) => {
      const items = lists[at].map((key) => byId.get(idOf(key))).filter((it) => it !== undefined);
      page.setCollection(path.get(parent), items);
    });
  }

  #remember(page: PageManager, plan: Plan<MikroModel>, rows: readonly Bag[]): void {
    for (const [, entities] of levelsFrom(plan, rows, true).flat()) {
      entities.forEach((entity) => this.#pages.set(entity, page));
    }
  }
}
