import type { BodyDrafts } from '../../converter/read/body-objects.js';
import { branchOf } from '../../model/forms/branches.js';
import { type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import { isObject, type Bag } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';

/** The items of a list, a set or a map, each with its step in a path. */
export function itemsOf(collection: unknown): [string | number, unknown][] | undefined {
  if (collection instanceof Map) return [...(collection as Map<string, unknown>)];
  if (isSequence(collection)) return [...[...collection].entries()];
  return undefined;
}

export function isSequence(value: unknown): value is unknown[] | Set<unknown> {
  return Array.isArray(value) || value instanceof Set;
}

/** Whether a value is an object that was read, and not the mark of an item with the wrong type. */
export function isReadObject(value: unknown): value is Bag {
  return isObject(value) && !(value instanceof Mismatch);
}

/** A patch is a plain object, so it has a branch's property only under its stored name. */
export function branchIn(node: ViewNode, object: Bag): ViewNode {
  const byStoredName = node.choice?.branches.find(({ tag }) => object[tag.stored] === tag.value);
  return byStoredName ?? branchOf(node, object);
}

/** What the body had for a field: `undefined` if nothing, and a `Mismatch` if the wrong type. */
export function sentFor(drafts: BodyDrafts | undefined, object: Bag, field: FieldModel): unknown {
  const draft = drafts?.get(object);
  if (!draft) return object[field.stored];
  const at = draft[0].fields.findIndex(({ name }) => name === field.name);
  return at < 0 ? undefined : draft[at + 1];
}
