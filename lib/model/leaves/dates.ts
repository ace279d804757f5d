import { unwrapCell } from './cells.js';
import { Mismatch, mismatch } from '../../support/mismatch.js';

const DAY = /(?<year>\d{4}|[+-]\d{6})-(?<month>\d\d)-(?<day>\d\d)/;
const TIME =
  /(?<hour>[01]\d|2[0-3]):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)(?:[.,](?<fraction>\d+))?)?/;
// PostgreSQL gives an offset with seconds for a time before its zone was standardised.
const ZONE =
  /Z|UTC|(?<sign>[+-])(?<zoneHour>[01]\d|2[0-3])(?::?(?<zoneMinute>[0-5]\d)(?::(?<zoneSecond>[0-5]\d))?)?/;
const ISO_DATE = new RegExp(`^${DAY.source}(?:[T ]${TIME.source} ?(?:${ZONE.source})?)?$`, 'i');

const FINER_THAN_MILLISECONDS = /[.,]\d{3}0*[1-9]/;

/** Returns the time of a valid Date, including one from another realm. */
export function timeOf(value: unknown): number {
  let time: number;
  try {
    time = Date.prototype.getTime.call(value);
  } catch {
    mismatch('a Date', value);
  }
  if (Number.isNaN(time)) throw new Mismatch('a Date', 'an invalid Date');
  return time;
}

export function writeDate(value: unknown): string {
  return new Date(timeOf(value)).toISOString();
}

function secondsOf(hours = '0', minutes = '0', seconds = '0'): number {
  return (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
}

function refuseDate(text: unknown): never {
  const ambiguous = typeof text === 'string' && /^\s*\d\d?[/.-]\d\d?[/.-]\d/.test(text);
  const why = ambiguous ? ' (the order of day and month is ambiguous here)' : '';
  mismatch(`an ISO 8601 date such as 2024-02-01T10:30:00Z${why}`, text);
}

/**
 * Reads the common ISO 8601 formats, and cuts the time to milliseconds. Text with no zone is UTC.
 */
export function readDate(text: unknown): Date {
  const parts = typeof text === 'string' ? ISO_DATE.exec(text.trim())?.groups : undefined;
  if (!parts) refuseDate(text);

  const month = Number(parts.month) - 1;
  const date = new Date(0);
  const midnight = date.setUTCFullYear(Number(parts.year), month, Number(parts.day));
  // A day that the month lacks rolls over into another month.
  const dayExists = date.getUTCMonth() === month;

  const clock = secondsOf(parts.hour, parts.minute, parts.second);
  const offset = secondsOf(parts.zoneHour, parts.zoneMinute, parts.zoneSecond);
  const seconds = parts.sign === '-' ? clock + offset : clock - offset;
  const milliseconds = Number((parts.fraction ?? '').slice(0, 3).padEnd(3, '0'));
  date.setTime(midnight + seconds * 1000 + milliseconds);
  if (!dayExists || Number.isNaN(date.getTime())) mismatch('a date that exists', text);
  return date;
}

export function dateCell(cell: unknown): Date {
  const value = unwrapCell(cell);
  return typeof value === 'object' ? new Date(timeOf(value)) : readDate(value);
}

/**
 * `dateCell` for keys. It refuses finer times, since two of them could be cut to the same
 * millisecond and be mistaken for one entity.
 */
export function exactDateCell(cell: unknown): Date {
  const value = unwrapCell(cell);
  if (typeof value === 'string' && FINER_THAN_MILLISECONDS.test(value)) {
    mismatch('a time in whole milliseconds (or a String key)', value);
  }
  return dateCell(value);
}
