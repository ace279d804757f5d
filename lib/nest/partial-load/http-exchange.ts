import type { ExecutionContext, HttpServer } from '@nestjs/common';
import { createHash } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { DtoKitError } from '../../support/errors.js';

/** The parts of an Express or a Fastify request that are used. */
interface Request {
  readonly method: string;
  readonly url: string;
  readonly originalUrl?: string;
  readonly headers: IncomingMessage['headers'];
  readonly body?: unknown;
  readonly params?: object;
  /** The parameters of `@Controller({ host })`, which Nest puts there. */
  readonly hosts?: object;
  readonly raw?: IncomingMessage;
  readonly route?: { readonly path?: unknown };
  readonly routeOptions?: { readonly url?: string };
}

/** With `flush` when the compression middleware is in use. */
export type RawResponse = ServerResponse & { flush?(): void };

export function badRequest(message: string): DtoKitError {
  return new DtoKitError('BAD_LOAD_REQUEST', message);
}

export function headerOf({ headers }: Request, name: string): string | undefined {
  return headers[name.toLowerCase()]?.toString() || undefined;
}

function hashOf(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}

/**
 * What `sent()` returned for each response. An outer interceptor that retries must not add more
 * listeners.
 */
const outcomes = new WeakMap<object, Promise<boolean>>();

/** One request and its response, the same on Express and Fastify. */
export class HttpExchange {
  readonly request: Request;
  readonly raw: RawResponse;
  readonly #response: object;

  constructor(
    context: ExecutionContext,
    private readonly adapter: HttpServer & { getHeader(response: object, name: string): unknown },
  ) {
    this.request = context.switchToHttp().getRequest();
    this.#response = context.switchToHttp().getResponse();
    this.raw = (this.#response as { raw?: RawResponse }).raw ?? (this.#response as RawResponse);
  }

  get routePattern(): string {
    return String(this.request.routeOptions?.url ?? this.request.route?.path);
  }

  header(name: string): string | undefined {
    return headerOf(this.request, name);
  }

  numberHeader(name: string): number | undefined {
    const text = this.header(name);
    if (text === undefined) return undefined;
    if (!/^\d{1,15}$/.test(text)) throw badRequest(`${name} must be a whole number from 0.`);
    return Number(text);
  }

  /** True for any value but `false` and `0`. */
  flagHeader(name: string): boolean {
    return !/^(false|0)$/i.test(this.header(name) ?? 'false');
  }

  setHeader(name: string, value: string | number): void {
    if (!this.raw.headersSent) this.adapter.setHeader(this.#response, name, String(value));
  }

  setStatus(status: number): void {
    this.adapter.status(this.#response, status);
  }

  /**
   * Sets the headers that forbid caching, and that let a browser on another origin read `exposed`.
   */
  prepare(exposed: readonly string[]): void {
    const name = 'Access-Control-Expose-Headers';
    const already = this.adapter.getHeader(this.#response, name) ?? [];
    this.setHeader(name, [already, exposed].flat().join(', '));
    this.setHeader('Cache-Control', 'no-store');
    // Two chunks can have the same ETag, and a 304 would lose the second.
    delete this.request.headers['if-none-match'];
    delete this.request.headers['if-modified-since'];
  }

  fingerprint(): string {
    const { method, originalUrl, url, body } = this.request;
    return hashOf([method, originalUrl ?? url, body ?? null]);
  }

  /** Differs between requests whose path or host has other parameters. */
  paramsHash(): string | undefined {
    const { originalUrl, url, params, hosts } = this.request;
    if (Object.keys({ ...params, ...hosts }).length === 0) return undefined;
    // The path stands in for `params`, where a guard may have put entities in the place of ids.
    const [path] = (originalUrl ?? url).split('?', 1);
    return hashOf([path, { ...hosts }]);
  }

  /** Resolves when the response is over: to true if it was successful and was sent in full. */
  sent(): Promise<boolean> {
    if (!outcomes.has(this.raw)) outcomes.set(this.raw, this.#watch());
    return outcomes.get(this.raw)!;
  }

  #watch(): Promise<boolean> {
    const { raw } = this;
    const { socket, httpVersionMajor } =
      this.request.raw ?? (this.request as unknown as IncomingMessage);
    // A serverless adapter makes up a socket that has no events.
    const connection = typeof socket?.once === 'function' ? socket : undefined;
    return new Promise((resolve) => {
      const settle = (sent: boolean): void => {
        connection?.off('close', lost);
        resolve(sent);
      };
      const lost = (): void => settle(false);
      // An outer interceptor may have answered already, as on a time-out.
      if (connection?.destroyed || raw.writableEnded) return resolve(false);
      // A pipelined response that is still waiting for its turn gets no event when the socket
      // closes.
      connection?.once('close', lost);
      raw.once('close', lost);
      // 'finish' is also emitted when the connection broke. HTTP/2 shows that on the request, and
      // HTTP/1 on the socket.
      raw.prependOnceListener('finish', () => {
        const broken = httpVersionMajor === 2 ? raw.req.aborted : connection?.destroyed;
        settle(!broken && raw.statusCode < 400);
      });
    });
  }
}
