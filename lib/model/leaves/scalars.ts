import { canonicalJson, copyJson, MAX_DEPTH, type JsonValue } from '../../support/json.js';
import { mismatch } from '../../support/mismatch.js';

/**
 * Everything that defines one leaf type. Each conversion throws a `Mismatch` for a wrong value,
 * including `undefined`. `depth` is the number of levels that may still be nested.
 */
export interface Scalar {
  /** The name of the TypeScript type, for generated source. */
  readonly typeName: string;
  /** The `typeof` of a type that is the same in JSON. Generated code inlines its check. */
  readonly primitive?: 'string' | 'number' | 'boolean';
  /** Set if the package cannot tell an encoded cell from a decoded value, as with `leaf()`. */
  readonly opaque?: boolean;
  readonly schema: Readonly<Record<string, unknown>>;
  write(value: unknown, depth: number): JsonValue;
  read(json: unknown, depth: number): unknown;
  /** Converts a database driver's cell. It throws if that would lose information. */
  fromRow(cell: unknown): unknown;
  /** Replaces `fromRow` for keys, if `fromRow` could make two different cells equal. */
  keyFromRow?(cell: unknown): unknown;
  /** Returns a primitive that is `===` for equal values. Absent if the values are primitives. */
  atom?(value: unknown): unknown;
}

/** Parses the cell of a JSON column. SQLite returns text, and PostgreSQL returns a parsed value. */
export function parseCell(cell: unknown): unknown {
  try {
    return typeof cell === 'string' ? JSON.parse(cell) : cell;
  } catch {
    return mismatch('JSON text', cell);
  }
}

/** Makes a leaf type that may be written as any JSON value. */
export function jsonScalar(
  typeName: string,
  schema: Scalar['schema'],
  write: Scalar['write'],
  read: Scalar['read'],
  fromRow: Scalar['fromRow'] = (cell) => read(parseCell(cell), MAX_DEPTH),
): Scalar {
  const atom = (value: unknown): string => canonicalJson(write(value, MAX_DEPTH));
  return { typeName, opaque: true, schema, write, read, fromRow, atom };
}

export const JSON_SCALAR = jsonScalar('JsonValue', {}, copyJson, copyJson);
