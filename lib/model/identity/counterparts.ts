import { hasIdentity } from '../forms/branches.js';
import { checkCollection } from '../leaves/collections.js';
import type { KeyAtoms } from './key-table.js';
import type { ValueType } from '../views/view-tree.js';

type CollectionType = Extract<ValueType, { readonly of: ValueType }>;

/** An item of a collection, and the matching item in each earlier copy of that collection. */
export interface ItemPair {
  readonly item: unknown;
  readonly counterparts: readonly unknown[];
}

/** Returns the items of a collection by their key in a map, or else by their index. */
function itemsByPlace(
  { kind, of }: CollectionType,
  collection: unknown,
  keyOf: (entity: never) => KeyAtoms,
): Map<unknown, unknown> {
  checkCollection(kind, collection, 1);
  if (kind === 'map') return collection as Map<unknown, unknown>;
  const items = [...(collection as Iterable<never>)];
  if (of.kind !== 'view' || !hasIdentity(of.node)) return new Map(items.entries());
  const keyed = items.map((item) => ({ item, key: keyOf(item).join('\0') }));
  keyed.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
  return new Map(keyed.map(({ item }, at) => [at, item]));
}

/**
 * Matches the items of a collection with those of its earlier copies. Items of a map are matched by
 * name, and keyless items by index. Entities are sorted by key first, since a join returns them in
 * any order. It returns `undefined` if the size or the names differ from those of the first copy.
 */
export function pairItems(
  type: CollectionType,
  earlier: readonly unknown[],
  later: unknown,
  keyOf: (entity: never) => KeyAtoms,
): ItemPair[] | undefined {
  const items = itemsByPlace(type, later, keyOf);
  const itemsBefore = earlier.map((collection) => itemsByPlace(type, collection, keyOf));
  if (itemsBefore[0].size !== items.size) return undefined;
  const pairs: ItemPair[] = [];
  for (const [place, item] of items) {
    if (!itemsBefore[0].has(place)) return undefined;
    pairs.push({ item, counterparts: itemsBefore.map((it) => it.get(place)) });
  }
  return pairs;
}

export function isSameKey(a: KeyAtoms, b: KeyAtoms): boolean {
  return a.length === b.length && a.every((atom, at) => atom === b[at]);
}
