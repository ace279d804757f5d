// Converts leaves to and from JSON. This is separate from `built-in-scalars.ts`, which also converts
// database cells, so that the bundle of a generated client does not include that code.
import { copyJson, hasTag, type JsonValue } from '../../support/json.js';
import { mismatch } from '../../support/mismatch.js';
import { isWhole } from './cells.js';
import { daysIn } from './date-codes.js';
import { MAX_DIGITS } from './numerals.js';
import type { Scalar } from './scalars.js';

export type PrimitiveType = 'string' | 'number' | 'boolean';

const DAY_TEXT = /^(\d{4})-(\d\d)-(\d\d)$/;

export function isOfType(type: PrimitiveType, value: unknown): boolean {
  return type === 'number' ? Number.isFinite(value) : typeof value === type;
}

/**
 * Makes the check for a type that is the same in JSON, so it serves for reading and for writing.
 */
export function primitiveCheck(type: PrimitiveType): (value: unknown) => JsonValue {
  const expected = type === 'number' ? 'a finite number' : `a ${type}`;
  return (value) => (isOfType(type, value) ? (value as JsonValue) : mismatch(expected, value));
}

export function writeBigInt(value: unknown): string {
  return typeof value === 'bigint' ? String(value) : mismatch('a bigint', value);
}

export function readBigInt(json: unknown): bigint {
  if (isWhole(json)) return BigInt(json);
  if (typeof json !== 'string' || !/^-?\d+$/.test(json)) {
    mismatch('an integer as decimal text', json);
  }
  const digits = json.startsWith('-') ? json.length - 1 : json.length;
  if (digits > MAX_DIGITS) mismatch(`an integer of at most ${MAX_DIGITS} digits`, json);
  return BigInt(json);
}

export function checkBytes(value: unknown): Uint8Array {
  return hasTag(value, 'Uint8Array') ? (value as Uint8Array) : mismatch('a Uint8Array', value);
}

/** `String.fromCharCode` takes a limited number of arguments. */
const BYTES_PER_CALL = 8192;

export function writeBytes(value: unknown): string {
  const bytes = checkBytes(value);
  let binary = '';
  for (let at = 0; at < bytes.length; at += BYTES_PER_CALL) {
    binary += String.fromCharCode(...bytes.subarray(at, at + BYTES_PER_CALL));
  }
  return btoa(binary);
}

export function readBytes(json: unknown): Uint8Array {
  if (typeof json !== 'string') mismatch('base64 text', json);
  try {
    // The URL-safe alphabet is accepted too.
    const binary = atob(json.replaceAll('-', '+').replaceAll('_', '/'));
    return new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
  } catch {
    return mismatch('base64 text', json);
  }
}

export function checkDay(text: unknown): string {
  const parts = typeof text === 'string' ? DAY_TEXT.exec(text) : null;
  if (!parts) mismatch('a calendar date such as 2024-02-01', text);
  const [year, month, day] = parts.slice(1).map(Number);
  const exists = month >= 1 && month <= 12 && day >= 1 && day <= daysIn(year, month);
  return exists ? parts[0] : mismatch('a date that exists', text);
}

/**
 * Wraps the codec of a `leaf()`. `decode` skips the JSON check, so that it can take a database
 * cell.
 */
export function codecForm(codec: {
  encode(value: never): unknown;
  decode(json: never): unknown;
}): Pick<Scalar, 'read' | 'write'> & { decode(json: unknown): unknown } {
  const present = (value: unknown): never => (value ?? mismatch('a value', value)) as never;
  const decode = (json: unknown): unknown => present(codec.decode(present(json)));
  return {
    write: (value, depth) => copyJson(present(codec.encode(present(value))), depth),
    read: (json, depth) => decode(copyJson(json, depth)),
    decode,
  };
}
