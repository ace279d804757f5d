import { batchesOf } from '../../support/batches.js';
import type { UnknownRecord } from '../../support/json.js';
import { hasKey } from '../keyset/condition.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import { planOfEdge, type Edge } from '../plan/model.js';
import type { Database } from '../source/databases.js';
import type { Delegate } from './client.js';
import { concealCounts } from './counts.js';
import { inHalves, type Finder } from './finder.js';
import type { PrismaModel } from './model.js';
import { keyOf } from './rows.js';
import { keyPlan, selectionOf } from './selection.js';
import { whereArgument } from './where.js';

/** Loads a deferred edge of one model, by queries for that model. */
export class EdgeReader {
  constructor(
    private readonly finder: Finder,
    private readonly delegate: Delegate,
    private readonly model: PrismaModel,
    private readonly database: Database,
  ) {}

  /**
   * Prisma applies the `take` of a relation in memory, after it has read all children. So it is
   * applied to their keys, and only the rows of those keys are read in full.
   */
  async read(edge: Edge<PrismaModel>, parents: readonly UnknownRecord[]): Promise<UnknownRecord[]> {
    const child = edge.plan.model;
    const keyValues = (edge.query?.limit ?? Infinity) * child.key.length + this.model.key.length;
    const parentsPerQuery = Math.floor(this.database.maxKeyValues / keyValues);
    if (parentsPerQuery === 0) return this.#find(edge, parents);
    const chosen = await this.#find({ ...edge, plan: keyPlan(child) }, parents);
    const withChildren = chosen.filter(
      (parent) => (parent[edge.path] as UnknownRecord[]).length > 0,
    );
    for (const batch of batchesOf(withChildren, parentsPerQuery)) {
      await inHalves(batch, (some) => this.#fill(edge, some));
    }
    return chosen;
  }

  /** Replaces the keys of the parents' children with their rows. */
  async #fill(edge: Edge<PrismaModel>, parents: readonly UnknownRecord[]): Promise<never[]> {
    const { path, plan, query } = edge;
    const childrenOf = (parent: UnknownRecord): UnknownRecord[] => parent[path] as UnknownRecord[];
    const idOfChild = (row: UnknownRecord): Id => idOf(keyOf(plan.model, row));
    const keys = parents.flatMap(childrenOf).map((row) => keyOf(plan.model, row));
    const { where } = whereArgument(query?.where, hasKey(plan.model.key, keys));
    const found = await this.#find({ ...edge, query: { where } }, parents);
    const rows = new Map(found.flatMap(childrenOf).map((row) => [idOfChild(row), row]));
    for (const parent of parents) {
      parent[path] = childrenOf(parent).flatMap((row) => rows.get(idOfChild(row)) ?? []);
    }
    return [];
  }

  #find(edge: Edge<PrismaModel>, parents: readonly UnknownRecord[]): Promise<UnknownRecord[]> {
    const { finder, delegate, model } = this;
    const selection = selectionOf(planOfEdge(model, edge));
    return inHalves(parents, async (some) => {
      const keys = some.map((parent) => keyOf(model, parent));
      const where = whereArgument(undefined, hasKey(model.key, keys));
      const rows = await finder.find(delegate, selection, where);
      concealCounts(selection, rows);
      return rows;
    });
  }
}
