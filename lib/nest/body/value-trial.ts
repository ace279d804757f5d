// An output that equals an item need not come from that item: a schema that subtracts 1 makes the
// same output from another one. So the schema is run again with some of the items left out. If it
// still gives their values, it makes those from other items, and equal values prove nothing.
import type { ValueType } from '../../model/views/view-tree.js';
import { rearranged, type SchemaRun } from './order-trial.js';
import { Lookalikes } from './unchanged-items.js';

/** The items of all the collections in a body, or in a schema's output, that have one item type. */
function itemsIn(root: ValueType, body: unknown, itemType: ValueType): unknown[] {
  const found: unknown[][] = [];
  rearranged(root, body, (items, { of }) => {
    if (of === itemType) found.push(items);
    return items;
  });
  return found.flat();
}

/** Whether a schema gives the values of an item of this type only when it has got that item. */
export async function keepsValues(
  { type, body, output, run }: SchemaRun,
  itemType: ValueType,
): Promise<boolean> {
  const items = itemsIn(type, body, itemType);
  if (items.length === 0) return false;
  const lookalikes = new Lookalikes(items, itemsIn(type, output, itemType));

  async function outputsFor(arrange: (list: unknown[]) => unknown[]): Promise<unknown[] | null> {
    const trial = rearranged(type, body, (list, { of }) =>
      of === itemType ? arrange(list) : list,
    );
    const result = await run(trial).catch(() => undefined);
    return result === undefined ? null : itemsIn(type, result, itemType);
  }

  async function passesWith(isKept: (group: number) => boolean): Promise<boolean> {
    const stays = (item: unknown): boolean => isKept(lookalikes.groupOf(item));
    const isExplained = (it: unknown): boolean => {
      const groups = lookalikes.groupsCopiedBy(it);
      return groups.length === 0 || groups.some(isKept);
    };
    // Each item that is left out is replaced by one that stays, since a schema may depend on the
    // length or on an item's index.
    const standIn = items.find(stays);
    const padded = await outputsFor((list) => list.map((it) => (stays(it) ? it : standIn)));
    if (padded && !padded.every(isExplained)) return false;
    if (padded && padded.length >= items.length) return true;
    // The schema has refused the repeats, or they may have pushed other items out.
    const shortened = await outputsFor((list) => list.filter(stays));
    return shortened ? shortened.every(isExplained) : padded !== null;
  }

  // Each round leaves out the groups with one bit of their number set, or unset. Any two numbers
  // differ in some bit, so for any two groups, some round has the first without the second.
  for (let bit = 1; bit < lookalikes.count; bit *= 2) {
    if (!(await passesWith((group) => (group & bit) === 0))) return false;
    if (!(await passesWith((group) => (group & bit) !== 0))) return false;
  }
  return true;
}
