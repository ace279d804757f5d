// Finds the items of a list again among a schema's outputs, where the schema has changed no value.
import { isDeepStrictEqual } from 'node:util';
import { isObject, isPlainObject } from '../../support/json.js';
import { isSequence } from './body-parts.js';

/** Bounds the search among items whose primitive members are all alike. */
const MAX_COMPARISONS = 2_000_000;

/** Whether `output` is `item` with no value changed. A schema may have left members out, or added some. */
function isCopyOf(item: unknown, output: unknown): boolean {
  if (item === output) return true;
  if (isSequence(item) && isSequence(output)) {
    const items = [...item];
    const outputs = [...output];
    return items.length === outputs.length && items.every((it, at) => isCopyOf(it, outputs[at]));
  }
  if (!isObject(item) || !isPlainObject(output)) return isDeepStrictEqual(item, output);
  return Object.keys(output).every(
    (name) => item[name] === undefined || isCopyOf(item[name], output[name]),
  );
}

type Likeness = (item: unknown, output: unknown) => boolean;

function memberOf(value: unknown, name: string): unknown {
  return isObject(value) ? value[name] : undefined;
}

/** The members that the schema is seen to keep. */
function keptNames(outputs: readonly unknown[]): string[] {
  return [...new Set(outputs.flatMap((output) => (isObject(output) ? Object.keys(output) : [])))];
}

/** A copy has each kept member that its item has. Unless `allowsDefaults`, it has no other. */
function likeness(names: readonly string[], allowsDefaults: boolean): Likeness {
  return (item, output) =>
    isCopyOf(item, output) &&
    names.every((name) => {
      const isInOutput = memberOf(output, name) !== undefined;
      return memberOf(item, name) === undefined ? allowsDefaults || !isInOutput : isInOutput;
    });
}

/** Whether each output is a copy of the item in its place. */
export function areUnchanged(items: readonly unknown[], outputs: readonly unknown[]): boolean {
  const isCopy = likeness(keptNames(outputs), true);
  return items.every((item, at) => isCopy(item, outputs[at]));
}

/** The places of values, grouped by their text under some names. */
function placesByText(values: readonly unknown[], names: readonly string[]): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  values.forEach((value, at) => {
    const text = JSON.stringify(names.map((name) => String(memberOf(value, name))));
    if (!groups.has(text)) groups.set(text, []);
    groups.get(text)!.push(at);
  });
  return groups;
}

function pairBy(
  isCopy: Likeness,
  items: readonly unknown[],
  outputs: readonly unknown[],
): unknown[] | undefined {
  const isPrimitive = (value: unknown): boolean => value !== undefined && typeof value !== 'object';
  const names = keptNames(outputs).filter((name) =>
    items.every((it) => isPrimitive(memberOf(it, name))),
  );
  const itemPlaces = placesByText(items, names);
  const origins: unknown[] = outputs.map(() => undefined);
  const used = new Set<number>();
  let comparisons = 0;
  for (const [text, group] of placesByText(outputs, names)) {
    const near = itemPlaces.get(text) ?? [];
    for (let waiting = group; waiting.length > 0;) {
      comparisons += near.length + waiting.length;
      if (comparisons > MAX_COMPARISONS) return undefined;
      const output = outputs[waiting[0]];
      const equals = new Set(waiting.filter((at) => isDeepStrictEqual(outputs[at], output)));
      const candidates = near.filter((at) => isCopy(items[at], output));
      if (candidates.some((at) => used.has(at))) return undefined;
      // If a filter has kept only some of the items that look alike, it is unknown which ones.
      const isChoiceFree =
        candidates.length <= equals.size ||
        candidates.every((at) => isDeepStrictEqual(items[at], items[candidates[0]]));
      if (!isChoiceFree) return undefined;
      [...equals].forEach((at, index) => {
        if (index >= candidates.length) return;
        origins[at] = items[candidates[index]];
        used.add(candidates[index]);
      });
      waiting = waiting.filter((at) => !equals.has(at));
    }
  }
  // An output with no item was made up by the schema, unless an item is left that it may come from.
  return used.size === Math.min(items.length, outputs.length) ? origins : undefined;
}

/** For each output, the item that it is a copy of. `undefined` if that is not certain for all of them. */
export function pairCopies(
  items: readonly unknown[],
  outputs: readonly unknown[],
): unknown[] | undefined {
  const names = keptNames(outputs);
  const isFiltered = outputs.length < items.length;
  const exact = isFiltered ? undefined : pairBy(likeness(names, false), items, outputs);
  return exact ?? pairBy(likeness(names, true), items, outputs);
}
