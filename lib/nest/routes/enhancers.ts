import type { Type } from '@nestjs/common';
import { DtoBodyPipe } from '../body/dto-body.pipe.js';
import { INTERCEPTORS, metadataOf } from '../nest-metadata.js';
import { PartialLoadInterceptor } from '../partial-load/partial-load.interceptor.js';
import { DtoResponseInterceptor } from '../response/dto-response.interceptor.js';
import { enlistSerializers } from '../serializer/serializer-stage.js';
import { refuseCaching } from './caching.js';
import type { RouteEntry } from './route-catalog.js';

/** The interceptors and the pipe that do the decorators' work. */
export const ENHANCERS: readonly Type[] = [
  PartialLoadInterceptor,
  DtoResponseInterceptor,
  DtoBodyPipe,
];

/** So that every other interceptor sees plain data, wherever its decorator stands. */
function attachInnermost(handler: object, interceptor: Type): void {
  const attached = metadataOf<unknown[]>(INTERCEPTORS, handler) ?? [];
  const others = attached.filter((it) => it !== interceptor);
  Reflect.defineMetadata(INTERCEPTORS, [...others, interceptor], handler);
}

/** Nest silently skips an enhancer whose class it did not meet when it scanned the module. */
function register({ module }: RouteEntry, instances: readonly object[]): void {
  ENHANCERS.forEach((provide, at) => {
    if (!module.injectables.has(provide)) {
      const kind = provide === DtoBodyPipe ? 'pipe' : 'interceptor';
      module.addInjectable({ provide, useValue: instances[at] }, kind);
    }
  });
}

/**
 * Gives each route its interceptor, also where a wrapper dropped the one that the decorator set.
 * @param instances One for each of `ENHANCERS`.
 */
export function attachEnhancers(
  entries: readonly RouteEntry[],
  instances: readonly object[],
): void {
  for (const entry of entries) {
    const { handler, metadata, partial, override } = entry;
    register(entry, instances);
    if (metadata.response || override?.obstacle) {
      attachInnermost(handler, DtoResponseInterceptor);
    }
    if (partial) {
      attachInnermost(handler, PartialLoadInterceptor);
      refuseCaching(handler);
    }
    if (partial && !partial.options.view) {
      enlistSerializers(handler);
    }
  }
}
