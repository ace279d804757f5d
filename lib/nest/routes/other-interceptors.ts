import type { ExecutionContext } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { jsonStepOf, watchesJson } from '../lazy-json/json-step.js';
import { INTERCEPTORS, metadataOf } from '../nest-metadata.js';
import { onlyCopies } from '../serializer/copying-serializers.js';
import { countIdleSerializers } from '../serializer/serializer-stage.js';

/** The interceptors of a route, each as a class or as an instance. This package's own is one. */
export function interceptorsOf(
  config: ApplicationConfig,
  controller: object,
  handler: object,
): object[] {
  return [
    ...config.getGlobalInterceptors(),
    ...config.getGlobalRequestInterceptors().map((wrapper) => wrapper.metatype ?? wrapper),
    ...(metadataOf<object[]>(INTERCEPTORS, controller) ?? []),
    ...(metadataOf<object[]>(INTERCEPTORS, handler) ?? []),
  ];
}

/**
 * Whether any interceptor but this package's own has work on a route. Those get plain data. With
 * none, no one would see it before it is turned back into JSON, so the JSON is sent as it is.
 */
export function hasOtherInterceptors(
  config: ApplicationConfig,
  context: ExecutionContext,
): boolean {
  const interceptors = interceptorsOf(config, context.getClass(), context.getHandler());
  const otherCount = interceptors.length - 1;
  if (otherCount === countIdleSerializers(context)) return false;
  if (otherCount > interceptors.filter((it) => onlyCopies(it, context)).length) return true;
  // After a serializer, the application's own JSON step would see the data, so it still must.
  return jsonStepOf(context.switchToHttp().getResponse()) === undefined;
}

/**
 * Whether anything of the application's may change a result on its way out. With no view, that may
 * be all that hides a property, and it cannot do so in a stream or in bytes that are sent as they are.
 */
export function mayChangeResult(config: ApplicationConfig, context: ExecutionContext): boolean {
  return hasOtherInterceptors(config, context) || watchesJson(context.switchToHttp().getResponse());
}
