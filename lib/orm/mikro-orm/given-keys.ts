import { DtoKitError } from '../../support/errors.js';
import type { Key } from '../key-list/key-list.js';
import { isDate } from '../keyset/sort-value.js';
import { UUID } from '../source/uuid.js';
import { BINARY_TYPES, keyColumnsOf, type KeyColumn } from './keys.js';
import type { MikroModel } from './model.js';
import type { Platform } from './types.js';

const INTEGER = /^((tiny|small|medium|big)?(int(eger|\d)?|serial))\b/i;

function integerOf(text: string): number | string | undefined {
  // The number becomes a literal in the SQL, so one that is too large for the column finds nothing
  // and causes no error.
  if (!/^-?\d{1,20}$/.test(text)) return undefined;
  const number = BigInt(text);
  if (Number.isSafeInteger(Number(number))) return Number(number);
  return BigInt.asIntN(64, number) === number ? String(number) : undefined;
}

/** The value as it is stored, or `undefined` if the column cannot hold it. */
function storedValue({ type, scalar }: KeyColumn, given: unknown, platform: Platform): unknown {
  const { customType, runtimeType, items } = scalar;
  if (ArrayBuffer.isView(given)) return BINARY_TYPES.test(type) ? given : undefined;
  const value = customType ? customType.convertToDatabaseValue(given, platform) : given;
  if (ArrayBuffer.isView(value) || typeof value === 'boolean') return value;
  if (isDate(value) || (runtimeType === 'Date' && !customType)) {
    const date = new Date(value as string);
    return Number.isNaN(date.getTime()) ? undefined : date;
  }
  const text = String(value);
  if (items?.length && !items.map(String).includes(text)) return undefined;
  if (INTEGER.test(type)) {
    const integer = integerOf(text);
    // A very large number is sent as text, which the database rejects unless the column is a
    // BIGINT.
    return typeof integer === 'string' && !/^big|8$/i.test(type) ? undefined : integer;
  }
  if (/^uuid/i.test(type)) return UUID.test(text) ? text.toLowerCase() : undefined;
  return text.includes('\0') ? undefined : text;
}

/**
 * Converts a key of the option `keys` to its stored form. Returns `undefined` if no row can have
 * it.
 */
export function givenKey(
  { name, metadata }: MikroModel,
  values: readonly unknown[],
  platform: Platform,
): Key | undefined {
  const columns = keyColumnsOf(metadata);
  const isConverted = columns.some(({ scalar }) => scalar.hasConvertToDatabaseValueSQL);
  if (isConverted || columns.length !== values.length) {
    const message = `The option keys cannot name a ${name}, since its key is converted in SQL or holds a relation with a composite key. Filter by the keys in where.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
  const key = columns.map((column, at) => storedValue(column, values[at], platform));
  return key.includes(undefined) ? undefined : key;
}
