// Finds the items of a list again among a schema's outputs, where the schema has changed no value.
import { inspect, isDeepStrictEqual } from 'node:util';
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

/** The names of the members that appear in a schema's outputs. */
function keptNames(outputs: readonly unknown[]): string[] {
  return [...new Set(outputs.flatMap((output) => (isObject(output) ? Object.keys(output) : [])))];
}

/**
 * Makes the test of whether an output is a copy of an item. A copy has each of `names` that the
 * item has. It may have others only with `allowsDefaults`.
 */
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

function textUnder(names: readonly string[], value: unknown): string {
  return JSON.stringify(names.map((name) => String(memberOf(value, name))));
}

/** The names under which every item has a primitive, so that a copy has the same text there. */
function primitiveNames(names: readonly string[], items: readonly unknown[]): string[] {
  const isPrimitive = (value: unknown): boolean => value !== undefined && typeof value !== 'object';
  return names.filter((name) => items.every((it) => isPrimitive(memberOf(it, name))));
}

/** The indexes of `values`, grouped by the text of the members that `names` lists. */
function placesByText(values: readonly unknown[], names: readonly string[]): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  values.forEach((value, at) => {
    const text = textUnder(names, value);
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
  const names = primitiveNames(keptNames(outputs), items);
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

/** For each output, the item that it is a copy of. `undefined` if their values leave a choice. */
export function pairCopies(
  items: readonly unknown[],
  outputs: readonly unknown[],
): unknown[] | undefined {
  const names = keptNames(outputs);
  const isFiltered = outputs.length < items.length;
  const exact = isFiltered ? undefined : pairBy(likeness(names, false), items, outputs);
  return exact ?? pairBy(likeness(names, true), items, outputs);
}

/** Numbers the groups of items that are alike in all the members that a schema keeps. */
export class Lookalikes {
  readonly #names: readonly string[];
  readonly #primitiveNames: readonly string[];
  readonly #groups = new Map<unknown, number>();
  /** The first item of each group. */
  readonly #samples: unknown[] = [];
  readonly #groupsByPrimitives: Map<string, number[]>;
  readonly #groupsByOutput = new Map<string, number[]>();

  constructor(items: readonly unknown[], outputs: readonly unknown[]) {
    this.#names = keptNames(outputs);
    const numbers = new Map<string, number>();
    for (const item of items) {
      const text = this.#textOf(item);
      if (!numbers.has(text)) numbers.set(text, this.#samples.push(item) - 1);
      this.#groups.set(item, numbers.get(text)!);
    }
    this.#primitiveNames = primitiveNames(this.#names, items);
    this.#groupsByPrimitives = placesByText(this.#samples, this.#primitiveNames);
  }

  get count(): number {
    return this.#samples.length;
  }

  groupOf(item: unknown): number {
    return this.#groups.get(item)!;
  }

  /** The groups of whose items an output could be a copy. */
  groupsCopiedBy(output: unknown): number[] {
    const text = this.#textOf(output);
    if (!this.#groupsByOutput.has(text)) {
      const isCopy = likeness(this.#names, true);
      const near = this.#groupsByPrimitives.get(textUnder(this.#primitiveNames, output)) ?? [];
      const groups = near.filter((group) => isCopy(this.#samples[group], output));
      this.#groupsByOutput.set(text, groups);
    }
    return this.#groupsByOutput.get(text)!;
  }

  #textOf(value: unknown): string {
    const members = isObject(value) ? this.#names.map((name) => value[name]) : [value];
    const options = { depth: 3, sorted: true, maxStringLength: null };
    return JSON.stringify(
      members.map((it) => (typeof it === 'object' ? inspect(it, options) : typeof it + String(it))),
    );
  }
}
