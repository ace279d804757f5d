import { jsonOf, type Document } from '../../converter/read/parse.js';
import { hasCode } from '../../support/errors.js';
import { hasTag } from '../../support/json.js';
import { unlessAborted } from '../unless-aborted.js';
import { httpError } from './errors.js';
import { unsendable } from './lasting-failures.js';
import { Reply } from './reply.js';
import { Watchdog } from './watchdog.js';

export type HeaderValues = Readonly<Record<string, string>>;

export interface TransportOptions {
  /** Put before every path. Default: none. In Node, a URL must be absolute. */
  readonly baseUrl?: string;
  /**
   * Headers for every request. A function is called for each attempt, so it can refresh a token.
   */
  readonly headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>);
  /**
   * Passed to `fetch`, whose default is `'same-origin'`. `'include'` sends cookies to another
   * origin, whose CORS options then need `credentials: true` and a named `origin`.
   */
  readonly credentials?: 'omit' | 'same-origin' | 'include';
  /** The function that sends requests. Default: the global `fetch`. */
  readonly fetch?: typeof fetch;
  /** Takes the data out of your response envelope, as in `(body) => body.data`. Default: none. */
  unwrap?(body: unknown): unknown;
  /**
   * How many times a failed request is tried again. Default: 8. In Node, a bad certificate or a
   * redirect loop is not retried. A browser reports those, and a CORS refusal, as a lost
   * connection.
   */
  readonly retries?: number;
  /** Milliseconds before the first retry. It doubles each time, up to 10 s. Default: 200. */
  readonly retryDelay?: number;
  /**
   * An attempt fails if the server sends nothing for this many milliseconds. Default: 60,000. To
   * limit a whole call, pass it `signal: AbortSignal.timeout(ms)`.
   */
  readonly timeout?: number;
  /**
   * The most bytes of one response after decompression, or of one line of a streamed response. A
   * longer one fails with `PROTOCOL_ERROR`. Default: 512 MiB.
   */
  readonly maxResponseBytes?: number;
}

export interface RequestOptions {
  /** The HTTP method. Default: `'POST'` if there is a body, and otherwise `'GET'`. */
  readonly method?: string;
  /** The request's body, which is sent as JSON. A load sends it with every request. */
  readonly body?: unknown;
  /** Headers for this call. They override the client's headers of the same name. */
  readonly headers?: HeaderValues;
  /** Cancels the call. A load is cancelled on the server too. */
  readonly signal?: AbortSignal;
}

export function methodOf({ method, body }: RequestOptions): string {
  return method ?? (body === undefined ? 'GET' : 'POST');
}

/** Whether a body goes to `fetch` as it is. As JSON, each of these would be `{}`. */
export function isRawBody(body: unknown): body is FormData | URLSearchParams | Blob {
  return ['FormData', 'URLSearchParams', 'Blob', 'File'].some((tag) => hasTag(body, tag));
}

const MIB = 2 ** 20;
/** The body of an error only explains it, so a long one is cut. */
const ERROR_BODY_BYTES = MIB;

/** Sends one request at a time through `fetch`, with no retry. */
export class Transport {
  constructor(readonly options: TransportOptions) {}

  /** @param keepAlive Lets the request finish while the tab closes. Browsers limit its body. */
  async attempt(
    path: string,
    request: RequestOptions,
    protocolHeaders: HeaderValues = {},
    keepAlive = false,
  ): Promise<Reply> {
    const { headers: given, fetch: send = fetch, timeout = 60_000 } = this.options;
    const body = isRawBody(request.body) ? request.body : JSON.stringify(request.body);
    const bodyHeaders =
      typeof body === 'string' ? { 'content-type': 'application/json' } : undefined;
    const clientHeaders =
      typeof given === 'function' ? await unlessAborted(given(), request.signal) : given;
    const headers = mergeHeaders(bodyHeaders, clientHeaders, request.headers, protocolHeaders);
    // Only fetch knows the boundary that the content type of a form must name.
    if (hasTag(body, 'FormData')) headers.delete('content-type');
    const watchdog = new Watchdog(timeout, request.signal);
    const url = this.#urlOf(path);
    const init = {
      method: methodOf(request),
      headers,
      body,
      credentials: this.options.credentials,
      keepalive: keepAlive && !body,
      signal: watchdog.signal,
    };
    const response = await watchdog
      .wait(() => send(url, init))
      .catch((error: unknown) => {
        if (!hasCode(error, 'NETWORK_ERROR')) throw error;
        throw unsendable(url, init, error.cause) ?? error;
      });
    const reply = new Reply(response, watchdog, this.options.maxResponseBytes ?? 512 * MIB);
    if (!response.ok) throw httpError(response, await reply.readAll(ERROR_BODY_BYTES));
    return reply;
  }

  /** Takes a body out of the application's envelope, if it has one. */
  unwrap(body: Uint8Array): Document {
    return this.options.unwrap ? { json: this.options.unwrap(jsonOf(body)) } : body;
  }

  #urlOf(path: string): string {
    const { baseUrl } = this.options;
    return baseUrl ? `${baseUrl.replace(/\/$/, '')}/${path.replace(/^\//, '')}` : path;
  }
}

/** Of two values for one name, the later wins. */
function mergeHeaders(...layers: (HeaderValues | undefined)[]): Headers {
  const headers = new Headers();
  for (const layer of layers) {
    new Headers(layer).forEach((value, name) => headers.set(name, value));
  }
  return headers;
}
