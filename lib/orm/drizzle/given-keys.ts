import type { Column } from 'drizzle-orm';
import type { Key } from '../key-list/key-list.js';
import { isDate } from '../keyset/sort-value.js';
import { POSTGRES, type Database } from '../source/databases.js';
import { UUID } from '../source/uuid.js';
import type { DrizzleModel } from './model.js';
import { BYTES, INTEGER, keyValue, sqlTypeOf } from './values.js';

const DECIMAL = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/;
const TEXT = /^(text|varchar)(\(\d+\))?$/;

/** PostgreSQL refuses a number that is too large for the column that it is compared with. */
function integerBits(type: string, database: Database): bigint {
  if (database !== POSTGRES) return 65n;
  if (/^small|2$/.test(type)) return 16n;
  return /^big|8$/.test(type) ? 64n : 32n;
}

/** The value as Drizzle would send it in `inArray`. */
function driverValue(column: Column, value: unknown): unknown {
  if (ArrayBuffer.isView(value)) return value;
  const isEncoded = column.dataType.startsWith('custom') || typeof value === 'boolean';
  return isEncoded || isDate(value) ? column.mapToDriverValue(value) : value;
}

function textOf(value: unknown, database: Database): string {
  if (typeof value === 'boolean' && database !== POSTGRES) return String(Number(value));
  if (!isDate(value)) return String(value);
  return database === POSTGRES ? value.toISOString() : value.toISOString().slice(0, -1);
}

/** The value in the form of `exactText`, or `undefined` if the column cannot hold it. */
function exactValue(column: Column, type: string, database: Database, given: unknown): unknown {
  const value = driverValue(column, given);
  if (BYTES.test(type)) {
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(String(value));
    return (database === POSTGRES ? '\\x' : '') + bytes.toString('hex');
  }
  const text = textOf(value, database);
  if (INTEGER.test(type)) {
    if (!/^-?\d+$/.test(text)) return undefined;
    const limit = 2n ** (integerBits(type, database) - 1n);
    const number = BigInt(text);
    return number >= -limit && number < limit ? keyValue(type, String(number)) : undefined;
  }
  if (type === 'uuid') return UUID.test(text) ? text.toLowerCase() : undefined;
  if (/^(numeric|decimal|real|double|float)/.test(type) && !DECIMAL.test(text)) return undefined;
  if (/^(date|timestamp)/.test(type) && Number.isNaN(Date.parse(text))) return undefined;
  if (/Enum/.test(column.columnType) && !column.enumValues?.includes(text)) return undefined;
  return database === POSTGRES && text.includes('\0') ? undefined : text;
}

/** A key of the option `keys`, in a form that `ExactKey` can query by. */
export function givenKey(
  model: DrizzleModel,
  database: Database,
  values: readonly unknown[],
): Key | undefined {
  const key = model.key.map((name, at) =>
    exactValue(model.tableColumns[name], sqlTypeOf(model, name), database, values[at]),
  );
  return key.includes(undefined) ? undefined : key;
}

/**
 * Whether `givenKey` spells each key as the database does. It cannot for a date or a decimal, or for
 * text that is compared without regard to case.
 */
export function hasOneSpelling(model: DrizzleModel, database: Database): boolean {
  return model.key.every((name) => {
    const type = sqlTypeOf(model, name);
    if (database === POSTGRES && (type === 'uuid' || TEXT.test(type))) return true;
    return INTEGER.test(type) || BYTES.test(type);
  });
}
