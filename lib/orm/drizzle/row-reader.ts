import { batchesOf } from '../../support/batches.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import { planOfEdge, type Edge, type Plan } from '../plan/model.js';
import { POSTGRES } from '../source/databases.js';
import type { Find, Finder } from './find.js';
import type { DrizzleLease } from './lease.js';
import type { DrizzleModel } from './model.js';
import { PairQuery } from './pairs.js';
import { runSql } from './query-builder.js';
import { Selection, type CutEdges, type RowNotes } from './selection.js';
import { ExactKey } from './values.js';

export interface ReadRow {
  /** As Drizzle gives it, with the extras of the query. */
  readonly row: UnknownRecord;
  readonly item: UnknownRecord;
}

type DrizzlePlan = Plan<DrizzleModel>;
type DrizzleEdge = Edge<DrizzleModel>;

function addTo<T>(groups: Map<Id, T[]>, id: Id, member: T): void {
  if (!groups.has(id)) groups.set(id, []);
  groups.get(id)!.push(member);
}

/** Reads the objects of plans on one connection or transaction, and loads their edges. */
export class RowReader {
  readonly #notes = new WeakMap<UnknownRecord, RowNotes>();

  constructor(
    private readonly finder: Finder,
    private readonly lease: DrizzleLease | undefined,
  ) {}

  /** Rows of the source's table, as Drizzle gives them. */
  rootRows(find: Find): Promise<UnknownRecord[]> {
    return this.#send(this.finder.roots(find));
  }

  roots(plan: DrizzlePlan, find: Find): Promise<ReadRow[]> {
    return this.#read(plan, find, (all) => this.finder.roots(all));
  }

  /** The count that was read with an object. */
  countOf(object: UnknownRecord, path: string): number {
    return this.#notes.get(object)!.counts[path];
  }

  /** Gives the parents the edge, and returns those that are still there. */
  async loadEdge(
    model: DrizzleModel,
    edge: DrizzleEdge,
    parents: readonly UnknownRecord[],
  ): Promise<UnknownRecord[]> {
    const lacking = parents.filter((parent) => !Object.hasOwn(parent, edge.path));
    const keyOf = (parent: UnknownRecord): Key => this.#notes.get(parent)!.key!;
    const keys = new Map(lacking.map((parent) => [idOf(keyOf(parent)), keyOf(parent)]));
    const values = new Map<Id, unknown>();
    const load = this.finder.database === POSTGRES ? this.#byNesting : this.#byPairs;
    for (const batch of this.#batches([...keys.values()])) {
      (await load.call(this, model, edge, batch)).forEach((value, id) => values.set(id, value));
    }
    for (const parent of lacking) {
      const value = values.get(idOf(keyOf(parent)));
      if (value !== undefined) parent[edge.path] = value;
    }
    return parents.filter((parent) => Object.hasOwn(parent, edge.path));
  }

  #batches(keys: readonly Key[]): Key[][] {
    return batchesOf(keys, Math.floor(this.finder.database.maxKeyValues / (keys[0]?.length ?? 1)));
  }

  #send<T>(query: PromiseLike<T>): Promise<T> {
    const result = Promise.resolve(query);
    return this.lease ? this.lease.watch(result) : result;
  }

  async #read(
    plan: DrizzlePlan,
    find: Find,
    query = (all: Find): PromiseLike<UnknownRecord[]> => this.finder.related(plan.model, all),
  ): Promise<ReadRow[]> {
    const selection = new Selection(this.finder, plan);
    const extras = { ...selection.find.extras, ...find.extras };
    const rows = await this.#send(query({ ...selection.find, ...find, extras }));
    const cutEdges: CutEdges = new Map();
    const read = rows.map((row) => ({ row, item: selection.objectOf(row, this.#notes, cutEdges) }));
    for (const [edge, { model, parents }] of cutEdges) {
      await this.loadEdge(model, edge, parents);
      // A parent that was deleted meanwhile has no children.
      for (const parent of parents) {
        parent[edge.path] ??= edge.many ? [] : null;
      }
    }
    return read;
  }

  /** Reads the parents again, with nothing but the edge. */
  async #byNesting(model: DrizzleModel, edge: DrizzleEdge, keys: Key[]): Promise<Map<Id, unknown>> {
    const key = new ExactKey(this.finder, model);
    const plan = { ...planOfEdge(model, edge), columns: [] };
    const rows = await this.#read(plan, { extras: key.extras, condition: key.isIn(keys) });
    return new Map(rows.map(({ row, item }) => [idOf(key.of(row)), item[edge.path]]));
  }

  async #byPairs(model: DrizzleModel, edge: DrizzleEdge, keys: Key[]): Promise<Map<Id, unknown>> {
    const { finder } = this;
    const query = new PairQuery(finder, model, edge);
    const { parentKey, childKey } = query;
    const childKeys = new Map<Id, Key>();
    const childIds = new Map<Id, Set<Id>>();
    for (const pair of await this.#send(
      runSql(finder.builder.session, finder, query.sqlFor(keys)),
    )) {
      const parentId = idOf(parentKey.of(pair));
      if (!childIds.has(parentId)) childIds.set(parentId, new Set());
      const key = childKey.of(pair);
      if (key.includes(null)) continue;
      childKeys.set(idOf(key), key);
      childIds.get(parentId)!.add(idOf(key));
    }
    const children = new Map<Id, UnknownRecord[]>();
    for (const batch of this.#batches([...childKeys.values()])) {
      const asked = new Set(batch.map(idOf));
      const find = { ...query.rowsFind(batch), extras: childKey.extras };
      for (const { row, item } of await this.#read(edge.plan, find)) {
        // Join columns that differ only in case may be in two batches, which then find the same rows.
        const id = idOf(childKey.of(row));
        if (asked.has(id)) addTo(children, id, item);
      }
    }
    const values = [...childIds].map(([parentId, ids]): [Id, unknown] => {
      const items = [...ids].flatMap((id) => children.get(id) ?? []);
      return [parentId, edge.many ? items : (items[0] ?? null)];
    });
    return new Map(values);
  }
}
