// A query extension gets only the `findMany` of the top-level model, and may filter or mask
// anything below it. So where a view follows itself, a query of its own for each level would not
// give what one `findMany` gives. Here the top-level query is repeated with more levels, until the
// data ends.
import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import type { PrismaModel } from './model.js';
import { keyOf } from './rows.js';
import { levelsOf, selectionOf, type Follows, type Level, type Selection } from './selection.js';

/** Prisma's engines refuse a query that is nested much deeper. */
const MAX_DEPTH = 48;
/** Where rows are linked in many ways, each further level multiplies their copies. */
const MAX_COPIES = 100_000;

/**
 * A rule that follows `loop` a number of times. An edge that is deferred only for its limit is
 * always followed.
 */
function followsLoop(loop: Edge<PrismaModel> | undefined, times: number): Follows {
  return (edge) => {
    if (edge.query) return followsLoop(loop, times);
    return edge === loop && times > 0 ? followsLoop(loop, times - 1) : undefined;
  };
}

function copyOf({ plan, children }: Selection): Selection {
  return { plan, children: new Map([...children].map(([edge, it]) => [edge, copyOf(it)])) };
}

function tooMuch({ name }: PrismaModel, { path }: Edge<PrismaModel>, problem: string): DtoKitError {
  const message = `${name}.${path} ${problem}. With this client's extensions, all levels of a view that follows itself must be read in one findMany. End the view at a fixed level or with follow: 'keys', or use a client without query extensions.`;
  return new DtoKitError('SOURCE_OVERFLOW', message);
}

/**
 * Fills the deferred edges of the deepest rows, from a copy of the same row higher up. If a row has
 * no such copy, it makes the selection deeper there, and returns false.
 */
function closeLoops(levels: readonly Level[]): boolean {
  const known = new Map<Edge<PrismaModel>, Map<Id, UnknownRecord | undefined>>();
  const ends: (Level & { edge: Edge<PrismaModel>; ids: Id[] })[] = [];
  for (const level of levels) {
    const { plan, children } = level.selection;
    for (const edge of plan.edges.filter(({ deferred }) => deferred)) {
      const ids = level.rows.map((row) => idOf(keyOf(plan.model, row)));
      const copies = known.get(edge) ?? new Map<Id, UnknownRecord | undefined>();
      known.set(edge, copies);
      if (children.has(edge)) ids.forEach((id, at) => copies.set(id, level.rows[at]));
      else ends.push({ ...level, edge, ids });
    }
  }
  let isClosed = true;
  for (const { selection, rows, depth, edge, ids } of ends) {
    const copies = known.get(edge)!;
    const unread = new Set(ids.filter((id) => !copies.has(id)));
    if (unread.size === 0) {
      rows.forEach((row, at) => {
        row[edge.path] = copies.get(ids[at])?.[edge.path];
      });
      continue;
    }
    const { model } = selection.plan;
    if (depth >= MAX_DEPTH) throw tooMuch(model, edge, `is more than ${MAX_DEPTH} levels deep`);
    const repeats = edge.many ? ids.length - unread.size : 0;
    if (repeats > MAX_COPIES) throw tooMuch(model, edge, 'leads to the same rows in too many ways');
    // Doubling the depth keeps the queries few. Among repeated rows it would square their number.
    const times = repeats > 0 ? 0 : Math.min(depth, MAX_DEPTH - depth - 1, 8);
    selection.children.set(edge, selectionOf(edge.plan, followsLoop(edge, times)));
    unread.forEach((id) => copies.set(id, undefined));
    isClosed = false;
  }
  return isClosed;
}

/**
 * Reads rows with all of their deferred edges. The next batch starts at the depth that this one
 * needed.
 */
export class LoopReader {
  readonly #selections = new WeakMap<Plan<PrismaModel>, Selection>();

  async read(
    plan: Plan<PrismaModel>,
    find: (selection: Selection) => Promise<UnknownRecord[]>,
  ): Promise<UnknownRecord[]> {
    const selection = copyOf(
      this.#selections.get(plan) ?? selectionOf(plan, followsLoop(undefined, 0)),
    );
    for (;;) {
      const rows = await find(selection);
      if (!closeLoops(levelsOf(selection, rows))) continue;
      this.#selections.set(plan, selection);
      return rows;
    }
  }
}
