import type { UnknownRecord } from '../../support/json.js';
import type { Model, Plan } from '../plan/model.js';
import { BatchGraph, type EdgeLoader } from '../plan/batch-graph.js';
import { rowBytes } from '../plan/row-bytes.js';
import type { Adapter, Session } from './adapter.js';
import type { Layout } from './layout.js';
import type { Scope } from './scope.js';

/**
 * Loads a batch in two steps: its roots, and then their deferred edges. The next batch's roots can
 * be read during the second step. With `around`, both steps share one call of it.
 */
export class BatchLoader<M extends Model> {
  readonly plan: Plan<M>;
  /** The size of a root with its children, as estimated from the last batch. */
  rowBytes = 1;
  /** Roots that were deleted before one of their edges was loaded. */
  readonly #gone = new WeakSet<UnknownRecord>();

  constructor(
    private readonly layout: Layout<M>,
    private readonly adapter: Adapter<M>,
    private readonly scope: Scope<M>,
  ) {
    this.plan = layout.plan;
  }

  roots<Row extends { readonly item: UnknownRecord | undefined }>(
    read: (session: Session<M>) => Promise<Row[]>,
  ): Promise<Row[]> {
    return this.scope.run(async (session) => {
      const rows = await read(session);
      const items = rows
        .map(({ item }): UnknownRecord | undefined => item)
        .filter((it) => it !== undefined);
      if (this.scope.hasAround) await this.#loadEdges(session, items);
      return rows;
    });
  }

  /** Returns the roots that are still there. */
  async complete(roots: UnknownRecord[]): Promise<UnknownRecord[]> {
    if (!this.scope.hasAround && roots.length > 0) {
      await this.scope.run((session) => this.#loadEdges(session, roots));
    }
    return roots.filter((root) => !this.#gone.has(root));
  }

  async #loadEdges(session: Session<M>, roots: UnknownRecord[]): Promise<void> {
    if (roots.length === 0) return;
    const { adapter, plan } = this;
    const loader: EdgeLoader<M> = {
      keyOf: (model, row) => adapter.keyOf(model, row),
      loadEdge: (model, edge, parents) => session.loadEdge(model, edge, parents),
      countChildren: (model, path, parents) => session.countChildren(model, path, parents),
    };
    const graph = new BatchGraph(loader, this.layout.visited, adapter.database.maxKeyValues);
    await graph.complete(plan, roots);
    graph.gone.forEach((row) => this.#gone.add(row));
    await session.finish?.(plan, roots);
    this.rowBytes = rowBytes(plan, roots);
    this.layout.guard.protect(graph.rows);
  }
}
