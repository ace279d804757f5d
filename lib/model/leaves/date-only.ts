import { unwrapCell } from './cells.js';
import { suggestingCoerce } from './coercion.js';
import { timeOf } from './dates.js';
import { checkDay } from './json-forms.js';
import { hasTag } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';
import type { Scalar } from './scalars.js';

/** What follows the day when a database prints a date as a timestamp. */
const MIDNIGHT = /[T ]00:00(:00(\.0+)?)? ?(Z|[+-]\d\d(:?\d\d)?)?$/;
const MILLISECONDS_A_DAY = 86_400_000;

function formatDay(year: number, monthFromZero: number, day: number): string {
  const pad = (value: number, width: number): string => String(value).padStart(width, '0');
  return checkDay(`${pad(year, 4)}-${pad(monthFromZero + 1, 2)}-${pad(day, 2)}`);
}

/**
 * Returns the calendar day that a driver meant by a Date. Some drivers use midnight in UTC, and
 * others use local midnight. A time can be both only in the UTC zone, so this is never ambiguous.
 */
function dayOf(value: unknown): string {
  const time = timeOf(value);
  const date = new Date(time);
  if (time % MILLISECONDS_A_DAY === 0) {
    return formatDay(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate());
  }
  // `getHours() === 0` would be wrong where summer time skips midnight and the day starts at 01:00.
  const startOfDay = new Date(time).setHours(0, 0, 0, 0);
  if (time !== startOfDay) {
    throw new Mismatch('a Date at midnight, local or UTC', 'a Date with a time of day');
  }
  return formatDay(date.getFullYear(), date.getMonth(), date.getDate());
}

function writeDay(value: unknown): string {
  return hasTag(value, 'Date') ? dayOf(value) : checkDay(value);
}

function dayCell(cell: unknown): string {
  const value = unwrapCell(cell);
  return writeDay(typeof value === 'string' ? value.replace(MIDNIGHT, '') : value);
}

export const DATE_ONLY_SCALAR: Scalar = suggestingCoerce({
  typeName: 'string',
  schema: { type: 'string', format: 'date' },
  write: writeDay,
  read: checkDay,
  fromRow: dayCell,
  atom: writeDay,
});
