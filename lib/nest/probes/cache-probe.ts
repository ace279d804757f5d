import type { ExecutionContext, NestInterceptor, Type } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { lastValueFrom, of } from 'rxjs';
import { refuseCaching, type StockCache } from '../routes/caching.js';
import { changedError } from './probe.js';

/** Whether a new interceptor, with a cache of its own, stores a handler's result under `key`. */
async function stores(stock: StockCache, handler: object, key?: string): Promise<boolean> {
  let isStored = false;
  const cache = {
    get: async (): Promise<void> => {},
    set: async (): Promise<void> => {
      isStored = true;
    },
  };
  const Interceptor = stock.constructor as Type<NestInterceptor>;
  const interceptor = Object.assign(new Interceptor(cache, new Reflector()), {
    trackBy: () => key,
  });
  const context = { getHandler: () => handler, getClass: () => Object, getType: () => 'rpc' };
  const next = { handle: () => of([]) };
  await lastValueFrom(await interceptor.intercept(context as unknown as ExecutionContext, next));
  return isStored;
}

/**
 * Throws if `CacheInterceptor` stores what `caching.ts` tells it not to. Resolves to a warning if it
 * cannot be tried, as with an application's altered copy of it.
 */
export async function probeCache(stock: StockCache): Promise<string | undefined> {
  const plain = (): void => {};
  const load = (): void => {};
  refuseCaching(load);
  if (!(await stores(stock, plain, 'key').catch(() => false))) {
    return `${stock.constructor.name} does not work as Nest's CacheInterceptor does, so it may cache a chunk or one viewer's response. Make it skip the routes with @PartialLoad(), chooseView() or compute.`;
  }
  if (await stores(stock, load, 'key').catch(() => true)) {
    throw changedError('@nestjs/cache-manager', ['how CacheInterceptor reads @CacheTTL()']);
  }
  if (await stores(stock, plain).catch(() => true)) {
    throw changedError('@nestjs/cache-manager', ['what CacheInterceptor does with no key']);
  }
  return undefined;
}
