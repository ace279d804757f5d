import type { Bag } from '../../support/json.js';
import { plansFrom, type Edge, type Plan } from '../plan/model.js';
import { childrenIn, PropertyPath } from '../plan/paths.js';
import { Hints, isStubOnly, keyOrder } from './hints.js';
import {
  holdsForeignKey,
  joinsMissSchema,
  modelsOf,
  type MikroModel,
  type ModelOf,
} from './model.js';
import { Needs } from './needs.js';
import { metadataOf, PageManager } from './page-manager.js';
import { checkNoStrays } from './strays.js';
import type { Support } from './support.js';
import type { EntityManager } from './types.js';

type Level = readonly (readonly [Plan<MikroModel>, readonly Bag[]])[];

/** The loaded entities below some, a level at a time. Each comes once for each plan that reaches it. */
function levelsFrom(root: Plan<MikroModel>, rows: readonly Bag[], nestedOnly: boolean): Level[] {
  const seen = new Map<Plan<MikroModel>, Set<Bag>>();
  function fresh(plan: Plan<MikroModel>, found: readonly Bag[]): Level {
    const known = seen.get(plan) ?? new Set();
    seen.set(plan, known);
    const entities = found.filter((it) => known.size < known.add(it).size);
    return entities.length > 0 ? [[plan, entities]] : [];
  }
  const below = ([{ edges }, parents]: Level[number]): Level =>
    edges.flatMap((edge) => {
      if (nestedOnly && edge.deferred) return [];
      const path = new PropertyPath(edge.path);
      return fresh(
        edge.plan,
        parents.flatMap((parent) => childrenIn(path.get(parent))),
      );
    });
  const levels: Level[] = [];
  for (let level = fresh(root, rows); level.length > 0; level = level.flatMap(below)) {
    levels.push(level);
  }
  return levels;
}

function groupBy<Key>(entities: readonly Bag[], keyOf: (entity: Bag) => Key): Map<Key, Bag[]> {
  const groups = new Map<Key, Bag[]>();
  for (const entity of entities) {
    const key = keyOf(entity);
    const group = groups.get(key) ?? [];
    group.push(entity);
    groups.set(key, group);
  }
  return groups;
}

function strategyFor(
  em: EntityManager,
  plan: Plan<MikroModel>,
  { hasBalancedLoading }: Support,
): string | undefined {
  if (joinsMissSchema(em, plan.model)) return 'select-in';
  // Joining eager collections would multiply the rows.
  const { config } = em;
  const isJoined = config.get('loadStrategy') === 'joined' && config.get('populateWhere') === 'all';
  return isJoined && hasBalancedLoading ? 'balanced' : undefined;
}

/** Loads the entities of one view, with `em.find` for the roots and `em.populate` for deferred edges. */
export class EntityReader {
  readonly #modelOf: ModelOf;
  readonly #needs: Needs;
  readonly #rootHints: Hints;
  readonly #hasHooks: boolean;
  /** `undefined` for the application's own. */
  readonly #strategy: string | undefined;
  /** The queries of two pages may overlap, so each entity remembers its own. */
  readonly #pages = new WeakMap<Bag, PageManager>();

  constructor(
    private readonly em: EntityManager,
    private readonly plan: Plan<MikroModel>,
    support: Support,
  ) {
    // With `around`, this entity manager may have other subscribers than the plan was made for.
    this.#modelOf = modelsOf(em);
    const hooked = plansFrom(plan).filter(({ model }) => this.#modelOf(model.metadata).hasLoadHook);
    this.#hasHooks = hooked.length > 0;
    this.#needs = new Needs(
      plan,
      hooked.some(({ model }) => !model.hasLoadHook),
    );
    this.#strategy = strategyFor(em, plan, support);
    this.#rootHints = Hints.ofRoots(this.#needs, plan);
  }

  /** @param conditions Each is for one query. */
  async findRoots(conditions: readonly (() => Bag)[]): Promise<Bag[]> {
    const page = new PageManager(this.em);
    const { populate, exclude } = this.#rootHints;
    const found: Bag[][] = [];
    for (const where of conditions) {
      const options = { populate: [...populate], exclude: [...exclude], strategy: this.#strategy };
      found.push(
        await page.em.find<Bag>(this.plan.model.metadata.class, where(), options as never),
      );
    }
    const roots = found.flat();
    this.#remember(page, this.plan, roots);
    return roots;
  }

  async loadEdge(model: MikroModel, edge: Edge<MikroModel>, all: readonly Bag[]): Promise<void> {
    if (isStubOnly(model.properties.get(edge.path)!, edge.plan)) return;
    const path = new PropertyPath(edge.path);
    for (const [page, ofPage] of groupBy(all, (it) => this.#pages.get(it)!)) {
      // With inheritance, only some classes may have the relation.
      for (const parents of groupBy(ofPage, (it) => it.constructor).values()) {
        const own = this.#modelOf(metadataOf(page.em, parents[0]));
        if (own.relations.has(edge.path)) await this.#populate(page.em, own, edge, parents);
      }
      const children = ofPage.flatMap((parent) => childrenIn(path.get(parent)));
      this.#remember(page, edge.plan, children);
      checkNoStrays(page.em, model, edge.path, ofPage, (it) => this.#pages.has(it));
    }
  }

  /** As in a `find` that joins its relations, the hooks of children run before those of their parents. */
  async runHooks(roots: readonly Bag[]): Promise<void> {
    if (!this.#hasHooks) return;
    for (const [, entities] of levelsFrom(this.plan, roots, false).reverse().flat()) {
      for (const entity of entities) await this.#pages.get(entity)!.notify(entity);
    }
  }

  async #populate(
    em: EntityManager,
    model: MikroModel,
    edge: Edge<MikroModel>,
    parents: Bag[],
  ): Promise<void> {
    const { populate, exclude } = Hints.ofEdge(this.#needs, model, edge);
    const orderBy = [...new Set([edge.path, ...model.eager])].flatMap((it) => keyOrder(model, it));
    // An earlier call may have loaded an eager collection on its way, and in no order.
    const isEager = edge.many && model.eager.includes(edge.path);
    // MikroORM always joins the inverse side of a one-to-one relation.
    const isInverse = !edge.many && !holdsForeignKey(model.properties.get(edge.path)!);
    const refresh = isEager || (isInverse && joinsMissSchema(em, model));
    const options = { exclude, orderBy, refresh, strategy: this.#strategy };
    await em.populate(parents, populate as never, options as never);
  }

  #remember(page: PageManager, plan: Plan<MikroModel>, rows: readonly Bag[]): void {
    for (const [, entities] of levelsFrom(plan, rows, true).flat()) {
      entities.forEach((entity) => this.#pages.set(entity, page));
    }
  }
}
