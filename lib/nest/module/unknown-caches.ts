import type { Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { classRecipe, factoryRecipe } from './view-recipe.js';
import { classOf } from '../prototype-chain.js';
import { stockCacheOf } from '../routes/caching.js';

// This package cannot stop an interceptor from caching unless it extends `CacheInterceptor`. It can
// only warn of one that has the cache manager, or a `CacheInterceptor`, among its dependencies.

/** The token under which `CacheModule` provides the cache. */
const CACHE_MANAGER = 'CACHE_MANAGER';

/** Finds the interceptors that use the cache and do not extend `CacheInterceptor`. */
export class UnknownCaches {
  readonly #managers: ReadonlySet<unknown>;
  /** Each token of a cache manager, such as the class `Cache`. */
  readonly #tokens: ReadonlySet<unknown>;

  constructor(
    modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {
    const providers = [...modules.values()].flatMap((module) => [...module.providers.values()]);
    const managers = providers.filter(({ token }) => token === CACHE_MANAGER);
    this.#managers = new Set(managers.flatMap(({ instance }): unknown => instance ?? []));
    const aliases = providers.filter(({ instance }) => this.#managers.has(instance));
    this.#tokens = new Set([CACHE_MANAGER, ...aliases.map(({ token }) => token)]);
  }

  /** @param interceptor An instance, or the class or the factory of one that each request makes. */
  warningOf(interceptor: object, routes: readonly string[]): string | undefined {
    if (stockCacheOf(interceptor) || !this.#reachesCache(interceptor)) return undefined;
    const { name } = classOf(interceptor) as Type;
    return `The interceptor ${name} uses the cache, and is not known to extend CacheInterceptor. If it stores responses, it must skip a load, and key any other route by its viewer: ${routes.join(', ')}. A class that extends CacheInterceptor is kept from caching these.`;
  }

  #reachesCache(interceptor: object): boolean {
    const isStock = (value: unknown): boolean => Object(value) === value && !!stockCacheOf(value!);
    if (typeof interceptor !== 'function') {
      return Object.values(interceptor).some((it) => this.#managers.has(it) || isStock(it));
    }
    const wrappers = this.config.getGlobalRequestInterceptors();
    const inject = wrappers.find(({ metatype }) => metatype === interceptor)?.inject;
    const { dependencies } = inject
      ? factoryRecipe(interceptor as () => object, inject)
      : classRecipe(interceptor as Type<object>);
    return dependencies.some(({ token }) => this.#tokens.has(token) || isStock(token));
  }
}
