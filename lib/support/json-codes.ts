const code = (character: string): number => character.charCodeAt(0);

/**
 * The codes of JSON's special characters. Copy the ones that you need into local constants: V8
 * inlines those into hot loops, but does not inline an import.
 */
export const CODES = {
  /** The lowest character that a JSON string may hold unescaped. */
  SPACE: code(' '),
  LAST_ASCII: 127,
  QUOTE: code('"'),
  BACKSLASH: code('\\'),
  COMMA: code(','),
  COLON: code(':'),
  DOT: code('.'),
  ZERO: code('0'),
  NINE: code('9'),
  OPEN_BRACKET: code('['),
  CLOSE_BRACKET: code(']'),
  OPEN_BRACE: code('{'),
  CLOSE_BRACE: code('}'),
  LOWER_E: code('e'),
  UPPER_E: code('E'),
  LOWER_F: code('f'),
  /** "true" as four bytes, big-endian. */
  TRUE_WORD: 0x74727565,
  /** "alse", which follows the "f". */
  ALSE_WORD: 0x616c7365,
} as const;

const { QUOTE, BACKSLASH } = CODES;

/** In valid JSON, the offset of the quote that ends the string which starts at `start`. */
export function endOfString(json: Uint8Array, start: number): number {
  let at = start + 1;
  while (json[at] !== QUOTE) {
    at += json[at] === BACKSLASH ? 2 : 1;
  }
  return at;
}
