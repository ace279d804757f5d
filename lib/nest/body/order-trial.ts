// A schema's output does not show whether it changed a list's items in their places or moved them.
// So the schema is run again on rearranged lists. If it keeps order, its output moves the same way.
import { isDeepStrictEqual } from 'node:util';
import { branchesOf } from '../../model/forms/branches.js';
import type { ValueType } from '../../model/views/view-tree.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { isSequence } from './body-parts.js';
import { isJsonType } from './declared-types.js';

type Arrangement = (items: unknown[]) => unknown[];

type CollectionType = Extract<ValueType, { readonly of: ValueType }>;

/** A body, what its schema has made of it, and the way to try that schema on another body. */
export interface SchemaRun {
  readonly type: ValueType;
  readonly body: object;
  readonly output: unknown;
  /** Gives the schema's output for a body, or `undefined` if it refuses that body. */
  readonly run: (body: unknown) => Promise<unknown>;
}

const rotated: Arrangement = (items) => [...items.slice(1), ...items.slice(0, 1)];
const firstAlone: Arrangement = (items) => items.slice(0, 1);
const firstRepeated: Arrangement = (items) => items.map(() => items[0]);

/**
 * Whether a type may hold views or value objects. The values cannot tell, since a schema's output
 * has lost their classes.
 */
function mayHoldObjects(type: ValueType): boolean {
  if ('of' in type) return mayHoldObjects(type.of);
  return (
    type.kind === 'view' ||
    (type.scalar.schema.type !== 'string' && !type.scalar.primitive && !isJsonType(type))
  );
}

/** A copy of a body, or of a schema's output, with the items of every collection of objects rearranged. */
export function rearranged(
  root: ValueType,
  body: unknown,
  arrange: (items: unknown[], type: CollectionType) => unknown[],
): unknown {
  const copies = new Map<unknown, UnknownRecord>();
  function copy(type: ValueType, value: unknown): unknown {
    if ('of' in type) {
      if (value instanceof Map) {
        const keys = [...value.keys()];
        const values = arrange([...value.values()], type);
        return new Map(values.map((it, at) => [keys[at], copy(type.of, it)]));
      }
      if (!isSequence(value) || !mayHoldObjects(type.of)) return value;
      const items = arrange([...value], type).map((item) => copy(type.of, item));
      return value instanceof Set ? new Set(items) : items;
    }
    if (type.kind === 'scalar' || !isObject(value)) return value;
    if (copies.has(value)) return copies.get(value);
    const object = Object.create(
      Reflect.getPrototypeOf(value),
      Object.getOwnPropertyDescriptors(value),
    ) as UnknownRecord;
    copies.set(value, object);
    for (const field of branchesOf(type.node).flatMap((branch) => branch.fields)) {
      if (field.computed || value[field.stored] === undefined) continue;
      const member = copy(field.type, value[field.stored]);
      if (member === value[field.stored]) continue;
      Object.defineProperty(object, field.stored, {
        value: member,
        enumerable: true,
        writable: true,
        configurable: true,
      });
    }
    return object;
  }
  return copy(root, body);
}

/** Whether a schema leaves the items of every list in their places. */
export async function keepsOrder({ type, body, output, run }: SchemaRun): Promise<boolean> {
  async function follows(arrange: Arrangement): Promise<boolean> {
    const withLists = (value: unknown): unknown =>
      rearranged(type, value, (items, { kind }) => (kind === 'map' ? items : arrange(items)));
    try {
      const expected = withLists(output);
      return isDeepStrictEqual(await run(withLists(body)), expected);
    } catch {
      return false;
    }
  }
  // For two items, a schema that reverses them also passes the rotation test. So the first item is
  // tried alone too. A schema with a minimum length refuses that, and then the item is repeated
  // instead.
  return (await follows(rotated)) && ((await follows(firstAlone)) || follows(firstRepeated));
}
