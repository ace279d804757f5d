import {
  Inject,
  Injectable,
  Optional,
  StreamableFile,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import { AsyncResource } from 'node:async_hooks';
import { defer, type Observable } from 'rxjs';
import { pagesAskedBy } from '../../protocol/chunk-ask.js';
import type { Opener, ServedChunk } from '../../sessions/loads.js';
import type { Chunk } from '../../sessions/local/chunk.js';
import { NotALoad, type LoadRequest } from '../../sessions/local/load.js';
import { isSessionKey } from '../../sessions/local/session-key.js';
import { DtoKitError } from '../../support/errors.js';
import { httpException, PROTOCOL_STATUS } from '../http-errors.js';
import { JSON_TYPE } from '../json-type.js';
import { changesJsonData } from '../lazy-json/json-step.js';
import { fromRootModule } from '../required-module.js';
import { hasOtherInterceptors, mayChangeResult } from '../routes/other-interceptors.js';
import { RouteCatalog } from '../routes/route-catalog.js';
import { resolveView } from '../routes/view-choice.js';
import { claimSerializers, releaseSerializers } from '../serializer/serializer-stage.js';
import { badRequest, HttpExchange } from './http-exchange.js';
import { defaultOwner, ownerText, userOf } from './load-owner.js';
import { PartialLoadSessions } from './partial-load-sessions.service.js';
import type { PartialRoute } from './partial-route.js';
import { heldBackChunk, streamedChunk } from './streamed-chunk.js';

/** In seconds. */
const RETRY_AFTER = 1;

/**
 * Gives an error of the protocol its HTTP status. Any other error is left for the application's
 * filters.
 */
function asHttpError(error: unknown, http: HttpExchange): unknown {
  if (!(error instanceof DtoKitError)) return error;
  const status = PROTOCOL_STATUS[error.code];
  if (status === 429 || status === 503) http.setHeader('Retry-After', RETRY_AFTER);
  return status ? httpException(status, error) : error;
}

/**
 * Serves a `@PartialLoad()` route: it reads the protocol's headers, gets the chunk from the load,
 * and sends it.
 */
@Injectable()
export class PartialLoadInterceptor implements NestInterceptor {
  readonly #sessions: PartialLoadSessions;
  readonly #notStreamed = new WeakSet<PartialRoute>();
  #warned = false;

  constructor(
    @Inject(HttpAdapterHost) private readonly host: HttpAdapterHost,
    @Inject(ApplicationConfig) private readonly config: ApplicationConfig,
    @Optional() @Inject(RouteCatalog) private readonly catalog: RouteCatalog,
    @Optional() @Inject(PartialLoadSessions) sessions?: PartialLoadSessions,
  ) {
    this.#sessions = fromRootModule(sessions, '@PartialLoad()');
  }

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (context.getType() !== 'http') {
      throw new DtoKitError(
        'INVALID_ROUTE',
        `@PartialLoad() needs HTTP, not ${context.getType()}.`,
      );
    }
    const route = this.catalog.find(context).partial;
    if (!route) {
      // Another controller shares the handler, and has the decorator.
      return next.handle();
    }
    const http = new HttpExchange(context, this.host.httpAdapter);
    const prepare = (): void =>
      http.prepare([...Object.values(this.#sessions.headerNames), 'Retry-After']);
    // An override may answer as an ordinary route, which must not get the headers of a load.
    if (!route.override) prepare();
    // Nest 11 subscribes outside the async context that an outer interceptor has set up.
    const answer = AsyncResource.bind(async () => {
      try {
        const result = await this.#answer(route, http, context, next);
        if (route.override) prepare();
        return result;
      } catch (error) {
        if (error instanceof NotALoad) {
          releaseSerializers(context);
          return error.result;
        }
        if (route.override) prepare();
        throw asHttpError(error, http);
      }
    });
    return defer(answer);
  }

  async #answer(
    route: PartialRoute,
    http: HttpExchange,
    context: ExecutionContext,
    next: CallHandler,
  ): Promise<unknown> {
    if (http.request.method === 'HEAD') return undefined;
    const { loads, headerNames: names } = this.#sessions;
    const key = http.header(names.sessionKey);
    if (key !== undefined && !isSessionKey(key)) {
      throw badRequest(`${names.sessionKey} is not a session key.`);
    }
    const { view } = route.options;
    const serializers = view ? [] : claimSerializers(context);
    const asked = await this.#requestOf(route, http, context);
    if (http.flagHeader(names.cancel)) {
      if (!key) throw badRequest(`${names.cancel} needs ${names.sessionKey}.`);
      await loads.cancel(key, asked, route.resumable);
      return http.setStatus(204);
    }
    const chosen = view ? await resolveView(view, context) : undefined;
    const request = { ...asked, view: chosen?.choice };
    const { budget } = loads.store;
    const handlerRequest = { context, next, view: chosen?.view, serializers, budget };
    const opener: Opener = {
      open: (signal, last) => route.open(handlerRequest, signal, last),
      fingerprint: route.resumable ? () => http.fingerprint() : undefined,
      keyWasSent: () => http.raw.headersSent && http.raw.statusCode < 400,
    };
    const served = key
      ? { key, chunk: await loads.continue(key, request, opener) }
      : await loads.start(request, opener);
    this.#setHeaders(http, served, request.route.stream);
    if (request.route.stream) return streamedChunk(served.chunk, http.raw);
    if (route.options.stream) {
      http.setHeader(names.sessionKey, served.key);
      return heldBackChunk(served.chunk, context.switchToHttp().getResponse());
    }
    return this.#resultOf(served.chunk, route, context);
  }

  async #requestOf(
    route: PartialRoute,
    http: HttpExchange,
    context: ExecutionContext,
  ): Promise<LoadRequest> {
    const { responses, headerNames: names } = this.#sessions;
    const response = responses.watch(http.raw, http.sent(), route.options.idleTimeout);
    return {
      route: route.describe(http.routePattern, this.#streams(route, context)),
      chunk: http.numberHeader(names.chunk),
      pages: pagesAskedBy(http.header(names.chunk) ?? '0'),
      fence: http.numberHeader(names.fence),
      params: http.paramsHash(),
      sent: http.sent(),
      stalled: () => response.stalled,
      owner: await this.#owner(context),
    };
  }

  #streams(route: PartialRoute, context: ExecutionContext): boolean {
    const { view, stream = false } = route.options;
    if (!stream) return false;
    const needsWholeChunks = view
      ? hasOtherInterceptors(this.config, context) &&
        changesJsonData(context.switchToHttp().getResponse())
      : mayChangeResult(this.config, context);
    if (!needsWholeChunks) return true;
    if (!this.#notStreamed.has(route)) {
      this.#notStreamed.add(route);
      this.#sessions.logger.warn(
        view
          ? `${route.name} has stream: true, but on a route with an interceptor the application's JSON step must see the items. Each chunk is sent when it is complete. To stream it, take the interceptors or that step off the route.`
          : `${route.name} has stream: true and no view, but an interceptor or the application's JSON step must see its items. Each chunk is sent when it is complete. Give the route a view to stream it.`,
      );
    }
    return false;
  }

  /**
   * The chunk as plain data if an interceptor or the JSON step must see it, and otherwise as bytes.
   */
  #resultOf(chunk: Chunk, route: PartialRoute, context: ExecutionContext): unknown {
    const body = chunk.body();
    const needsData = route.options.view ? hasOtherInterceptors : mayChangeResult;
    if (needsData(this.config, context)) {
      return route.lists.dataOf(body, chunk.length, context.switchToHttp().getResponse());
    }
    return new StreamableFile(body, { type: JSON_TYPE, length: body.length });
  }

  #setHeaders(http: HttpExchange, { key, chunk, pageSize }: ServedChunk, stream: boolean): void {
    const names = this.#sessions.headerNames;
    const mayGoOn = stream || chunk.state === 'Partial';
    http.setHeader(names.chunk, chunk.number);
    if (mayGoOn) http.setHeader(names.sessionKey, key);
    if (mayGoOn && pageSize !== undefined) http.setHeader(names.pageSize, pageSize);
    if (chunk.fence !== undefined) http.setHeader(names.fence, chunk.fence);
    if (chunk.total !== undefined) http.setHeader(names.total, chunk.total);
    if (stream) {
      // This tells nginx not to buffer the response.
      http.setHeader('X-Accel-Buffering', 'no');
    } else {
      http.setHeader(names.state, chunk.state!);
    }
  }

  async #owner(context: ExecutionContext): Promise<string | undefined> {
    const { options, logger } = this.#sessions;
    const owner = ownerText(await (options.owner ?? defaultOwner)(context));
    if (owner === undefined && !options.owner && !this.#warned && userOf(context)) {
      this.#warned = true;
      logger.warn(
        'request.user has no id or sub, so loads are not tied to their users. Set partialLoad.owner.',
      );
    }
    return owner;
  }
}
