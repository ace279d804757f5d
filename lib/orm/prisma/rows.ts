import { DtoKitError } from '../../support/errors.js';
import { isObject, type Bag } from '../../support/json.js';
import type { Plan } from '../plan/model.js';
import { childrenIn } from '../plan/paths.js';
import { uncover } from './client.js';
import type { PrismaModel } from './model.js';
import { takesDefaultFields, type Selection } from './selection.js';

/** The database's values of the keys and sort columns that result extensions have replaced. */
const storedValues = new WeakMap<Bag, Bag>();

export function storedValue(model: PrismaModel, row: Bag, name: string): unknown {
  const values = model.computed.length > 0 ? storedValues.get(row) : undefined;
  return values && name in values ? values[name] : row[name];
}

export function keyOf(model: PrismaModel, row: Bag): unknown[] {
  const key = model.key.map((name) => storedValue(model, row, name));
  if (!key.includes(undefined)) return key;
  const message = `A row of ${model.name} came without its key (${model.key.join(', ')}). A query extension must leave the key in the query and in its result.`;
  throw new DtoKitError('INVALID_SOURCE', message);
}

function withStoredValues(row: Bag, names: readonly string[]): Bag {
  const item = { ...row };
  storedValues.set(item, Object.fromEntries(names.map((name) => [name, uncover(row, name)])));
  return item;
}

/** A view can still read such a field by name, but it is not in a row that is sent as one value. */
function conceal(row: Bag, names: readonly string[]): void {
  for (const name of names) {
    Object.defineProperty(row, name, { value: row[name], enumerable: false });
  }
}

/** Numbers and dates by value, bytes as the database does, and all else as text. */
function compareKeys(one: unknown[], other: unknown[]): number {
  for (const [at, value] of one.entries()) {
    const order = ArrayBuffer.isView(value)
      ? Buffer.compare(value as Uint8Array, other[at] as Uint8Array)
      : Number(value! > other[at]!) - Number(value! < other[at]!);
    if (order !== 0) return order;
  }
  return 0;
}

/**
 * Makes the rows of a `findMany` ready for the source, in place.
 * @param sortColumns The columns of these rows whose stored values are needed beside the key.
 * @param isInnerSorted Whether the database has sorted the collections that are inside another.
 */
export function prepareRows(
  selection: Selection,
  rows: readonly Bag[],
  sortColumns: readonly string[],
  isInnerSorted: boolean,
): Bag[] {
  function prepare(
    { plan, children }: Selection,
    found: readonly Bag[],
    isRoot: boolean,
    inCollection: boolean,
  ): Bag[] {
    const { key, computed, hidden } = plan.model;
    const wanted = isRoot ? [...key, ...sortColumns] : key;
    const replaced = computed.filter((name) => wanted.includes(name));
    const items = found.map((row) => (replaced.length > 0 ? withStoredValues(row, replaced) : row));
    const concealed = plan.whole && !isRoot ? hidden.filter((it) => plan.columns.includes(it)) : [];
    if (concealed.length > 0) items.forEach((item) => conceal(item, concealed));
    for (const [{ path, many }, child] of children) {
      const needsSorting = many && inCollection && !isInnerSorted;
      if (isInnerSorted && !needsPreparing(child)) continue;
      const { model } = child.plan;
      for (const item of items) {
        if (!Array.isArray(item[path]) && !isObject(item[path])) continue;
        const related = prepare(child, childrenIn(item[path]), false, inCollection || many);
        if (needsSorting) related.sort((a, b) => compareKeys(keyOf(model, a), keyOf(model, b)));
        item[path] = Array.isArray(item[path]) ? related : related[0];
      }
    }
    return items;
  }
  return prepare(selection, rows, true, false);
}

function needsPreparing({ plan, children }: Selection): boolean {
  const { key, computed, hidden } = plan.model;
  if (computed.some((name) => key.includes(name))) return true;
  if (plan.whole && hidden.some((name) => plan.columns.includes(name))) return true;
  return [...children.values()].some(needsPreparing);
}

/** A root without the columns that were read only for the order. */
export function withoutColumns(plan: Plan<PrismaModel>, row: Bag, names: readonly string[]): Bag {
  if (names.length === 0) return row;
  if (takesDefaultFields(plan)) {
    conceal(
      row,
      names.filter((name) => plan.model.hidden.includes(name)),
    );
    return row;
  }
  const item: Bag = {};
  for (const name in row) {
    if (!names.includes(name)) item[name] = row[name];
  }
  return item;
}
