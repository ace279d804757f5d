import { writeCollection } from '../leaves/collections.js';
import { canonicalJson, MAX_DEPTH } from '../../support/json.js';
import type { ValueType } from '../views/view-tree.js';

/** Returns a primitive that is `===` for equal values of a leaf type. */
function fingerprint(type: ValueType, value: unknown): unknown {
  if (type.kind === 'view') throw new TypeError('A view is not a leaf.');
  if (type.kind === 'scalar') {
    const { scalar } = type;
    return scalar.atom ? scalar.atom(value) : scalar.write(value, MAX_DEPTH);
  }
  const items = writeCollection(type.kind, value, MAX_DEPTH, (item) =>
    String(fingerprint(type.of, item)),
  );
  return canonicalJson(type.kind === 'set' ? (items as string[]).sort() : items);
}

/**
 * Whether two loaded values of a leaf, or of a collection of leaves, are equal. Either may be
 * `null`. It may throw a `Mismatch` for a value that is not of the type.
 */
export function sameLeaf(type: ValueType, a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a === null || b === null) return false;
  return fingerprint(type, a) === fingerprint(type, b);
}

/** Serialises all the properties of a value, including those that its leaf type does not write. */
function contentOf(value: unknown): string {
  return JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === 'bigint') return String(item);
    return item instanceof Map || item instanceof Set ? [...item] : item;
  });
}

/**
 * Whether the existing value `held` equals one that has just been read. `sameLeaf` is not enough,
 * because a value object or a codec may read more properties than it writes.
 */
export function isSameValue(type: ValueType, given: unknown, held: unknown): boolean {
  const writesAll = type.kind === 'scalar' && !type.scalar.opaque;
  try {
    return sameLeaf(type, given, held) && (writesAll || contentOf(given) === contentOf(held));
  } catch {
    // A constructor's default need not be of the field's type.
    return false;
  }
}
