// Counts come with their rows, as Prisma's `_count`. But a query extension may filter a collection
// and know nothing of `_count`. So under one, a counted collection is loaded, and its length is taken.
import type { UnknownRecord } from '../../support/json.js';
import { idOf } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import { childrenIn } from '../plan/paths.js';
import type { PrismaModel } from './model.js';
import { conceal, keyOf } from './rows.js';
import { levelsOf, type Selection } from './selection.js';

export function countIn(row: UnknownRecord, path: string): number {
  return (row._count as Record<string, number>)[path];
}

function has(selection: Selection, test: (selection: Selection) => boolean): boolean {
  return test(selection) || [...selection.children.values()].some((child) => has(child, test));
}

/** Hides `_count` on rows that may be sent as `Json`. */
export function concealCounts(selection: Selection, rows: readonly UnknownRecord[]): void {
  const needsIt = ({ plan }: Selection): boolean => plan.whole && plan.counts.length > 0;
  if (!has(selection, needsIt)) return;
  for (const level of levelsOf(selection, rows)) {
    if (needsIt(level.selection)) level.rows.forEach((row) => conceal(row, ['_count']));
  }
}

/** Whether the option `children` cuts a collection short that is also counted. */
function isCut({ counts }: Plan<PrismaModel>, { path, query }: Edge<PrismaModel>): boolean {
  const isPartial = query?.where !== undefined || query?.limit !== undefined;
  return isPartial && counts.some((count) => count.path === path);
}

function uncut({ plan, children }: Selection): Selection {
  const edges = [...children].map(
    ([edge, child]) =>
      [isCut(plan, edge) ? { ...edge, query: undefined } : edge, uncut(child)] as const,
  );
  return { plan, children: new Map(edges) };
}

/**
 * Gives the rows their `_count` from loaded collections.
 * @param readAgain Reads the same roots with another selection.
 */
export async function countLoaded(
  selection: Selection,
  rows: readonly UnknownRecord[],
  readAgain: (selection: Selection) => Promise<UnknownRecord[]>,
): Promise<void> {
  if (rows.length === 0 || !has(selection, ({ plan }) => plan.counts.length > 0)) return;
  const hasCut = has(selection, (it) =>
    [...it.children.keys()].some((edge) => isCut(it.plan, edge)),
  );
  const uncutLevels = hasCut ? levelsOf(selection, await readAgain(uncut(selection))) : [];
  levelsOf(selection, rows).forEach((level, at) => {
    const { plan, children } = level.selection;
    if (plan.counts.length === 0) return;
    const idOfRow = (row: UnknownRecord): unknown => idOf(keyOf(plan.model, row));
    const uncutRows = new Map(uncutLevels[at]?.rows.map((row) => [idOfRow(row), row]));
    const paths = plan.counts.map(({ path }) => path);
    const unwanted = paths.filter((path) => ![...children.keys()].some((it) => it.path === path));
    for (const row of new Set(level.rows)) {
      // A row that was deleted between the two queries keeps what the first one gave.
      const source = uncutRows.get(idOfRow(row)) ?? row;
      row._count = Object.fromEntries(paths.map((path) => [path, childrenIn(source[path]).length]));
      unwanted.forEach((path) => delete row[path]);
    }
  });
}
