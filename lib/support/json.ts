import { mismatch, tooDeep, within } from './mismatch.js';

/** Any JSON value. */
export type JsonValue =
  | string
  | number
  | boolean
  | null
  | readonly JsonValue[]
  | { readonly [name: string]: JsonValue | undefined };

/** An object whose properties are addressed by name. */
export type UnknownRecord = Record<string, unknown>;

/** The default limit on nested objects and lists. */
export const MAX_DEPTH = 256;

export function isObject(value: unknown): value is UnknownRecord {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Tests a built-in type. `instanceof` fails on values from another realm, as under Jest. */
export function hasTag(value: unknown, tag: string): boolean {
  return Object.prototype.toString.call(value) === `[object ${tag}]`;
}

export function isPlainObject(value: unknown): value is UnknownRecord {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * Copies a plain object's properties to an instance of a class, without calling its constructor.
 */
export function asInstance(
  type: { readonly prototype: unknown },
  plain: UnknownRecord,
): UnknownRecord {
  return Object.create(
    type.prototype as object,
    Object.getOwnPropertyDescriptors(plain),
  ) as UnknownRecord;
}

/**
 * Copies a JSON value deeply, and throws if it is not JSON or has more than `depth` levels.
 * `convert` may replace each value before it is checked.
 */
export function copyJson(
  input: unknown,
  depth: number,
  convert?: (value: unknown) => unknown,
): JsonValue {
  const value = convert ? convert(input) : input;
  const type = typeof value;
  if (value === null || type === 'string' || type === 'boolean' || Number.isFinite(value)) {
    return value as JsonValue;
  }
  if (!Array.isArray(value) && !isPlainObject(value)) mismatch('a JSON value', value);
  if (depth < 1) tooDeep();
  const copy = (item: unknown, step: string | number): JsonValue => {
    try {
      return copyJson(item, depth - 1, convert);
    } catch (error) {
      throw within(error, step);
    }
  };
  if (Array.isArray(value)) return Array.from(value, copy);
  // fromEntries defines properties, so a member named __proto__ stays data.
  return Object.fromEntries(
    Object.entries(value)
      .filter(([, item]) => item !== undefined)
      .map(([name, item]) => [name, copy(item, name)]),
  );
}

/** Returns the same JSON text for equal values, whatever the order of their properties. */
export function canonicalJson(json: unknown): string {
  return JSON.stringify(json, (_, value: unknown) =>
    isObject(value) ? sortedByName(value) : value,
  );
}

function sortedByName(object: UnknownRecord): UnknownRecord {
  const entries = Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries);
}
