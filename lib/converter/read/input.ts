import { DATE_LENGTH, timeAt } from '../../model/leaves/date-codes.js';
import { readDate } from '../../model/leaves/dates.js';
import { releaseScratch, SCRATCH_SIZE, takeScratch } from '../scratch.js';
import { CODES } from '../../support/json-codes.js';

const { SPACE, LAST_ASCII, QUOTE, BACKSLASH, COMMA, DOT, ZERO, NINE, LOWER_E, UPPER_E, LOWER_F } =
  CODES;
const { OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE, TRUE_WORD, ALSE_WORD } = CODES;

/**
 * Reused arrays, one for each length. They are the fastest way to turn a few ASCII bytes into a
 * string.
 */
const CODE_LISTS = Array.from({ length: 64 }, (_, length) => Array.from({ length }, () => 0));

/** A double holds this many digits exactly, so one division gives the correctly rounded number. */
const EXACT_DIGITS = 15;

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Text to match, stored as 32-bit words and the remaining bytes, which is fastest to compare. */
export class FixedText {
  readonly length: number;
  readonly words: Int32Array;
  readonly rest: Uint8Array;

  constructor(text: string) {
    const bytes = encoder.encode(text);
    const view = new DataView(bytes.buffer);
    this.length = bytes.length;
    this.words = new Int32Array(bytes.length >> 2).map((_, at) => view.getInt32(at * 4, true));
    this.rest = bytes.slice(this.words.length * 4);
  }
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}

/**
 * Reads JSON that has no white space, token by token. Each method throws on what it cannot read. It
 * scans UTF-8 bytes, which is several times faster than scanning a string.
 */
export class Input {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  at = 0;
  private readonly room: Uint8Array | undefined;

  constructor(json: string | Uint8Array) {
    if (typeof json === 'string') {
      // This size fits mostly ASCII text, and saves the pass in which encode() measures the text.
      const size = json.length + (json.length >> 3);
      this.room = size <= SCRATCH_SIZE ? takeScratch() : new Uint8Array(size);
      const { read, written } = encoder.encodeInto(json, this.room);
      this.bytes = read === json.length ? this.room.subarray(0, written) : encoder.encode(json);
    } else {
      this.bytes = new Uint8Array(json.buffer, json.byteOffset, json.length);
    }
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  release(): void {
    if (this.room) releaseScratch(this.room);
  }

  /** Throws unless the whole text has been read. */
  finish(): void {
    if (this.at !== this.bytes.length) throw new SyntaxError();
  }

  /** Skips a character, if it is next. */
  skip(code: number): boolean {
    if (this.bytes[this.at] !== code) return false;
    this.at++;
    return true;
  }

  /** Skips some text, if it is at `start`. */
  skipText({ length, words, rest }: FixedText, start = this.at): boolean {
    const { bytes, view } = this;
    if (start + length > bytes.length) return false;
    let at = start;
    for (let index = 0; index < words.length; index++) {
      if (view.getInt32(at, true) !== words[index]) return false;
      at += 4;
    }
    for (let index = 0; index < rest.length; index++) {
      if (bytes[at++] !== rest[index]) return false;
    }
    this.at = at;
    return true;
  }

  /** Skips a separator and a member's name, if they are next. */
  skipMember(separator: number, name: FixedText): boolean {
    return this.bytes[this.at] === separator && this.skipText(name, this.at + 1);
  }

  expect(code: number): void {
    if (!this.skip(code)) throw new SyntaxError();
  }

  string(): string {
    this.expect(QUOTE);
    const { bytes, at: start } = this;
    let at = start;
    let escaped = false;
    let allBits = 0;
    for (; ; at++) {
      const code = bytes[at];
      if (code === QUOTE) break;
      if (code === BACKSLASH) {
        escaped = true;
        at++;
      } else if (!(code >= SPACE)) {
        // This also catches the end of the input, where `code` is undefined.
        throw new SyntaxError();
      }
      allBits |= code;
    }
    this.at = at + 1;
    if (escaped) return JSON.parse(this.decode(start - 1, at + 1)) as string;
    if (allBits > LAST_ASCII || at - start >= CODE_LISTS.length) return this.decode(start, at);
    const codes = CODE_LISTS[at - start];
    for (let index = 0; index < codes.length; index++) codes[index] = bytes[start + index];
    return String.fromCharCode(...codes);
  }

  /**
   * Parses short numbers that have no sign or exponent itself, and leaves the others to JSON.parse.
   */
  number(): number {
    const { bytes, at: start } = this;
    let at = start;
    let value = 0;
    let scale = 1;
    for (; isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - ZERO);
    const hasLeadingZero = bytes[start] === ZERO && at > start + 1;
    let isSimple = at > start && !hasLeadingZero;
    if (bytes[at] === DOT) {
      for (at++; isDigit(bytes[at]); at++) {
        value = value * 10 + (bytes[at] - ZERO);
        scale *= 10;
      }
      isSimple &&= scale > 1;
    }
    if (isSimple && at - start <= EXACT_DIGITS && bytes[at] !== LOWER_E && bytes[at] !== UPPER_E) {
      this.at = at;
      return scale === 1 ? value : value / scale;
    }
    const other = this.any();
    if (!Number.isFinite(other)) throw new SyntaxError();
    return other as number;
  }

  boolean(): boolean {
    const value = !this.skip(LOWER_F);
    if (this.view.getUint32(this.at) !== (value ? TRUE_WORD : ALSE_WORD)) throw new SyntaxError();
    this.at += 4;
    return value;
  }

  date(): Date {
    const { bytes, at } = this;
    const fits = bytes[at] === QUOTE && bytes[at + DATE_LENGTH + 1] === QUOTE;
    const time = fits ? timeAt(bytes, at + 1) : NaN;
    if (Number.isNaN(time)) return readDate(this.string());
    this.at = at + DATE_LENGTH + 2;
    return new Date(time);
  }

  /** Reads any value. It only finds where the value ends, and JSON.parse checks it. */
  any(): unknown {
    const start = this.at;
    if (this.bytes[start] === QUOTE) return this.string();
    this.at = this.endOfValue(start);
    return JSON.parse(this.decode(start, this.at));
  }

  /** Returns the offset of the comma or closing bracket after a value. */
  private endOfValue(start: number): number {
    const { bytes } = this;
    let depth = 0;
    let isInString = false;
    for (let at = start; at < bytes.length; at++) {
      const code = bytes[at];
      if (code === QUOTE) {
        isInString = !isInString;
      } else if (isInString) {
        if (code === BACKSLASH) at++;
      } else if (code === OPEN_BRACKET || code === OPEN_BRACE) {
        depth++;
      } else if (code === CLOSE_BRACKET || code === CLOSE_BRACE) {
        if (depth === 0) return at;
        depth--;
      } else if (code === COMMA && depth === 0) {
        return at;
      }
    }
    return bytes.length;
  }

  private decode(start: number, end: number): string {
    const text = decoder.decode(this.bytes.subarray(start, end));
    // U+FFFD may have replaced an invalid byte or a lone surrogate, so the plain reader must
    // decide.
    if (text.includes('\uFFFD')) throw new SyntaxError();
    return text;
  }
}
