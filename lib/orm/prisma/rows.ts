import { DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { plansFrom, type Plan } from '../plan/model.js';
import { childrenIn } from '../plan/paths.js';
import { uncover } from './client.js';
import type { PrismaModel } from './model.js';
import { levelsOf, takesDefaultFields, type Selection } from './selection.js';

/** The database's values of the keys and sort columns that result extensions have replaced. */
const storedValues = new WeakMap<UnknownRecord, UnknownRecord>();

export function storedValue(model: PrismaModel, row: UnknownRecord, name: string): unknown {
  const values = model.computed.length > 0 ? storedValues.get(row) : undefined;
  return values && name in values ? values[name] : row[name];
}

export function keyOf(model: PrismaModel, row: UnknownRecord): unknown[] {
  const key = model.key.map((name) => storedValue(model, row, name));
  if (!key.includes(undefined)) return key;
  const message = `A row of ${model.name} came without its key (${model.key.join(', ')}). A query extension must leave the key in the query and in its result.`;
  throw new DtoKitError('INVALID_SOURCE', message);
}

function withStoredValues(row: UnknownRecord, names: readonly string[]): UnknownRecord {
  const item = { ...row };
  storedValues.set(item, Object.fromEntries(names.map((name) => [name, uncover(row, name)])));
  return item;
}

/**
 * Makes fields non-enumerable. A view can still read them by name, but they are left out of a row
 * that is sent as `Json`.
 */
export function conceal(row: UnknownRecord, names: readonly string[]): void {
  for (const name of names) {
    Object.defineProperty(row, name, { value: row[name], enumerable: false });
  }
}

/** Compares numbers and dates by value, bytes as the database does, and everything else as text. */
function compareKeys(one: unknown[], other: unknown[]): number {
  for (const [at, value] of one.entries()) {
    const order = ArrayBuffer.isView(value)
      ? Buffer.compare(value as Uint8Array, other[at] as Uint8Array)
      : Number(value! > other[at]!) - Number(value! < other[at]!);
    if (order !== 0) return order;
  }
  return 0;
}

/** Sorts each collection that has no order of its own by its key. */
export function sortCollections(selection: Selection, rows: readonly UnknownRecord[]): void {
  for (const level of levelsOf(selection, rows)) {
    for (const { path, many, query, plan } of level.selection.children.keys()) {
      if (!many || query?.orderBy || query?.limit) continue;
      const byKey = (a: UnknownRecord, b: UnknownRecord): number =>
        compareKeys(keyOf(plan.model, a), keyOf(plan.model, b));
      level.rows.forEach((row) => (row[path] as UnknownRecord[] | undefined)?.sort(byKey));
    }
  }
}

/**
 * Makes the rows of a `findMany` ready for the source.
 * @param sortColumns For roots, the columns whose stored values are needed beside the key.
 */
export function prepareRows(
  { plan, children }: Selection,
  rows: readonly UnknownRecord[],
  sortColumns?: readonly string[],
): UnknownRecord[] {
  const { key, computed, hidden } = plan.model;
  const replaced = computed.filter((name) => key.includes(name) || sortColumns?.includes(name));
  const items = rows.map((row) => (replaced.length > 0 ? withStoredValues(row, replaced) : row));
  if (plan.whole && !sortColumns) {
    const names = hidden.filter((name) => plan.columns.includes(name));
    items.forEach((item) => conceal(item, names));
  }
  for (const [{ path }, child] of children) {
    if (!needsPreparing(child)) continue;
    for (const item of items) {
      const value = item[path];
      if (Array.isArray(value)) item[path] = prepareRows(child, value);
      else if (isObject(value)) item[path] = prepareRows(child, [value])[0];
    }
  }
  return items;
}

function needsPreparing({ plan, children }: Selection): boolean {
  const { key, computed, hidden } = plan.model;
  if (computed.some((name) => key.includes(name))) return true;
  if (plan.whole && hidden.some((name) => plan.columns.includes(name))) return true;
  return [...children.values()].some(needsPreparing);
}

/**
 * Reads each computed field once, which makes Prisma compute it. Afterwards `UnreadGuard` blocks
 * the columns outside the view, and the field may need some of them.
 */
export function computeFields(root: Plan<PrismaModel>, roots: readonly UnknownRecord[]): void {
  const plans = plansFrom(root);
  const hasComputed = plans.some(({ model }) => model.computed.length > 0);
  if (!hasComputed || !plans.some(({ runsCode }) => runsCode)) return;
  const planOf = new Map(roots.map((row) => [row, root]));
  // The loop also visits the children that it adds.
  for (const [row, { model, columns, edges }] of planOf) {
    model.computed.forEach((name) => columns.includes(name) && row[name]);
    for (const { path, plan } of edges) {
      childrenIn(row[path]).forEach((child) => planOf.has(child) || planOf.set(child, plan));
    }
  }
}

/** A root without the columns that were read only for the order. */
export function withoutColumns(
  plan: Plan<PrismaModel>,
  row: UnknownRecord,
  names: readonly string[],
): UnknownRecord {
  if (names.length === 0) return row;
  if (takesDefaultFields(plan)) {
    conceal(
      row,
      names.filter((name) => plan.model.hidden.includes(name)),
    );
    return row;
  }
  const item: UnknownRecord = {};
  for (const name in row) {
    if (!names.includes(name)) item[name] = row[name];
  }
  return item;
}
