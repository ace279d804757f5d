import { booleanCell, bytesCell, numberCell, stringCell, unwrapCell } from './cells.js';
import { suggestingCoerce } from './coercion.js';
import { dateCell, exactDateCell, readDate, timeOf, writeDate } from './dates.js';
import { canonicalJson, copyJson, MAX_DEPTH, type JsonValue } from '../../support/json.js';
import { mismatch } from '../../support/mismatch.js';
import {
  checkBytes,
  isOfType,
  primitiveCheck,
  readBigInt,
  readBytes,
  writeBigInt,
  writeBytes,
  type PrimitiveType,
} from './json-forms.js';

/**
 * All that the package knows about one leaf type. Each conversion throws a `Mismatch` on a wrong
 * value, `undefined` included. `depth` is the number of levels that may still be nested.
 */
export interface Scalar {
  /** The TypeScript type, for generated source. */
  readonly typeName: string;
  /** Set when values of this `typeof` are their own JSON, so the check can be inlined. */
  readonly primitive?: 'string' | 'number' | 'boolean';
  /** Set when only the application knows which cells are already values of this type. */
  readonly opaque?: boolean;
  readonly schema: Readonly<Record<string, unknown>>;
  write(value: unknown, depth: number): JsonValue;
  read(json: unknown, depth: number): unknown;
  /** Converts a database driver's cell, when nothing that the type can hold is lost. */
  fromRow(cell: unknown): unknown;
  /** Stands in for `fromRow` in a key, where that could make two different cells equal. */
  keyFromRow?(cell: unknown): unknown;
  /** A primitive that is equal for equal values. Absent when the value is one already. */
  atom?(value: unknown): unknown;
}

/** Makes a type that is the same in JSON. `convertCell` returns `undefined` to refuse a cell. */
function primitive(type: PrimitiveType, convertCell: (cell: unknown) => unknown): Scalar {
  const check = primitiveCheck(type);
  return {
    typeName: type,
    primitive: type,
    schema: { type },
    write: check,
    read: check,
    fromRow: (cell) => (isOfType(type, cell) ? cell : (convertCell(cell) ?? check(cell))),
  };
}

function bigIntCell(cell: unknown): bigint {
  const value = unwrapCell(cell);
  // PostgreSQL pads a whole numeric to its scale: 12.00.
  return readBigInt(typeof value === 'string' ? value.replace(/\.0+$/, '') : value);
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

const DATE_SCALAR: Scalar = {
  typeName: 'Date',
  schema: { type: 'string', format: 'date-time' },
  write: writeDate,
  read: readDate,
  fromRow: dateCell,
  keyFromRow: exactDateCell,
  atom: timeOf,
};

const BIGINT_SCALAR: Scalar = {
  typeName: 'bigint',
  schema: { type: 'string', pattern: '^-?\\d+$' },
  write: writeBigInt,
  read: readBigInt,
  fromRow: bigIntCell,
};

const BYTES_SCALAR: Scalar = {
  typeName: 'Uint8Array',
  schema: { type: 'string', format: 'byte' },
  write: writeBytes,
  read: readBytes,
  fromRow: (cell) => bytesCell(cell) ?? checkBytes(cell),
  atom: writeBytes,
};

/** The leaf types that are named by a built-in constructor. */
export const BUILT_IN_SCALARS = new Map<unknown, Scalar>([
  [String, suggestingCoerce(primitive('string', stringCell))],
  [Number, suggestingCoerce(primitive('number', numberCell))],
  [Boolean, suggestingCoerce(primitive('boolean', booleanCell))],
  [Date, suggestingCoerce(DATE_SCALAR)],
  [BigInt, suggestingCoerce(BIGINT_SCALAR)],
  [Uint8Array, suggestingCoerce(BYTES_SCALAR)],
]);
