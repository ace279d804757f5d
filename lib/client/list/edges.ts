import type { ValueType } from '../../model/views/view-tree.js';
import { hasTag } from '../../support/json.js';

// An edge is a field with a nested view. It holds an object, or lists, sets and maps of objects.

/**
 * Maps each object in `source` with `convert`, which also gets the object at the same place in
 * `held`, the field's current value. If the result has the same items as `held`, it returns `held`.
 */
export function convertEdge(
  type: ValueType,
  source: unknown,
  held: unknown,
  convert: (item: unknown, held: unknown) => unknown,
): unknown {
  if (!source) return source;
  if (!('of' in type)) return convert(source, held);
  if (type.kind === 'map') {
    const old = hasTag(held, 'Map') ? (held as Map<unknown, unknown>) : undefined;
    const map = new Map<unknown, unknown>();
    for (const [key, item] of source as Map<unknown, unknown>) {
      map.set(key, convertEdge(type.of, item, old?.get(key), convert));
    }
    return old && haveSameItems([...old].flat(), [...map].flat()) ? old : map;
  }
  const isOfKind = type.kind === 'set' ? hasTag(held, 'Set') : Array.isArray(held);
  const old = isOfKind ? [...(held as unknown[])] : undefined;
  const items = [...(source as unknown[])].map((item, at) =>
    convertEdge(type.of, item, old?.[at], convert),
  );
  if (old && haveSameItems(old, items)) return held;
  return type.kind === 'set' ? new Set(items) : items;
}

export function haveSameItems(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}
