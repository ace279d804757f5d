// Converts the values that database drivers return ("cells"). Each function returns `undefined` for
// a cell that it does not recognise, and the leaf type then raises the error.
import { hasTag, isObject, type UnknownRecord } from '../../support/json.js';
import { mismatch } from '../../support/mismatch.js';
import { exponentOf, isDecimalText, MAX_DIGITS, significantDigits } from './numerals.js';

/** MongoDB's numeric wrappers. Only their `toString` gives the number. */
const BSON_NUMBERS: unknown[] = ['Decimal128', 'Long', 'Int32', 'Double'];

/** How PostgreSQL, and then MySQL, write bytes inside JSON. */
const HEX_BYTES = /^\\x([\da-f]*)$/i;
const BASE64_BYTES = /^base64:type\d+:([\w+/=\s]*)$/;

export function isWhole(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isSafeInteger(value);
}

/**
 * Whether this is an instance or the prototype of a decimal class: decimal.js, Prisma's, big.js.
 */
export function isDecimal(
  value: unknown,
): value is UnknownRecord & { toFixed(): string; toJSON(): unknown } {
  return (
    isObject(value) && typeof value.toFixed === 'function' && typeof value.toJSON === 'function'
  );
}

/** Turns an object such as a decimal or an ObjectId into its text. Other cells are not changed. */
export function unwrapCell(cell: unknown): unknown {
  if (!isObject(cell) || hasTag(cell, 'Date')) return cell;
  if (BSON_NUMBERS.includes(cell._bsontype)) return (cell as { toString(): string }).toString();
  if (typeof cell.toJSON !== 'function') return cell;
  const text: unknown = cell.toJSON();
  if (typeof text !== 'string') return cell;
  // A decimal's toJSON uses an exponent for very large and small values, but a database does not.
  return isDecimal(cell) && Math.abs(exponentOf(text)) <= MAX_DIGITS ? cell.toFixed() : text;
}

export function stringCell(cell: unknown): string | undefined {
  const value = unwrapCell(cell);
  return typeof value === 'string' || isWhole(value) ? String(value) : undefined;
}

export function numberCell(cell: unknown): number | undefined {
  const text = stringCell(cell);
  if (text === undefined || !isDecimalText(text)) return undefined;
  const number = Number(text);
  const isExact =
    Math.abs(number) <= Number.MAX_SAFE_INTEGER &&
    significantDigits(text) === significantDigits(String(number));
  if (!isExact) {
    mismatch('a value that a number holds exactly (use BigInt, String or leaf())', text);
  }
  return number;
}

function bytesOfText(text: string): Uint8Array | undefined {
  const hex = HEX_BYTES.exec(text)?.[1];
  if (hex !== undefined && hex.length % 2 === 0) {
    return Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
  }
  const base64 = BASE64_BYTES.exec(text)?.[1];
  if (base64 === undefined) return undefined;
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}

export function bytesCell(cell: unknown): Uint8Array | undefined {
  if (typeof cell === 'string') return bytesOfText(cell);
  if (hasTag(cell, 'Uint8Array')) return cell as Uint8Array;
  if (hasTag(cell, 'ArrayBuffer')) return new Uint8Array(cell as ArrayBuffer);
  if (isObject(cell) && cell._bsontype === 'Binary') {
    return (cell.buffer as Uint8Array).subarray(0, cell.position as number);
  }
  return undefined;
}

export function booleanCell(cell: unknown): boolean | undefined {
  // MySQL's drivers give a BIT(1) as one byte.
  const bytes = typeof cell === 'number' ? undefined : bytesCell(cell);
  const text = stringCell(bytes?.length === 1 ? bytes[0] : cell) ?? '';
  if (/^(1|t|true)$/i.test(text)) return true;
  return /^(0|f|false)$/i.test(text) ? false : undefined;
}
