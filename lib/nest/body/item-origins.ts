// A schema returns copies of a list's items, and may have sorted, filtered and changed them. Each
// copy must go back into the item that it was made from, or one item's key would get another's values.
import { isDeepStrictEqual } from 'node:util';
import type { BodyDrafts } from '../../converter/read/body-objects.js';
import { branchesOf } from '../../model/forms/branches.js';
import { heldKey, isComplete } from '../../model/identity/identity-map.js';
import type { ValueType, ViewNode } from '../../model/views/view-tree.js';
import { isObject, isPlainObject, type UnknownRecord } from '../../support/json.js';
import { isValueObject, itemsOf, sentFor } from './body-parts.js';
import { areUnchanged, pairCopies } from './unchanged-items.js';

/** What helps to match the items of one list with a schema's outputs. */
export interface Evidence {
  /** The type of the items, which is `undefined` inside a leaf. */
  readonly type: ValueType | undefined;
  readonly drafts: BodyDrafts | undefined;
  /** Whether the schema leaves the items of every list in their places. */
  readonly keepsOrder: () => Promise<boolean>;
  /** Whether an output that equals an item of this type can only have come from such an item. */
  readonly keepsValues: (type: ValueType) => Promise<boolean>;
}

function keyText(node: ViewNode, object: unknown): string | undefined {
  const keys = branchesOf(node).map((branch) => heldKey(branch, object));
  return keys.some(isComplete)
    ? JSON.stringify(keys.map((key) => key.map((atom) => `${typeof atom} ${String(atom)}`)))
    : undefined;
}

/** For each output, the item that is the same object or that alone has its key. */
function identified(
  type: ValueType | undefined,
  items: readonly unknown[],
  outputs: readonly unknown[],
): unknown[] {
  const known = new Set(items);
  const same = outputs.map((output) =>
    isObject(output) && known.has(output) ? output : undefined,
  );
  if (type?.kind !== 'view') return same;
  const byKey = new Map<string | undefined, unknown>();
  for (const item of known) {
    const key = keyText(type.node, item);
    if (key !== undefined) byKey.set(key, byKey.has(key) ? undefined : item);
  }
  const keys = outputs.map((output) => keyText(type.node, output));
  // A schema that gives other keys than it got has changed them, so they identify nothing.
  if (keys.some((key) => key !== undefined && !byKey.has(key))) return same;
  return same.map((item, at) => item ?? byKey.get(keys[at]));
}

/**
 * Whether an output replaces every value of an item and adds none. Then it does not matter which
 * item it is merged into.
 */
function overwrites(
  type: ValueType | undefined,
  item: unknown,
  output: unknown,
  drafts: BodyDrafts | undefined,
): boolean {
  const items = itemsOf(item);
  if (items) {
    const outputs = new Map(itemsOf(output));
    const of = type && 'of' in type ? type.of : undefined;
    if (!items.some(([, it]) => typeof it === 'object')) return output !== undefined;
    return (
      outputs.size === items.length &&
      items.every(([step, it]) => overwrites(of, it, outputs.get(step), drafts))
    );
  }
  if (type?.kind === 'view' && isObject(item)) {
    if (type.node.choice || !isObject(output)) return false;
    return type.node.fields.every((field) => {
      const value = item[field.stored];
      const other = output[field.stored];
      if (field.computed) return true;
      if (field.isKey) return isDeepStrictEqual(value, other);
      const isSent = sentFor(drafts, item, field) !== undefined;
      if (isSent) return overwrites(field.type, value, other, drafts);
      return other === undefined || isDeepStrictEqual(value, other);
    });
  }
  if (!isValueObject(item) || !isPlainObject(output)) return output !== undefined;
  return Object.keys({ ...item, ...output }).every((name) =>
    item[name] === undefined
      ? output[name] === undefined
      : overwrites(undefined, item[name], (output as UnknownRecord)[name], drafts),
  );
}

function isOfOneClass(items: readonly unknown[]): boolean {
  return new Set(items.filter(isObject).map((item) => Reflect.getPrototypeOf(item))).size <= 1;
}

/** Pairs the items and the outputs that no key identifies. */
async function pairRest(
  items: readonly unknown[],
  outputs: readonly unknown[],
  { type, drafts, keepsOrder, keepsValues }: Evidence,
): Promise<readonly unknown[] | undefined> {
  // With no item left over, the schema has made these outputs up.
  if (items.length === 0 || outputs.length === 0) return [];
  const isSameLength = items.length === outputs.length;
  if (isSameLength && (items.length === 1 || areUnchanged(items, outputs))) return items;
  // If the schema names all that the items hold, any item can take any output.
  const areInterchangeable =
    items.length >= outputs.length &&
    isOfOneClass(items) &&
    items.every((it, at) => overwrites(type, it, outputs[at % outputs.length], drafts));
  if (areInterchangeable) return pairCopies(items, outputs) ?? items;
  // The trials below find lists by their type, and a list inside a value object has none.
  if (!type) return undefined;
  // This comes before the search for copies, because a negated flag looks just like a swap.
  if (isSameLength && (await keepsOrder())) return items;
  const copied = pairCopies(items, outputs);
  return copied && (await keepsValues(type)) ? copied : undefined;
}

/** The item from which a schema made each of its outputs, or `undefined` if that cannot be told. */
export async function originsOf(
  items: readonly unknown[],
  outputs: readonly unknown[],
  evidence: Evidence,
): Promise<unknown[] | undefined> {
  const origins = identified(evidence.type, items, outputs);
  const taken = new Set(origins);
  const rest = await pairRest(
    items.filter((item) => !taken.has(item)),
    outputs.filter((_, at) => origins[at] === undefined),
    evidence,
  );
  let next = 0;
  return rest && origins.map((origin) => origin ?? rest[next++]);
}
