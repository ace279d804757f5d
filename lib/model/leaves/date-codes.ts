// Converts dates to and from the 24 characters of 2024-02-01T10:30:00.000Z by arithmetic, because
// Date's own methods take longer than all the rest of a row. Days are counted in eras of 400 years,
// and each year starts on 1 March, so that the leap day comes last. `| 0` drops a fraction, and
// keeps V8 using integers.

export const DATE_LENGTH = 24;

const DIGIT_ZERO = 0x30;
const HYPHEN = 0x2d;
const COLON = 0x3a;
const DOT = 0x2e;
const LETTER_T = 0x54;
const LETTER_Z = 0x5a;
const LARGEST_BYTE = 0xff;

// Where each part of the text starts. One character of punctuation stands before all but the year.
const YEAR_AT = 0;
const MONTH_AT = 5;
const DAY_AT = 8;
const HOUR_AT = 11;
const MINUTE_AT = 14;
const SECOND_AT = 17;
const MILLISECOND_AT = 20;
const ZONE_AT = 23;

// In milliseconds.
const SECOND = 1000;
const MINUTE = 60_000;
const HOUR = 3_600_000;
const DAY = 86_400_000;
const START_OF_YEAR_1 = -62_135_596_800_000;
const START_OF_YEAR_10000 = 253_402_300_800_000;

const DAYS_IN_ERA = 146_097;
const DAYS_IN_CENTURY = 36_524;
const DAYS_IN_FOUR_COMMON_YEARS = 1460;
/** From 0000-03-01 to 1970-01-01. */
const DAYS_BEFORE_EPOCH = 719_468;

/** The result for characters that are not digits. It is so large that every range check fails. */
const NOT_DIGITS = 10_000;

export function daysIn(year: number, month: number): number {
  if (month === 2) {
    const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
    return isLeap ? 29 : 28;
  }
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

/** From March on, every five months have 153 days: 31, 30, 31, 30, 31. */
function daysBeforeMonth(monthsSinceMarch: number): number {
  return ((153 * monthsSinceMarch + 2) / 5) | 0;
}

function daysSinceEpoch(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const monthsSinceMarch = month > 2 ? month - 3 : month + 9;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  return years * 365 + leapDays + daysBeforeMonth(monthsSinceMarch) + day - 1 - DAYS_BEFORE_EPOCH;
}

function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - DIGIT_ZERO;
  const ones = bytes[at + 1] - DIGIT_ZERO;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : NOT_DIGITS;
}

function isPunctuated(bytes: Uint8Array, at: number): boolean {
  return (
    bytes[at + MONTH_AT - 1] === HYPHEN &&
    bytes[at + DAY_AT - 1] === HYPHEN &&
    bytes[at + HOUR_AT - 1] === LETTER_T &&
    bytes[at + MINUTE_AT - 1] === COLON &&
    bytes[at + SECOND_AT - 1] === COLON &&
    bytes[at + MILLISECOND_AT - 1] === DOT &&
    bytes[at + ZONE_AT] === LETTER_Z
  );
}

/**
 * Reads the time at offset `at`. It returns NaN unless that is a real date in exactly this format.
 */
export function timeAt(bytes: Uint8Array, at: number): number {
  if (!isPunctuated(bytes, at)) return NaN;

  const year = twoDigits(bytes, at + YEAR_AT) * 100 + twoDigits(bytes, at + YEAR_AT + 2);
  const month = twoDigits(bytes, at + MONTH_AT);
  const day = twoDigits(bytes, at + DAY_AT);
  const isMonth = year >= 1 && year <= 9999 && month >= 1 && month <= 12;
  if (!isMonth || day < 1 || day > daysIn(year, month)) return NaN;

  const hour = twoDigits(bytes, at + HOUR_AT);
  const minute = twoDigits(bytes, at + MINUTE_AT);
  const second = twoDigits(bytes, at + SECOND_AT);
  const lastDigit = bytes[at + MILLISECOND_AT + 2] - DIGIT_ZERO;
  const millisecond = twoDigits(bytes, at + MILLISECOND_AT) * 10 + lastDigit;
  const isTime = hour < 24 && minute < 60 && second < 60 && millisecond < 1000;
  if (!isTime || lastDigit < 0 || lastDigit > 9) return NaN;

  const timeOfDay = hour * HOUR + minute * MINUTE + second * SECOND + millisecond;
  return daysSinceEpoch(year, month, day) * DAY + timeOfDay;
}

