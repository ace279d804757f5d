import { describe } from '../../support/errors.js';
import { hasTag } from '../../support/json.js';
import { refusedOrder, type SortColumn } from './order.js';

/**
 * What a row has in one column of the order. A `Date` stands for a whole millisecond, since the
 * column may hold microseconds that the driver has cut off. Every other value is exact.
 */
export type SortValue = string | number | bigint | boolean | Date | null;

export type SortValueJson =
  string | number | boolean | null | { date: number } | { bigint: string };

export function isDate(value: unknown): value is Date {
  return typeof value === 'object' && hasTag(value, 'Date');
}

function isSortValue(value: unknown): value is SortValue {
  if (typeof value === 'number') return Number.isFinite(value);
  if (isDate(value)) return Number.isFinite(value.getTime());
  return typeof value === 'string' || typeof value === 'bigint' || typeof value === 'boolean';
}

/**
 * Converts a driver's value. A decimal or an ObjectId becomes text, so that a checkpoint can store
 * it.
 */
export function toSortValue(value: unknown, { name, nullable, isKey }: SortColumn): SortValue {
  if (isKey && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    const reason = `the driver gives the key ${describe(value)} as a number, which may be rounded. Have it give a bigint or text.`;
    throw refusedOrder(name, reason);
  }
  if (isSortValue(value)) return value;
  if (value === null && nullable) return null;
  const text = (value as { toJSON?(): unknown } | undefined)?.toJSON?.();
  if (typeof text === 'string') return text;
  const reason = `a row has ${describe(value)} there. Each row must have text, a finite number, a boolean or a date${nullable ? ', or null' : ''}.`;
  throw refusedOrder(name, reason);
}

export function isSameValue(a: SortValue, b: SortValue): boolean {
  return a === b || (isDate(a) && isDate(b) && a.getTime() === b.getTime());
}

export function valueToJson(value: SortValue): SortValueJson {
  if (typeof value === 'bigint') return { bigint: String(value) };
  return isDate(value) ? { date: value.getTime() } : value;
}

export function valueFromJson(json: SortValueJson): SortValue {
  if (typeof json !== 'object' || json === null) return json;
  return 'date' in json ? new Date(json.date) : BigInt(json.bigint);
}

function partText(part: unknown): string {
  if (typeof part !== 'object') return String(part);
  if (!ArrayBuffer.isView(part)) return JSON.stringify(part);
  return `0x${Buffer.from(part.buffer, part.byteOffset, part.byteLength).toString('hex')}`;
}

export type Id = string | number;

/**
 * A key as one value for a `Map`. It is the same whether a driver gives a number as a number or as
 * text. It is a number where possible, since a `Map` finds those several times as fast.
 */
export function idOf(key: readonly unknown[]): Id {
  if (key.length !== 1) return JSON.stringify(key.map(partText));
  const [part] = key;
  if (typeof part === 'number') return part;
  const text = partText(part);
  const number = Number(text);
  return String(number) === text ? number : text;
}
