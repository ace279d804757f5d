import { DtoKitError, messageOf } from '../../support/errors.js';

/**
 * The error for a response with an error status. After a refused body, `issues` lists the fields.
 */
export class DtoHttpError extends DtoKitError {
  /** Always `'DtoHttpError'`. */
  override readonly name: string = 'DtoHttpError';

  constructor(
    /** The HTTP status, such as 404. */
    readonly status: number,
    /**
     * The response's body: parsed if it is JSON, and otherwise text. It is cut after about 1 MiB.
     */
    readonly body: unknown,
    /** @internal Milliseconds that the server asked the client to wait. */
    readonly retryAfter: number,
  ) {
    const { message, issues } = (body ?? {}) as { message?: unknown; issues?: unknown };
    super('HTTP_ERROR', `The server answered ${status}${message ? `: ${String(message)}` : '.'}`, {
      issues: Array.isArray(issues) ? issues : [],
    });
  }
}

export function httpError(response: Response, body: Uint8Array): DtoHttpError {
  const content = parsedIfJson(new TextDecoder().decode(body));
  return new DtoHttpError(response.status, content, retryAfter(response.headers));
}

export function networkError(cause: unknown): DtoKitError {
  // Node's own message is only "fetch failed".
  const reason = (cause as Error | undefined)?.cause ?? cause;
  const message = `The connection failed: ${messageOf(reason) || messageOf(cause)}`;
  return new DtoKitError('NETWORK_ERROR', message, { cause });
}

function parsedIfJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // A proxy's error page stays text.
    return text;
  }
}

/**
 * The longest wait that a response asks for, in milliseconds. A named throttler of
 * `@nestjs/throttler` sends `Retry-After-<name>` in place of `Retry-After`.
 */
function retryAfter(headers: Headers): number {
  // A date is on the server's clock, which the client's may be far from.
  const now = Date.parse(headers.get('date') ?? '') || Date.now();
  let longest = 0;
  headers.forEach((value, name) => {
    if (!/^retry-after(-|$)/.test(name)) return;
    // A header that was set twice arrives as a list.
    const isSeconds = /^[\d.]+(,|$)/.test(value);
    const wait = isSeconds ? parseFloat(value) * 1000 : Date.parse(value) - now;
    if (wait > longest) longest = wait;
  });
  return longest;
}
