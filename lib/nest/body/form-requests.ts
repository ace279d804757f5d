import type { IncomingHttpHeaders } from 'node:http';

const FORM_TYPE = /^\s*(application\/x-www-form-urlencoded|multipart\/form-data)\s*(;|$)/i;

/**
 * The bodies that came as forms. A pipe cannot see the request's content type, and a wrapper around
 * the body would confuse global pipes.
 */
const forms = new WeakSet<object>();

/** The body of a request, for which `isForm` then tells whether it came as a form. */
export function bodyOf(request: { body?: unknown; headers?: IncomingHttpHeaders }): unknown {
  const { headers = {} } = request;
  if (!FORM_TYPE.test(headers['content-type'] ?? '')) return request.body;
  // A form with no fields may not be parsed at all. One with content that no parser read is an error.
  const isEmpty = !headers['transfer-encoding'] && !Number(headers['content-length']);
  const body = request.body ?? (isEmpty ? {} : undefined);
  if (typeof body === 'object' && body !== null) forms.add(body);
  return body;
}

export function isForm(body: unknown): boolean {
  return forms.has(body as object);
}
