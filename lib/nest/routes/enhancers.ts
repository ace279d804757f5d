import type { Type } from '@nestjs/common';
import { DtoBodyPipe } from '../body/dto-body.pipe.js';
import { INTERCEPTORS, metadataOf } from '../nest-metadata.js';
import { PartialLoadInterceptor } from '../partial-load/partial-load.interceptor.js';
import { changedError } from '../probes/probe.js';
import { DtoResponseInterceptor } from '../response/dto-response.interceptor.js';
import { trackSerializers } from '../serializer/serializer-stage.js';
import { refuseCaching } from './caching.js';
import type { NestModule, RouteEntry } from './route-catalog.js';

/**
 * Makes `interceptor` the innermost one, so that every other interceptor gets the plain data that
 * it wrote.
 */
function attachInnermost(handler: object, interceptor: Type): void {
  const attached = metadataOf<unknown[]>(INTERCEPTORS, handler) ?? [];
  const others = attached.filter((it) => it !== interceptor);
  Reflect.defineMetadata(INTERCEPTORS, [...others, interceptor], handler);
}

function modulesOf(entries: readonly RouteEntry[]): Set<NestModule> {
  return new Set(entries.map((entry) => entry.module));
}

/** Nest silently skips an enhancer whose class it did not meet when it scanned the module. */
function register(module: NestModule, instance: object): void {
  const provide = instance.constructor as Type;
  if (module.injectables.has(provide)) return;
  const kind = instance instanceof DtoBodyPipe ? 'pipe' : 'interceptor';
  module.addInjectable({ provide, useValue: instance }, kind);
  if (!module.injectables.has(provide)) {
    throw changedError('Nest', ["a module's list of interceptors and pipes"]);
  }
}

/**
 * Replaces the interceptors and the pipe that Nest has created with `instances`, which a tracer has
 * not wrapped. Call it after Nest has created every instance, and before it builds the routes.
 */
export function useUntraced(entries: readonly RouteEntry[], instances: readonly object[]): void {
  for (const module of modulesOf(entries)) {
    for (const useValue of instances) {
      const provide = useValue.constructor as Type;
      // Without this private method, Nest's own instances do the same work.
      module.injectables.get(provide)?.mergeWith?.({ provide, useValue });
    }
  }
}

/**
 * Gives each route its interceptor, also where a wrapper dropped the one that the decorator set.
 * @param instances The interceptors and the pipe that do the decorators' work.
 */
export function attachEnhancers(
  entries: readonly RouteEntry[],
  instances: readonly object[],
): void {
  for (const module of modulesOf(entries)) {
    instances.forEach((instance) => register(module, instance));
  }
  for (const { handler, metadata, partial, override } of entries) {
    if (metadata.response || override?.obstacle) {
      attachInnermost(handler, DtoResponseInterceptor);
    }
    if (partial) {
      attachInnermost(handler, PartialLoadInterceptor);
      refuseCaching(handler);
    }
    if (partial && !partial.options.view) {
      trackSerializers(handler);
    }
  }
}
