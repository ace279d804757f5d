import {
  Inject,
  Injectable,
  Logger,
  Optional,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import { concatMap, defer, Observable } from 'rxjs';
import { ViewWriter } from '../../converter/write/view-writer.js';
import { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { SourceWithTotal } from '../../sessions/with-total.js';
import { JSON_TYPE } from '../json-type.js';
import { ownResponsesOf } from '../nest-metadata.js';
import { fromRootModule } from '../required-module.js';
import { skipCache } from '../routes/caching.js';
import { HandlerCall } from '../routes/handler-call.js';
import { hasOtherInterceptors } from '../routes/other-interceptors.js';
import { RouteCatalog, type ResponseRoute, type RouteEntry } from '../routes/route-catalog.js';
import { isRowOf } from '../routes/undeclared-override.js';
import { resolveView, type ChosenView } from '../routes/view-choice.js';
import { resolveContext } from '../routes/write-context.js';
import { nullResult } from './null-result.js';
import { envelopeData } from './envelope-data.js';
import { checkSingle, listOf } from './result-shape.js';

const EXPOSE_HEADERS = 'Access-Control-Expose-Headers';

const logger = new Logger('DtoResponse');

function subscribedIn<T>(scope: AsyncResource, source: Observable<T>): Observable<T> {
  return new Observable((subscriber) => scope.runInAsyncScope(() => source.subscribe(subscriber)));
}

/** For `@LoadSignal()`: it fires if the client disconnects before the response is complete. */
function disconnectSignal(context: ExecutionContext): AbortSignal {
  const controller = new AbortController();
  if (context.getType() === 'http') {
    const response = context
      .switchToHttp()
      .getResponse<ServerResponse & { raw?: ServerResponse }>();
    const raw = response.raw ?? response;
    const abort = (): void => {
      if (!raw.writableEnded) controller.abort();
    };
    if (raw.destroyed) abort();
    raw.once('close', abort);
  }
  return controller.signal;
}

/** Writes the result of a `@DtoResponse()` route. */
@Injectable()
export class DtoResponseInterceptor implements NestInterceptor {
  readonly #writer: ViewWriter;

  constructor(
    @Inject(HttpAdapterHost) private readonly host: HttpAdapterHost,
    @Inject(ApplicationConfig) private readonly config: ApplicationConfig,
    @Optional() @Inject(RouteCatalog) private readonly catalog: RouteCatalog,
    @Optional() @Inject(ViewRegistry) private readonly registry: ViewRegistry,
    @Optional() @Inject(ViewWriter) writer?: ViewWriter,
  ) {
    this.#writer = fromRootModule(writer, '@DtoResponse()');
  }

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const entry = this.catalog.find(context);
    const { response, override, metadata } = entry;
    const { signalAt } = metadata;
    const supplied = new Map(signalAt === undefined ? [] : [[signalAt, disconnectSignal(context)]]);
    const needsCall = override ?? (response && supplied.size > 0);
    const call = needsCall ? new HandlerCall(context, next, { supplied, override }) : undefined;
    // Nest 11 keeps an outer interceptor's async context for this call, but not for the subscription.
    const scope = new AsyncResource('DtoResponse');
    const results = call ? subscribedIn(scope, call.results()) : next.handle();
    if (!response) {
      // Another controller shares the handler and has the decorator, or the view cannot apply here.
      return results;
    }
    const choose = (): Promise<ChosenView> =>
      scope.runInAsyncScope(() => resolveView(response.view, context));
    const write = async (result: unknown, view: ViewOrList): Promise<unknown> => {
      const node = this.registry.node(itemViewOf(view));
      const isRow = (value: object): boolean => isRowOf(node, value);
      if (override && !override.inherits(call!, result, isRow)) return result;
      if (result === undefined || result === null) {
        return nullResult(result, response.options.onNull, context, this.host.httpAdapter);
      }
      if (!Array.isArray(view)) checkSingle(result, node, entry.name);
      const value = Array.isArray(view) ? await this.#rowsOf(result, node, entry, context) : result;
      return this.#write(value, view, response, context);
    };
    // The view is chosen first, so that a refusal there comes before the handler has changed anything.
    return defer(choose).pipe(
      concatMap(({ view }) =>
        results.pipe(concatMap((result) => scope.runInAsyncScope(() => write(result, view)))),
      ),
    );
  }

  /** The rows of a list. The count of `withTotal` goes into its header. */
  async #rowsOf(
    result: unknown,
    node: ViewNode,
    { name, response }: RouteEntry,
    context: ExecutionContext,
  ): Promise<unknown[]> {
    if (!(result instanceof SourceWithTotal)) return listOf(result, node, name);
    if (context.getType() === 'http') skipCache(context);
    const rows = await listOf(await result.source, node, name);
    const total = await result.total.catch((error: unknown) => {
      const cause = (error as Error | undefined)?.stack ?? String(error);
      logger.error(`The count of ${name} failed. The response has no total.`, cause);
    });
    if (total !== undefined && context.getType() === 'http') {
      const { httpAdapter } = this.host;
      const reply = context.switchToHttp().getResponse<object>();
      const exposed: unknown = httpAdapter.getHeader(reply, EXPOSE_HEADERS) ?? [];
      const { totalHeader } = response!;
      httpAdapter.setHeader(reply, EXPOSE_HEADERS, [exposed, totalHeader].flat().join(', '));
      httpAdapter.setHeader(reply, totalHeader, String(total));
    }
    return rows;
  }

  async #write(
    value: unknown,
    view: ViewOrList,
    route: ResponseRoute,
    context: ExecutionContext,
  ): Promise<unknown> {
    const node = this.registry.node(itemViewOf(view));
    const options = {
      ...route.options,
      context: await resolveContext(route.options.context, node, context),
    };
    if (!this.#sendsJson(context)) return this.#writer.toPlain(view, value, options);
    const response = context.switchToHttp().getResponse<object>();
    if (hasOtherInterceptors(this.config, context)) {
      // Other interceptors get plain data. A list that they only pass on or wrap is not parsed and
      // written again.
      const bytes = this.#writer.toBytes(view, value, options);
      return Array.isArray(view)
        ? route.lists.dataOf(bytes, (value as unknown[]).length, response)
        : envelopeData(bytes, route.lists, response);
    }
    const text = this.#writer.toText(view, value, options);
    this.host.httpAdapter.setHeader(response, 'Content-Type', JSON_TYPE);
    return text;
  }

  /** Whether the result goes out over HTTP as JSON, under a type that the route has not set itself. */
  #sendsJson(context: ExecutionContext): boolean {
    if (context.getType() !== 'http' || ownResponsesOf(context.getHandler()).length > 0) {
      return false;
    }
    const response: unknown = context.switchToHttp().getResponse();
    return !this.host.httpAdapter.getHeader(response, 'Content-Type');
  }
}
