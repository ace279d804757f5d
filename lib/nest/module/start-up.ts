import type { Logger, OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { ConverterParts } from '../../converter/dto-converter.js';
import { lostKeyWarnings } from '../../model/views/registration.js';
import { checkInstancesOf } from '../routes/bound-handler.js';
import { dependsOnRequest, keepFromCaches, stockCacheOf } from '../routes/caching.js';
import { interceptorsOf } from '../routes/other-interceptors.js';
import type { RouteEntry } from '../routes/route-catalog.js';
import { checkRoutes, skippedRules } from '../routes/route-checks.js';
import { routeWarnings } from '../routes/route-warnings.js';
import { bareViews } from './view-discovery.js';

/** The work that waits for `onModuleInit`, since views need every dependency to be there. */
export class StartUp implements OnModuleInit, OnApplicationShutdown {
  #allowCaching: (() => void) | undefined;

  constructor(
    private readonly parts: ConverterParts,
    private readonly entries: readonly RouteEntry[],
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
    private readonly logger: Logger,
  ) {}

  onModuleInit(): void {
    const { parts, entries } = this;
    const nodes = parts.registry.nodes();
    checkRoutes(entries, parts);
    for (const { host, wrapper } of entries) {
      if (!wrapper.isDependencyTreeStatic()) checkInstancesOf(host);
    }
    this.#guardCaches();
    const warnings = [
      ...lostKeyWarnings(bareViews(this.modules), nodes),
      ...routeWarnings(entries, this.config),
      ...skippedRules(entries, parts.registry),
    ];
    for (const warning of warnings) {
      this.logger.warn(warning);
    }
  }

  /** By now the server has closed, so no request is left that could be cached. */
  onApplicationShutdown(): void {
    this.#allowCaching?.();
  }

  #guardCaches(): void {
    const entries = this.entries.filter((it) => dependsOnRequest(it, this.parts.registry));
    const interceptors = entries.flatMap((it) => interceptorsOf(this.config, it.host, it.handler));
    const caches = [...new Set(interceptors.flatMap((it) => stockCacheOf(it) ?? []))];
    this.#allowCaching = keepFromCaches(entries, caches);
  }
}
