import { DATE_LENGTH, putTime } from '../../../model/leaves/date-codes.js';
import { timeOf, writeDate } from '../../../model/leaves/dates.js';
import { releaseScratch, takeScratch } from '../../scratch.js';
import { CODES } from '../../../support/json-codes.js';

const { SPACE, LAST_ASCII, QUOTE, BACKSLASH, DOT, ZERO, LOWER_F, TRUE_WORD, ALSE_WORD } = CODES;

// The constants for a two-byte character in UTF-8.
const LAST_OF_TWO_BYTES = 0x7ff;
const FIRST_OF_TWO = 0b1100_0000;
const CONTINUATION = 0b1000_0000;
const LOW_SIX_BITS = 0b0011_1111;

/** The most bytes that `reserve` allocates from an estimate. */
const MAX_RESERVED = 1 << 26;

/** Fixed text is written eight bytes at a time, which may overrun its end by this many. */
export const SPARE = 7;

const encoder = new TextEncoder();

/** Whether a number is an integer from 0 to 2³¹ - 1, for which V8 uses integer arithmetic. */
function isSmallWhole(value: number): boolean {
  return (value & 0x7fffffff) === value;
}

/** The two characters of each number below 100. */
const DIGIT_PAIRS = /* @__PURE__ */ Uint16Array.from(
  { length: 100 },
  (_, number) => ((ZERO + Math.floor(number / 10)) << 8) + ZERO + (number % 10),
);

function digitCount(value: number): number {
  if (value < 100) return value < 10 ? 1 : 2;
  if (value < 10_000) return value < 1000 ? 3 : 4;
  let count = 5;
  for (let limit = 100_000; limit <= value; limit *= 10) count++;
  return count;
}

/** Writes JSON directly as UTF-8. Building a string first would take twice as long. */
export class Output {
  bytes = takeScratch();
  view = new DataView(this.bytes.buffer);
  length = 0;
  /** The most that `length` may reach in `bytes`. */
  private limit = this.bytes.length - SPARE;

  /** Ends the writing, and returns the bytes. */
  finish(): Uint8Array {
    const written = this.bytes.subarray(0, this.length);
    return releaseScratch(this.bytes) ? written.slice() : written;
  }

  /** Advances by `count` bytes, and returns where they start. There are `SPARE` more after them. */
  take(count: number): number {
    const start = this.length;
    if (start + count > this.limit) this.grow(count + SPARE);
    this.length = start + count;
    return start;
  }

  /**
   * Grows the buffer to a multiple of what has been written, which saves copying it at each
   * doubling.
   */
  reserve(factor: number): void {
    const size = Math.min(Math.ceil(this.length * factor * 1.1), MAX_RESERVED);
    if (size > this.bytes.length) this.grow(size - this.length);
  }

  byte(code: number): void {
    const at = this.take(1);
    this.bytes[at] = code;
  }

  /**
   * Finishes an object or array. Each member was written after a comma, so the first comma becomes
   * `open`.
   */
  enclose(start: number, open: number, close: number): void {
    if (this.length === start) this.take(1);
    this.bytes[start] = open;
    this.byte(close);
  }

  string(value: string): void {
    const start = this.take(value.length + 2);
    const { bytes } = this;
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code < SPACE || code > LAST_ASCII || code === QUOTE || code === BACKSLASH) {
        this.length = start;
        return this.mixedString(value);
      }
      bytes[at++] = code;
    }
    bytes[at] = QUOTE;
  }

  number(value: number): void {
    if (isSmallWhole(value)) return this.digits(value);
    // A shortcut for numbers with up to two decimals, such as prices. If those digits give the same
    // number back, they are what `String(value)` would return.
    const cents = Math.round(value * 100);
    if (!isSmallWhole(cents) || cents / 100 !== value) return this.text(String(value));
    this.digits((cents / 100) | 0);
    this.byte(DOT);
    this.byte(ZERO + (((cents / 10) | 0) % 10));
    if (cents % 10 > 0) this.byte(ZERO + (cents % 10));
  }

  boolean(value: boolean): void {
    const at = this.take(value ? 4 : 5);
    if (!value) this.bytes[at] = LOWER_F;
    this.view.setUint32(this.length - 4, value ? TRUE_WORD : ALSE_WORD);
  }

  date(value: unknown): void {
    const at = this.take(DATE_LENGTH + 2);
    this.bytes[at] = QUOTE;
    this.bytes[at + DATE_LENGTH + 1] = QUOTE;
    if (putTime(this.bytes, at + 1, timeOf(value))) return;
    this.length = at;
    this.string(writeDate(value));
  }

  json(value: unknown): void {
    if (typeof value === 'string') this.string(value);
    else this.text(JSON.stringify(value));
  }

  /**
   * Writes text with accents or escapes. For a short string, this is faster than calling
   * `TextEncoder`.
   */
  private mixedString(value: string): void {
    const start = this.take(value.length * 2 + 2);
    const { bytes } = this;
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code < SPACE || code > LAST_OF_TWO_BYTES) {
        this.length = start;
        return this.text(JSON.stringify(value));
      }
      if (code > LAST_ASCII) {
        bytes[at++] = FIRST_OF_TWO | (code >> 6);
        bytes[at++] = CONTINUATION | (code & LOW_SIX_BITS);
      } else {
        if (code === QUOTE || code === BACKSLASH) bytes[at++] = BACKSLASH;
        bytes[at++] = code;
      }
    }
    bytes[at++] = QUOTE;
    this.length = at;
  }

  private text(text: string): void {
    const at = this.take(text.length * 3);
    this.length = at + encoder.encodeInto(text, this.bytes.subarray(at)).written;
  }

  private digits(value: number): void {
    const count = digitCount(value);
    const start = this.take(count);
    const { view } = this;
    let rest = value | 0;
    for (let at = start + count - 2; at >= start; at -= 2) {
      const hundreds = (rest / 100) | 0;
      view.setUint16(at, DIGIT_PAIRS[rest - hundreds * 100]);
      rest = hundreds;
    }
    if (count % 2 === 1) view.setUint8(start, ZERO + rest);
  }

  private grow(needed: number): void {
    const bytes = new Uint8Array(Math.max(this.bytes.length * 2, this.length + needed));
    bytes.set(this.bytes.subarray(0, this.length));
    releaseScratch(this.bytes);
    this.bytes = bytes;
    this.limit = bytes.length - SPARE;
    this.view = new DataView(bytes.buffer);
  }
}
