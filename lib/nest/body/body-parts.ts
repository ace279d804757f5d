import type { BodyDrafts } from '../../converter/read/body-objects.js';
import { branchOf } from '../../model/forms/branches.js';
import { primitiveOf } from '../../model/leaves/instances/primitive-form.js';
import {
  nodeUnder,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';
import { isObject, isPlainObject, type UnknownRecord } from '../../support/json.js';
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

/** Whether a value is an instance with members, unlike JSON or a Date. */
export function isValueObject(value: unknown): value is UnknownRecord {
  // A schema takes a decimal or bytes as a whole, though they have members.
  if (!isObject(value) || isPlainObject(value) || ArrayBuffer.isView(value)) return false;
  return primitiveOf(value) === undefined && Object.keys(value).length > 0;
}

/**
 * Whether a collection holds views or value objects, which may have members that a schema's output
 * lacks.
 */
export function holdsObjects(itemType: ValueType | undefined, collection: unknown): boolean {
  if (itemType && nodeUnder(itemType)) return true;
  return !!itemsOf(collection)?.some(
    ([, item]) => isValueObject(item) || holdsObjects(undefined, item),
  );
}

/**
 * Whether a value is an object that was read, and not the `Mismatch` that stands for a wrong item.
 */
export function isReadObject(value: unknown): value is UnknownRecord {
  return isObject(value) && !(value instanceof Mismatch);
}

/**
 * The branch of a `oneOf()` that an object belongs to. A patch has no class, so its tag property
 * decides.
 */
export function branchIn(node: ViewNode, object: UnknownRecord): ViewNode {
  const byStoredName = node.choice?.branches.find(({ tag }) => object[tag.stored] === tag.value);
  return byStoredName ?? branchOf(node, object);
}

/** What the body had for a field: `undefined` if nothing, and a `Mismatch` if the wrong type. */
export function sentFor(
  drafts: BodyDrafts | undefined,
  object: UnknownRecord,
  field: FieldModel,
): unknown {
  const draft = drafts?.get(object);
  if (!draft) return object[field.stored];
  const at = draft[0].fields.findIndex(({ name }) => name === field.name);
  return at < 0 ? undefined : draft[at + 1];
}

/** Where each item of a list stands in the body as it was sent. A schema may move it afterwards. */
export function itemPaths(root: ValueType, body: object): Map<unknown, string> {
  const paths = new Map<unknown, string>();
  const seen = new Set<unknown>();
  const places: [ValueType, unknown, string][] = [[root, body, '']];
  for (const [type, value, path] of places) {
    if (typeof value !== 'object' || value === null || seen.has(value)) continue;
    seen.add(value);
    if ('of' in type) {
      for (const [step, item] of itemsOf(value) ?? []) {
        if (isObject(item) && !paths.has(item)) paths.set(item, `${path}/${step}`);
        places.push([type.of, item, `${path}/${step}`]);
      }
    } else if (type.kind === 'view' && isReadObject(value)) {
      for (const { computed, type: inner, stored, name } of branchIn(type.node, value).fields) {
        if (!computed) places.push([inner, value[stored], `${path}/${name}`]);
      }
    }
  }
  return paths;
}
