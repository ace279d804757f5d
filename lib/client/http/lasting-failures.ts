import { DtoKitError, messageOf } from '../../support/errors.js';

// `fetch` rejects with a TypeError whether the network failed or the request never could work.
// These functions tell the two apart afterwards, since an application's `fetch` may accept more.

/** A base for checking a relative URL. Nothing is sent to it. */
const SOME_BASE = 'http://base.invalid';

/** Node's codes and messages for a bad certificate, port, header or redirect. Browsers give none. */
const LASTING =
  /CERT|UNABLE_TO_VERIFY|SSL_WRONG_VERSION|UND_ERR_(INVALID_ARG|NOT_SUPPORTED|HEADERS_OVERFLOW)|^bad port|^redirect count/;

/** Node's `fetch` keeps the real reason in `cause`. */
function reasonOf(fetchError: unknown): string {
  const { cause } = (fetchError ?? {}) as { cause?: { code?: unknown; message?: unknown } };
  return String(cause?.code ?? cause?.message ?? '');
}

/** Whether the same request would fail in the same way again. */
export function isLasting(fetchError: unknown): boolean {
  return LASTING.test(reasonOf(fetchError));
}

/** Returns an error that names the problem if the request cannot be sent at all. */
export function unsendable(
  url: string,
  init: RequestInit,
  cause: unknown,
): DtoKitError | undefined {
  const problem = problemOf(url, init, cause);
  if (!problem) return undefined;
  return new DtoKitError('INVALID_ARGUMENT', `The request cannot be sent. ${problem}`, { cause });
}

function problemOf(url: string, { method, body }: RequestInit, cause: unknown): string | undefined {
  const badUrl = 'Use a baseUrl, or a URL, that starts with http:// or https://.';
  if (reasonOf(cause) === 'ERR_INVALID_URL') return badUrl;
  try {
    const request = new Request(new URL(url, SOME_BASE), { method, body });
    return /^https?:/.test(request.url) ? undefined : badUrl;
  } catch (error) {
    return messageOf(error);
  }
}
