import { DtoKitError, messageOf } from '../../support/errors.js';
import { hasTag } from '../../support/json.js';

/**
 * JSON as text, as bytes, or parsed. Parsed JSON is wrapped, so that a string is not parsed twice.
 */
export type Document = string | Uint8Array | { readonly json: unknown };

/** The bytes of UTF-16's byte-order mark. */
const MARK_HIGH = 0xfe;
const MARK_LOW = 0xff;

/**
 * JSON starts with an ASCII character, so a zero byte there reveals UTF-16 without a byte-order
 * mark.
 */
function encodingOf([first, second]: Uint8Array): string {
  if (first === MARK_HIGH || first === 0) return 'utf-16be';
  return first === MARK_LOW || second === 0 ? 'utf-16le' : 'utf-8';
}

function decode(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const message = `The input is not valid ${encoding}. Save or send it as UTF-8.`;
    throw new DtoKitError('INVALID_JSON', message, { cause });
  }
}

export function isParsed(document: Document): document is { readonly json: unknown } {
  return typeof document !== 'string' && 'json' in document;
}

/** Any input other than text or bytes is treated as parsed JSON. */
export function documentOf(input: unknown): Document {
  if (hasTag(input, 'ArrayBuffer')) return new Uint8Array(input as ArrayBuffer);
  return typeof input === 'string' || hasTag(input, 'Uint8Array')
    ? (input as Document)
    : { json: input };
}

export function jsonOf(document: Document): unknown {
  if (isParsed(document)) return document.json;
  const text = typeof document === 'string' ? document : decode(document);
  try {
    return JSON.parse(text.startsWith('\uFEFF') ? text.slice(1) : text);
  } catch (cause) {
    throw new DtoKitError('INVALID_JSON', `The input is not JSON: ${messageOf(cause)}`, { cause });
  }
}
