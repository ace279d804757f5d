import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf } from '../../model/views/view-or-list.js';
import { CACHE_KEY, CACHE_TTL, metadataOf } from '../nest-metadata.js';
import { ownerOf } from '../prototype-chain.js';
import { boundHandlerOf } from './bound-handler.js';
import type { RouteEntry } from './route-catalog.js';
import { choiceIn } from './view-choice.js';
import { readsContext } from './write-context.js';

// Nest's CacheInterceptor runs outside a route's own interceptors, keys its entries by URL, and has
// no switch for one route. So its `trackBy` is wrapped, and gives no key where the URL is not enough.

/** The prototype of Nest's `CacheInterceptor`. */
export interface StockCache extends NestInterceptor {
  trackBy(context: ExecutionContext): unknown;
}

/** By handler: the routes of running applications whose response depends on more than the URL. */
const uncacheable = new WeakMap<object, Set<RouteEntry>>();

const wrapped = new WeakSet<StockCache>();

/**
 * A chunk must not be cached under any key, also with the application's own `trackBy`. The
 * interceptor asks for the lifetime before it calls the handler, and stores nothing if that fails.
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

/**
 * The prototype of Nest's `CacheInterceptor`, if an interceptor's class or instance descends from
 * it. Its package is no dependency, so it is known as the base class that has its methods.
 */
export function stockCacheOf(interceptor: object): StockCache | undefined {
  const start: unknown = typeof interceptor === 'function' ? interceptor.prototype : interceptor;
  let stock: object | undefined;
  for (let it = start as object | null; it; it = Reflect.getPrototypeOf(it)) {
    const methods = ['isRequestCacheable', 'setHeadersWhenHttp'];
    if (methods.every((method) => Object.hasOwn(it, method))) stock = it;
  }
  return stock as StockCache | undefined;
}

function needsOwnKey(context: ExecutionContext): boolean {
  const handler = context.getHandler();
  if (typeof metadataOf(CACHE_KEY, handler) === 'function') return false;
  const type = context.getClass();
  const entries = uncacheable.get(boundHandlerOf(handler) ?? handler) ?? [];
  // Nest 11 reports the instance's `constructor`, which a mixin may have replaced.
  return [...entries].some(({ host }) => host === type || host.prototype.constructor === type);
}

function wrapTrackBy(stock: StockCache): void {
  if (wrapped.has(stock)) return;
  wrapped.add(stock);
  const { trackBy } = stock;
  stock.trackBy = function (this: object, context): unknown {
    // A subclass that builds its own key on `super.trackBy()` must still get the URL.
    const isOnlyKey = ownerOf(this, 'trackBy') === stock;
    if (isOnlyKey && needsOwnKey(context)) return undefined;
    const key = trackBy.call(this, context);
    // A version that does not call a key function would store every viewer's response under it.
    return typeof key === 'function' ? undefined : key;
  };
}

/** Keeps `caches` from storing the responses of `entries`, until the returned function is called. */
export function keepFromCaches(
  entries: readonly RouteEntry[],
  caches: readonly StockCache[],
): () => void {
  caches.forEach(wrapTrackBy);
  for (const entry of entries) {
    uncacheable.set(entry.handler, (uncacheable.get(entry.handler) ?? new Set()).add(entry));
  }
  return () => entries.forEach((entry) => uncacheable.get(entry.handler)?.delete(entry));
}
