import type { Bag } from '../../support/json.js';
import { hasKey, type Condition } from '../keyset/condition.js';
import { sharedKey } from '../keyset/keyset-reader.js';
import type { PageRow } from '../keyset/page.js';
import type { Order } from '../keyset/order.js';
import { keyIn } from '../keyset/position.js';
import { idOf, type SortValue } from '../keyset/sort-value.js';

// `find` cannot select the text of the order's columns, so a query for it comes first.

/** One row of a page, before its entity is loaded. */
export interface Slot {
  readonly values: readonly SortValue[];
  /** Its primary key, as `keyOf` would give it for the entity. */
  readonly key: readonly unknown[];
}

/** The condition that finds exactly the rows of these slots. */
export function slotsCondition(order: Order, slots: readonly Slot[]): Condition {
  const columns = order.filter(({ isKey }) => isKey).map(({ name }) => name);
  const keys = slots.map(({ values }) => keyIn(order, values));
  return hasKey(columns, keys);
}

/** Puts entities into their slots. A slot stays empty if its row went away between the queries. */
export function fillSlots(
  order: Order,
  slots: readonly Slot[],
  entities: readonly Bag[],
  keyOf: (entity: Bag) => unknown[],
): PageRow<Bag>[] {
  const byId = new Map(entities.map((entity) => [idOf(keyOf(entity)), entity]));
  const rows = slots.map(({ values, key }) => ({ values, item: byId.get(idOf(key)) }));
  // An entity without a slot would be lost.
  if (rows.filter(({ item }) => item).length < entities.length) throw sharedKey(order);
  return rows;
}