/** A reused buffer for `dateOf`. Nothing is kept in it between calls. */
const codes = new Uint8Array(DATE_LENGTH);

/** Parses a date in exactly this format. For any other value it returns `undefined`. */
export function dateOf(text: unknown): Date | undefined {
  if (typeof text !== 'string' || text.length !== DATE_LENGTH) return undefined;
  for (let at = 0; at < DATE_LENGTH; at++) {
    // The code is clamped, or the low byte of another character could be mistaken for a digit.
    codes[at] = Math.min(text.charCodeAt(at), LARGEST_BYTE);
  }
  const time = timeAt(codes, 0);
  return Number.isNaN(time) ? undefined : new Date(time);
}

function putTwoDigits(bytes: Uint8Array, at: number, value: number): void {
  const tens = (value / 10) | 0;
  bytes[at] = DIGIT_ZERO + tens;
  bytes[at + 1] = DIGIT_ZERO + value - tens * 10;
}

/** @param days Since 0000-03-01. */
function putDay(bytes: Uint8Array, at: number, days: number): void {
  const era = (days / DAYS_IN_ERA) | 0;
  const dayOfEra = days % DAYS_IN_ERA;
  const leapDays =
    ((dayOfEra / DAYS_IN_FOUR_COMMON_YEARS) | 0) -
    ((dayOfEra / DAYS_IN_CENTURY) | 0) +
    ((dayOfEra / (DAYS_IN_ERA - 1)) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  // The inverse of daysBeforeMonth.
  const monthsSinceMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const isAfterNewYear = monthsSinceMarch >= 10;
  const year = era * 400 + yearOfEra + (isAfterNewYear ? 1 : 0);

  putTwoDigits(bytes, at + YEAR_AT, (year / 100) | 0);
  putTwoDigits(bytes, at + YEAR_AT + 2, year % 100);
  putTwoDigits(bytes, at + MONTH_AT, isAfterNewYear ? monthsSinceMarch - 9 : monthsSinceMarch + 3);
  putTwoDigits(bytes, at + DAY_AT, dayOfYear - daysBeforeMonth(monthsSinceMarch) + 1);
}

function putTimeOfDay(bytes: Uint8Array, at: number, time: number): void {
  putTwoDigits(bytes, at + HOUR_AT, (time / HOUR) | 0);
  putTwoDigits(bytes, at + MINUTE_AT, ((time / MINUTE) | 0) % 60);
  putTwoDigits(bytes, at + SECOND_AT, ((time / SECOND) | 0) % 60);
  putTwoDigits(bytes, at + MILLISECOND_AT, ((time / 10) | 0) % 100);
  bytes[at + MILLISECOND_AT + 2] = DIGIT_ZERO + (time % 10);
}

function putPunctuation(bytes: Uint8Array, at: number): void {
  bytes[at + MONTH_AT - 1] = HYPHEN;
  bytes[at + DAY_AT - 1] = HYPHEN;
  bytes[at + HOUR_AT - 1] = LETTER_T;
  bytes[at + MINUTE_AT - 1] = COLON;
  bytes[at + SECOND_AT - 1] = COLON;
  bytes[at + MILLISECOND_AT - 1] = DOT;
  bytes[at + ZONE_AT] = LETTER_Z;
}

/** Writes a time at `at`. Returns false, having written nothing, outside the years 1 to 9999. */
export function putTime(bytes: Uint8Array, at: number, time: number): boolean {
  if (time < START_OF_YEAR_1 || time >= START_OF_YEAR_10000) return false;
  const days = Math.floor(time / DAY);
  putDay(bytes, at, (days + DAYS_BEFORE_EPOCH) | 0);
  putTimeOfDay(bytes, at, (time - days * DAY) | 0);
  putPunctuation(bytes, at);
  return true;
}
