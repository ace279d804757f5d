import type { Key } from '../key-list/key-list.js';
import { isDate } from '../keyset/sort-value.js';
import { UUID } from '../source/uuid.js';
import type { PrismaModel } from './model.js';
import { nativeTypeOf, type PrismaField } from './schema.js';

const INTEGER = /^-?\d+$/;
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

/**
 * Whether Prisma accepts the value in a filter for this field. A query extension may have changed
 * its type.
 */
export function fitsField(value: unknown, { type, values }: PrismaField): boolean {
  if (value === null) return true;
  if (values) return values.has(value as string);
  if (type === 'Int') return Number.isSafeInteger(value);
  if (type === 'Float') return Number.isFinite(value);
  if (type === 'DateTime') return isDate(value) && Number.isFinite(value.getTime());
  if (type === 'BigInt') return typeof value === 'bigint' || INTEGER.test(String(value));
  if (type === 'Decimal') return NUMBER.test(String(value));
  if (type === 'Bytes') return ArrayBuffer.isView(value);
  return typeof value === (type === 'Boolean' ? 'boolean' : 'string');
}

/** PostgreSQL refuses to compare a column with a number that it cannot hold. */
function toInteger(text: string, field: PrismaField): number | bigint | undefined {
  if (!INTEGER.test(text)) return undefined;
  const value = BigInt(text);
  if (field.type === 'BigInt') return BigInt.asIntN(64, value) === value ? value : undefined;
  const native = nativeTypeOf(field);
  const fit = native === 'UnsignedInt' || native === 'Oid' ? BigInt.asUintN : BigInt.asIntN;
  return fit(native === 'SmallInt' ? 16 : 32, value) === value ? Number(value) : undefined;
}

function toText(text: string, field: PrismaField): string | undefined {
  if (nativeTypeOf(field) === 'Uuid') return UUID.test(text) ? text.toLowerCase() : undefined;
  return text.includes('\0') ? undefined : text;
}

/**
 * An object with the same JSON as Prisma's `Decimal`. Both Prisma and the key list go by that JSON.
 */
function toDecimal(text: string): object | undefined {
  const shortest = text.includes('.') && !/e/i.test(text) ? text.replace(/\.?0*$/, '') : text;
  return NUMBER.test(text) ? { toJSON: () => shortest } : undefined;
}

function toFieldValue(value: unknown, field: PrismaField): unknown {
  const { type, values } = field;
  if (type === 'Bytes') return ArrayBuffer.isView(value) ? value : undefined;
  if (type === 'DateTime') {
    const date = new Date(typeof value === 'bigint' ? Number(value) : (value as string));
    return fitsField(date, field) ? date : undefined;
  }
  if (typeof value === 'object') return undefined;
  const text = String(value);
  if (values) return values.get(text);
  if (type === 'Int' || type === 'BigInt') return toInteger(text, field);
  if (type === 'Float') return NUMBER.test(text) ? Number(text) : undefined;
  if (type === 'Decimal') return toDecimal(text);
  if (type !== 'Boolean') return toText(text, field);
  return /^(true|false|1|0)$/.test(text) ? text === 'true' || text === '1' : undefined;
}

/**
 * Converts a key from raw SQL or a search engine to Prisma's form, or gives `undefined` if no row
 * can have it.
 */
export function toKey({ key, fields }: PrismaModel, values: readonly unknown[]): Key | undefined {
  const converted = key.map((name, at) => toFieldValue(values[at], fields.get(name)!));
  return converted.includes(undefined) ? undefined : converted;
}
