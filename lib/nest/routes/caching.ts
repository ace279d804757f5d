import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import { concat, filter, type Observable } from 'rxjs';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf } from '../../model/views/view-or-list.js';
import { isThenable } from '../../support/cursor.js';
import { CACHE_KEY, CACHE_TTL, metadataOf } from '../nest-metadata.js';
import { ownerOf } from '../prototype-chain.js';
import { boundHandlerOf } from './bound-handler.js';
import type { RouteEntry } from './route-catalog.js';
import { choiceIn } from './view-choice.js';
import { readsContext } from './write-context.js';

// Nest's CacheInterceptor runs outside a route's own interceptors, keys its entries by URL, and has
// no switch for one route. So its `trackBy` and `intercept` are wrapped at start-up. The wrappers
// change nothing on routes without `@DtoResponse()` or `@PartialLoad()`.

/** The prototype of Nest's `CacheInterceptor`. */
export interface StockCache extends NestInterceptor {
  trackBy(context: ExecutionContext): unknown;
}

/** By handler: the routes of running applications whose response depends on more than the URL. */
const viewerRoutes = new WeakMap<object, Set<RouteEntry>>();

const skippedRequests = new WeakSet<object>();

/** The methods that this file has put in place, so that none is wrapped twice. */
const wrappers = new WeakSet<object>();

/**
 * Keeps `CacheInterceptor` from storing a handler's chunks under any key. The interceptor calls the
 * `@CacheTTL()` function before the handler, and if that throws, it runs the handler without the
 * cache.
 */
export function refuseCaching(handler: object): void {
  const lifetime = (): never => {
    throw new Error('A chunk must not be cached.');
  };
  Reflect.defineMetadata(CACHE_TTL, lifetime, handler);
}

/** Whether two requests for one URL may get different responses through the route's view. */
export function dependsOnRequest(entry: RouteEntry, registry: ViewRegistry): boolean {
  if (!entry.response) return entry.partial !== undefined;
  const { view, views, options } = entry.response;
  if (choiceIn(view)) return true;
  return !!options.context && views.some((it) => readsContext(registry.node(itemViewOf(it))));
}

function instanceOrPrototype(interceptor: object): object {
  return typeof interceptor === 'function' ? (interceptor.prototype as object) : interceptor;
}

/**
 * The prototype of Nest's `CacheInterceptor`, if an interceptor's class or instance extends it.
 * `@nestjs/cache-manager` is not a dependency, so the class is recognized by its methods.
 */
export function stockCacheOf(interceptor: object): StockCache | undefined {
  let stock: object | undefined;
  for (
    let it: object | null = instanceOrPrototype(interceptor);
    it;
    it = Reflect.getPrototypeOf(it)
  ) {
    const methods = ['isRequestCacheable', 'setHeadersWhenHttp'];
    if (methods.every((method) => Object.hasOwn(it, method))) stock = it;
  }
  return stock as StockCache | undefined;
}

function dependsOnViewer(context: ExecutionContext): boolean {
  const handler = context.getHandler();
  const type = context.getClass();
  const entries = viewerRoutes.get(boundHandlerOf(handler) ?? handler) ?? [];
  // Nest 11 reports the instance's `constructor`, which a mixin may have replaced.
  return [...entries].some(({ host }) => host === type || host.prototype.constructor === type);
}

/** Whether every viewer of a URL gets this key: it is the URL, its path, or a fixed `@CacheKey()`. */
function isSharedKey(key: unknown, context: ExecutionContext): boolean {
  // A version of the interceptor that does not call a key function returns the function itself.
  if (key === metadataOf(CACHE_KEY, context.getHandler())) return true;
  if (context.getType() !== 'http') return false;
  const { url, originalUrl = url } = context
    .switchToHttp()
    .getRequest<{ url: string; originalUrl?: string }>();
  return [url, originalUrl].some((it) => key === it || key === it.split('?', 1)[0]);
}

/** Wraps the `trackBy` that an interceptor uses, so that it gives no shared key where that is wrong. */
function guardTrackBy(interceptor: object): void {
  const owner = ownerOf(interceptor, 'trackBy') as StockCache | null;
  if (!owner || wrappers.has(owner.trackBy)) return;
  const { trackBy } = owner;
  owner.trackBy = function (this: object, context): unknown {
    const key = trackBy.call(this, context);
    // A subclass that builds its own key on `super.trackBy()` must still get the URL.
    const isFinalKey = ownerOf(this, 'trackBy') === owner;
    if (!isFinalKey || !dependsOnViewer(context)) return key;
    const unlessShared = (it: unknown): unknown => (isSharedKey(it, context) ? undefined : it);
    return isThenable(key) ? key.then(unlessShared) : unlessShared(key);
  };
  wrappers.add(owner.trackBy);
}

/** Keeps one request's response out of the cache, which would store its body without its headers. */
export function skipCache(context: ExecutionContext): void {
  skippedRequests.add(context.switchToHttp().getRequest<object>());
}

function guardIntercept(stock: StockCache): void {
  if (wrappers.has(stock.intercept)) return;
  const { intercept } = stock;
  stock.intercept = async function (this: object, context, next): Promise<Observable<unknown>> {
    if (!boundHandlerOf(context.getHandler())) return intercept.call(this, context, next);
    // Start-up cannot see a `trackBy` that is a property of a request-scoped instance.
    guardTrackBy(this);
    // The interceptor stores each result that it sees, so these results go around it.
    const skipped: unknown[] = [];
    const mayStore = (result: unknown): boolean => {
      if (!skippedRequests.has(context.switchToHttp().getRequest<object>())) return true;
      skipped.push(result);
      return false;
    };
    const handle = (): Observable<unknown> => next.handle().pipe(filter(mayStore));
    return concat(await intercept.call(this, context, { handle }), skipped);
  };
  wrappers.add(stock.intercept);
}

/**
 * Guards those of `interceptors` that extend `CacheInterceptor`. Until the returned function is
 * called, they store no response of `entries` under a key that all viewers share.
 */
export function keepFromCaches(
  entries: readonly RouteEntry[],
  interceptors: readonly object[],
): () => void {
  for (const interceptor of interceptors) {
    const stock = stockCacheOf(interceptor);
    if (!stock) continue;
    guardIntercept(stock);
    guardTrackBy(instanceOrPrototype(interceptor));
  }
  for (const entry of entries) {
    viewerRoutes.set(entry.handler, (viewerRoutes.get(entry.handler) ?? new Set()).add(entry));
  }
  return () => entries.forEach((entry) => viewerRoutes.get(entry.handler)?.delete(entry));
}
