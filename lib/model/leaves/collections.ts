import { hasTag, isPlainObject } from '../../support/json.js';
import { mismatch, tooDeep } from '../../support/mismatch.js';

type Kind = 'list' | 'set' | 'map';

/** Converts one element. `step` is its index, or its key in a map. */
type Convert = (item: unknown, step: string | number) => unknown;

export function checkCollection(kind: Kind, value: unknown, depth: number): void {
  if (kind === 'list' && !Array.isArray(value)) mismatch('an array', value);
  if (kind === 'set' && !hasTag(value, 'Set')) mismatch('a Set', value);
  if (kind === 'map' && !hasTag(value, 'Map')) mismatch('a Map', value);
  if (depth < 1) tooDeep();
}

/** Returns a Map's entries in the order that a JSON object would have, with integer keys first. */
export function entriesOf(map: unknown): [string, unknown][] {
  for (const key of (map as Map<unknown, unknown>).keys()) {
    if (typeof key !== 'string') mismatch('a Map with string keys', key);
  }
  return Object.entries(Object.fromEntries(map as Map<string, unknown>));
}

/** Converts an array, a Set or a Map to JSON. */
export function writeCollection(kind: Kind, value: unknown, depth: number, each: Convert): unknown {
  checkCollection(kind, value, depth);
  if (kind === 'list') return convertAll(value as unknown[], each);
  if (kind === 'set') return convertAll([...(value as Set<unknown>)], each);
  return Object.fromEntries(entriesOf(value).map(([key, item]) => [key, each(item, key)]));
}

/** Converts JSON to an array, a Set or a Map. */
export function readCollection(kind: Kind, json: unknown, depth: number, each: Convert): unknown {
  if (kind === 'map') {
    if (!isPlainObject(json)) mismatch('an object', json);
    if (depth < 1) tooDeep();
    return new Map(Object.entries(json).map(([key, item]) => [key, each(item, key)]));
  }
  checkCollection('list', json, depth);
  const items = convertAll(json as unknown[], each);
  return kind === 'set' ? new Set(items) : items;
}

/** Unlike `map`, this visits holes, and never makes an instance of an Array subclass. */
function convertAll(items: readonly unknown[], each: Convert): unknown[] {
  const converted: unknown[] = [];
  for (let at = 0; at < items.length; at++) converted.push(each(items[at], at));
  return converted;
}
