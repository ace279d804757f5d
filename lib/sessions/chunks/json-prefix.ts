import { CODES, endOfString } from '../../support/json-codes.js';

const { QUOTE, COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = CODES;

/** JSON values in UTF-8, with commas between them and no brackets around. */
export interface JsonItems {
  readonly bytes: Uint8Array;
  readonly count: number;
}

/** Returns the fewest leading items that reach `size` bytes, and always at least one. */
export function itemsReaching(size: number, items: JsonItems): JsonItems {
  const { bytes } = items;
  if (bytes.length <= size || items.count === 1) return items;
  let count = 0;
  let depth = 0;
  for (let at = 0; at < bytes.length; at++) {
    const code = bytes[at];
    if (code === QUOTE) {
      at = endOfString(bytes, at);
    } else if (code === OPEN_BRACKET || code === OPEN_BRACE) {
      depth++;
    } else if (code === CLOSE_BRACKET || code === CLOSE_BRACE) {
      depth--;
    } else if (code === COMMA && depth === 0) {
      count++;
      // Copy the bytes, since a subarray would keep the whole buffer in memory.
      if (at >= size) return { bytes: Buffer.from(bytes.subarray(0, at)), count };
    }
  }
  return items;
}
