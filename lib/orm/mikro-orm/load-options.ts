import { plansFrom, type Edge, type Plan } from '../plan/model.js';
import { Hints } from './hints.js';
import { joinsMissSchema, type MikroModel, type ModelOf } from './model.js';
import { Needs } from './needs.js';
import type { Support } from './support.js';
import type { EntityManager } from './types.js';

/**
 * The options of `em.find` and `em.populate` for a view. They are worked out once for a plan and a
 * set of hooks.
 */
export class LoadOptions {
  static readonly #known = new WeakMap<Plan<MikroModel>, LoadOptions>();

  readonly hasHooks: boolean;
  readonly #needs: Needs;
  readonly #ofPlans = new Map<Plan<MikroModel>, Hints>();
  readonly #ofEdges = new Map<Edge<MikroModel>, Map<MikroModel, Hints>>();

  private constructor(
    root: Plan<MikroModel>,
    readonly modelOf: ModelOf,
  ) {
    // With `around`, the entity manager may have other subscribers than the plan was made for.
    const hooked = plansFrom(root).filter(({ model }) => modelOf(model.metadata).hasLoadHook);
    const hasMoreHooks = hooked.some(({ model }) => !model.hasLoadHook);
    this.hasHooks = hooked.length > 0;
    this.#needs = new Needs(root, hasMoreHooks);
  }

  static of(root: Plan<MikroModel>, modelOf: ModelOf): LoadOptions {
    const known = LoadOptions.#known.get(root);
    const options = known?.modelOf === modelOf ? known : new LoadOptions(root, modelOf);
    LoadOptions.#known.set(root, options);
    return options;
  }

  findHints(plan: Plan<MikroModel>): Hints {
    const hints = this.#ofPlans.get(plan) ?? Hints.ofRoots(this.#needs, plan);
    this.#ofPlans.set(plan, hints);
    return hints;
  }

  /** @param model The class of the parents. */
  populateHints(model: MikroModel, edge: Edge<MikroModel>): Hints {
    const byModel = this.#ofEdges.get(edge) ?? new Map<MikroModel, Hints>();
    const hints = byModel.get(model) ?? Hints.ofEdge(this.#needs, model, edge);
    this.#ofEdges.set(edge, byModel.set(model, hints));
    return hints;
  }
}

/** The loading strategy, or `undefined` to keep the one that the application has configured. */
export function strategyFor(
  em: EntityManager,
  root: MikroModel,
  { isAtLeast66 }: Support,
): string | undefined {
  if (joinsMissSchema(em, root)) return 'select-in';
  // Joining eager collections would multiply the rows.
  const { config } = em;
  const isJoined = config.get('loadStrategy') === 'joined' && config.get('populateWhere') === 'all';
  return isJoined && isAtLeast66 ? 'balanced' : undefined;
}
