import { batchesOf } from '../../support/batches.js';
import type { UnknownRecord } from '../../support/json.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import { plansFrom, type Count, type Edge, type Model, type Plan } from './model.js';
import { childrenIn, PropertyPath } from './paths.js';

const PLAIN_PROPERTY = { writable: true, enumerable: true, configurable: true };

export interface EdgeLoader<M> {
  keyOf(model: M, row: UnknownRecord): readonly unknown[];
  loadEdge(
    model: M,
    edge: Edge<M>,
    parents: readonly UnknownRecord[],
  ): Promise<readonly UnknownRecord[]>;
  countChildren(
    model: M,
    path: string,
    parents: readonly UnknownRecord[],
  ): Promise<readonly number[]>;
}

/**
 * The plans whose rows need work after their query: those with a deferred edge or a count, those
 * that `isWanted` chooses, and those that lead to any of them.
 */
export function plansToVisit<M>(root: Plan<M>, isWanted: (plan: Plan<M>) => boolean): Set<Plan<M>> {
  const hasWork = (plan: Plan<M>): boolean =>
    isWanted(plan) || plan.counts.length > 0 || plan.edges.some((edge) => edge.deferred);
  return new Set(plansFrom(root).filter((plan) => plansFrom(plan).some(hasWork)));
}

/** The objects of one batch. It loads deferred edges a level at a time, for all parents at once. */
export class BatchGraph<M extends Model> {
  /** Every object that has been met, by the plan that it was read with. */
  readonly rows = new Map<Plan<M>, Set<UnknownRecord>>();
  /** Parents that were deleted before one of their edges was loaded. */
  readonly gone = new Set<UnknownRecord>();
  /**
   * The parents whose edge has been loaded, by id. Copies of a parent share their children, which
   * ends a cycle in the data.
   */
  readonly #loaded = new Map<Edge<M>, Map<Id, UnknownRecord | undefined>>();

  /** @param visited The plans whose rows need work, from `plansToVisit`. */
  constructor(
    private readonly loader: EdgeLoader<M>,
    private readonly visited: ReadonlySet<Plan<M>>,
    private readonly maxKeyValues: number,
  ) {}

  async complete(root: Plan<M>, rows: readonly UnknownRecord[]): Promise<void> {
    if (!this.visited.has(root)) return;
    const waiting = new Map([[root, rows]]);
    // The loop also visits the entries that it adds.
    for (const [plan, found] of waiting) {
      waiting.delete(plan);
      const parents = this.#meet(plan, found);
      if (parents.length === 0) continue;
      for (const count of plan.counts) await this.#count(plan.model, count, parents);
      for (const edge of plan.edges) {
        const path = new PropertyPath(edge.path);
        if (edge.deferred) await this.#load(plan.model, edge, path, parents);
        if (!this.visited.has(edge.plan)) continue;
        const children = parents.flatMap((parent) => childrenIn(path.get(parent)));
        waiting.set(edge.plan, children.concat(waiting.get(edge.plan) ?? []));
      }
    }
  }

  /** Records the objects, and returns those that had not been met before. */
  #meet(plan: Plan<M>, found: readonly UnknownRecord[]): UnknownRecord[] {
    const known = this.rows.get(plan) ?? new Set();
    this.rows.set(plan, known);
    const fresh: UnknownRecord[] = [];
    for (const row of found) {
      if (!known.has(row)) fresh.push(row);
      known.add(row);
    }
    return fresh;
  }

  #batches(model: M, parents: readonly UnknownRecord[]): UnknownRecord[][] {
    return batchesOf(parents, Math.floor(this.maxKeyValues / model.key.length));
  }

  async #count(
    model: M,
    { property, path }: Count,
    parents: readonly UnknownRecord[],
  ): Promise<void> {
    const idOfRow = (row: UnknownRecord): Id => idOf(this.loader.keyOf(model, row));
    const distinct = new Map(parents.map((parent) => [idOfRow(parent), parent]));
    const counts = new Map<Id, number>();
    for (const batch of this.#batches(model, [...distinct.values()])) {
      const numbers = await this.loader.countChildren(model, path, batch);
      batch.forEach((parent, at) => counts.set(idOfRow(parent), numbers[at]));
    }
    const place = new PropertyPath(property);
    for (const parent of parents) {
      const holder = place.holderIn(parent);
      const value = counts.get(idOfRow(parent));
      // An assignment would fail where the entity has a getter of this name.
      if (holder) Object.defineProperty(holder, place.name, { ...PLAIN_PROPERTY, value });
    }
  }

  async #load(
    model: M,
    edge: Edge<M>,
    path: PropertyPath,
    parents: readonly UnknownRecord[],
  ): Promise<void> {
    const idOfRow = (row: UnknownRecord): Id => idOf(this.loader.keyOf(model, row));
    const loaded = this.#loaded.get(edge) ?? new Map<Id, UnknownRecord | undefined>();
    this.#loaded.set(edge, loaded);
    const ids = parents.map(idOfRow);
    const unasked: UnknownRecord[] = [];
    ids.forEach((id, at) => {
      if (loaded.has(id)) return;
      loaded.set(id, undefined);
      unasked.push(parents[at]);
    });
    for (const batch of this.#batches(model, unasked)) {
      for (const row of await this.loader.loadEdge(model, edge, batch)) {
        loaded.set(idOfRow(row), row);
      }
    }
    parents.forEach((parent, at) => {
      const source = loaded.get(ids[at]);
      if (source === parent) return;
      if (!source) this.gone.add(parent);
      const nothing = edge.many ? [] : null;
      path.set(parent, source ? path.get(source) : nothing);
    });
  }
}
