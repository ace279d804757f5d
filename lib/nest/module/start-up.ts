import type { Logger, OnApplicationShutdown, OnModuleInit, Type } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import type { ConverterParts } from '../../converter/dto-converter.js';
import { lostKeyWarnings } from '../../model/views/registration.js';
import { decoratorWarnings } from '../body/decorator-warnings.js';
import { probeCache } from '../probes/cache-probe.js';
import { probeClassRules, probeSerializer } from '../probes/serializer-probes.js';
import { checkInstancesOf } from '../routes/bound-handler.js';
import { dependsOnRequest, keepFromCaches, stockCacheOf } from '../routes/caching.js';
import { interceptorsOf } from '../routes/other-interceptors.js';
import { jsonStepWarnings } from '../routes/json-step-warnings.js';
import type { RouteEntry } from '../routes/route-catalog.js';
import { checkRoutes } from '../routes/route-checks.js';
import { routeWarnings } from '../routes/route-warnings.js';
import { UnknownCaches } from './unknown-caches.js';
import { isStockSerializer } from '../serializer/serializer-stage.js';
import { bareViews } from './view-discovery.js';

/**
 * Checks the views and the routes, and logs the warnings. It runs in `onModuleInit`, because the
 * dependencies of domain classes must exist first.
 */
export class StartUp implements OnModuleInit, OnApplicationShutdown {
  #allowCaching: (() => void) | undefined;

  constructor(
    private readonly parts: ConverterParts,
    private readonly entries: readonly RouteEntry[],
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
    private readonly httpAdapterHost: HttpAdapterHost,
    private readonly logger: Logger,
  ) {}

  async onModuleInit(): Promise<void> {
    const { parts, entries } = this;
    const nodes = parts.registry.nodes();
    checkRoutes(entries, parts);
    for (const { host, wrapper } of entries) {
      if (!wrapper.isDependencyTreeStatic()) checkInstancesOf(host);
    }
    const hasViewlessLoad = entries.some(({ partial }) => partial && !partial.options.view);
    this.#interceptorsOf(entries).filter(isStockSerializer).forEach(probeSerializer);
    const warnings = [
      ...(await this.#guardCaches()),
      ...this.#unknownCacheWarnings(),
      hasViewlessLoad ? probeClassRules() : undefined,
      ...lostKeyWarnings(bareViews(this.modules), nodes),
      ...routeWarnings(entries, this.config),
      ...jsonStepWarnings(entries, parts.registry, this.httpAdapterHost, this.config),
      ...decoratorWarnings(entries, parts.registry),
    ];
    for (const warning of warnings) {
      if (warning) this.logger.warn(warning);
    }
  }

  /** By now the server has closed, so no request is left that could be cached. */
  onApplicationShutdown(): void {
    this.#allowCaching?.();
  }

  /**
   * The interceptors of these routes. One that is created for each request is returned as its
   * class.
   */
  #interceptorsOf(entries: readonly RouteEntry[]): object[] {
    const found = entries.flatMap(({ module, host, handler }) =>
      interceptorsOf(this.config, host, handler).map((given) => {
        const wrapper = module.injectables.get(given as Type);
        return wrapper?.isDependencyTreeStatic() && !wrapper.isTransient
          ? (wrapper.instance ?? given)
          : given;
      }),
    );
    return [...new Set(found)] as object[];
  }

  #entriesNotToCache(): RouteEntry[] {
    return this.entries.filter((it) => dependsOnRequest(it, this.parts.registry));
  }

  #unknownCacheWarnings(): (string | undefined)[] {
    const routesByInterceptor = new Map<object, string[]>();
    for (const entry of this.#entriesNotToCache()) {
      for (const interceptor of this.#interceptorsOf([entry])) {
        const routes = routesByInterceptor.get(interceptor) ?? [];
        routesByInterceptor.set(interceptor, [...routes, entry.name]);
      }
    }
    const caches = new UnknownCaches(this.modules, this.config);
    return [...routesByInterceptor].map(([it, routes]) => caches.warningOf(it, routes));
  }

  /**
   * Keeps `CacheInterceptor` from storing what it must not, and resolves to the warnings of its
   * probes.
   */
  #guardCaches(): Promise<(string | undefined)[]> {
    const entries = this.#entriesNotToCache();
    this.#allowCaching = keepFromCaches(entries, this.#interceptorsOf(this.entries));
    const caches = this.#interceptorsOf(entries).flatMap((it) => stockCacheOf(it) ?? []);
    return Promise.all([...new Set(caches)].map(probeCache));
  }
}
