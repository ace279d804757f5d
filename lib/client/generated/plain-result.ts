import { jsonOf } from '../../converter/read/parse.js';
import type { RouteDescription } from '../../protocol/api-description.js';
import type { Transport } from '../http/transport.js';
import type { WholeResponse } from '../http/whole-response.js';

const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
const TEXT_TYPE = /^text\/|[/+]xml\b|;\s*charset=/i;
const CHARSET = /;\s*charset="?([^\s";]+)/i;

/** Gives `undefined` for bytes that are not text in their charset. */
function decodeText(body: Uint8Array, contentType: string): string | undefined {
  try {
    const charset = CHARSET.exec(contentType)?.[1];
    return new TextDecoder(charset, { fatal: true, ignoreBOM: true }).decode(body);
  } catch {
    return undefined;
  }
}

/**
 * On Express, Nest sends a number or a boolean as `text/html`, exactly as it sends a string. Only
 * what `String()` would have written is converted back, so "007" and "1.50" stay text.
 */
function restorePrimitive(text: string): unknown {
  if (text === 'true' || text === 'false') return text === 'true';
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The result of a route with no view: JSON, text, a `Blob` or `undefined`, by its content type. */
export function plainResult(
  { headers, body }: WholeResponse,
  { returns }: RouteDescription,
  transport: Transport,
): unknown {
  const type = headers.get('content-type') ?? '';
  const asJson = (): unknown => jsonOf(transport.unwrap(body));
  const asFile = (): Blob => new Blob([body as Uint8Array<ArrayBuffer>], { type });
  if (!type && body.length === 0) return undefined;
  if (returns === 'file') return asFile();
  if (JSON_TYPE.test(type)) return body.length === 0 ? undefined : asJson();

  const mayBeText = returns === 'text' || !type || TEXT_TYPE.test(type);
  const text = mayBeText ? decodeText(body, type) : undefined;
  if (text === undefined) return asFile();
  if (returns === 'text') return text;
  // A handler that calls `res.end()` itself may send no content type.
  if (!type) return isJson(text) ? asJson() : text;
  return /^text\/html/i.test(type) ? restorePrimitive(text) : text;
}
