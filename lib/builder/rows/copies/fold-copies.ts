import type { ValueType } from '../../../model/views/view-tree.js';
import { storedFields } from '../../stored-fields.js';
import type { CollectionType } from '../planning/cell-converters.js';
import { Comparison, labelOf } from './compare-copies.js';
import { Copy, JoinedItems } from './copy.js';

/**
 * A row is compared with at most this many copies of its key. Thousands of rows may conflict under
 * one key, and comparing each with all would take quadratic time.
 */
const COMPARED_LIMIT = 100;

/** What the later rows of one root have added to its lists. */
export interface Growth {
  hasKeylessChild?: boolean;
  hasFunctionResult?: boolean;
  /** Whether a function's result was left out, because an earlier row gave the same. */
  hasEqualResult?: boolean;
}

/** Returns the earlier items with a label. The caller adds to the returned array. */
function seenWith(joined: JoinedItems, label: unknown): unknown[] {
  const seen = joined.seen!.get(label) ?? [];
  joined.seen!.set(label, seen);
  return seen;
}

/** Adds the child from one row. A child without a key counts as a new one in each row. */
function addChild(joined: JoinedItems, type: ValueType, child: Copy, growth: Growth): boolean {
  if (child.key.length > 0) {
    if (!joined.seen) {
      joined.seen = new Map();
      for (const item of joined.items) seenWith(joined, labelOf(type, item)).push(item);
    }
    const copies = seenWith(joined, labelOf(type, child)) as Copy[];
    const earlier = findAgreeing(copies, child);
    if (earlier) return fold(earlier, child, growth);
    copies.push(child);
  } else {
    growth.hasKeylessChild = true;
  }
  joined.items.push(child);
  return true;
}

/**
 * Adds the result of a column's function for one row, unless an earlier row had the same result.
 */
function addResult(joined: JoinedItems, { of }: CollectionType, result: unknown[]): boolean {
  if (!joined.seen) {
    joined.seen = new Map();
    seenWith(joined, labelOf(of, joined.items[0])).push([...joined.items]);
  }
  const results = seenWith(joined, labelOf(of, result[0]));
  const isRepeated = results.some((earlier) =>
    new Comparison(false).agreeAs({ kind: 'list', of }, earlier, result),
  );
  if (isRepeated) return false;
  results.push(result);
  for (const item of result) joined.items.push(item);
  return true;
}

/** Among the copies that have one key, finds the one that a later row agrees with. */
export function findAgreeing(copies: readonly Copy[], later: Copy): Copy | undefined {
  // Search from the end, since a row most often continues the previous one.
  const oldest = Math.max(copies.length - COMPARED_LIMIT, 0);
  for (let at = copies.length - 1; at >= oldest; at--) {
    if (new Comparison(true).agree(copies[at], later)) return copies[at];
  }
  return undefined;
}

/** Merges a later row's copy into one that agrees with it. Returns whether a list has grown. */
export function fold(earlier: Copy, later: Copy, growth: Growth): boolean {
  const fields = storedFields(earlier.node);
  let hasGrown = false;
  for (let slot = 0; slot < fields.length; slot++) {
    const had = earlier.values[slot];
    const has = later.values[slot];
    if (had instanceof Copy && has instanceof Copy) {
      if (fold(had, has, growth)) hasGrown = true;
    } else if (had instanceof JoinedItems && has instanceof JoinedItems) {
      if (addItems(had, fields[slot].type as CollectionType, has.items, growth)) hasGrown = true;
    } else if (had === undefined || has instanceof JoinedItems) {
      earlier.values[slot] = has;
    }
  }
  return hasGrown;
}

function addItems(
  joined: JoinedItems,
  type: CollectionType,
  items: unknown[],
  growth: Growth,
): boolean {
  if (items.length === 0) return false;
  const [first] = items;
  if (first instanceof Copy) return addChild(joined, type.of, first, growth);
  const isNew = addResult(joined, type, items);
  growth.hasFunctionResult ||= isNew;
  growth.hasEqualResult ||= !isNew;
  return isNew;
}
