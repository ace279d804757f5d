import type { ExecutionContext } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { jsonStepOf, customizesJson } from '../lazy-json/json-step.js';
import { INTERCEPTORS, metadataOf } from '../nest-metadata.js';
import { onlyCopies } from '../serializer/copying-serializers.js';
import { countIdleSerializers } from '../serializer/serializer-stage.js';

/**
 * All the interceptors of a route, each as a class or as an instance. They include this package's
 * own.
 */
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
 * Whether a route has another interceptor that may read or change the result. Such an interceptor
 * gets plain data. If there is none, the JSON is sent as it was written.
 */
export function hasOtherInterceptors(
  config: ApplicationConfig,
  context: ExecutionContext,
): boolean {
  const interceptors = interceptorsOf(config, context.getClass(), context.getHandler());
  const otherCount = interceptors.length - 1;
  if (otherCount === countIdleSerializers(context)) return false;
  if (otherCount > interceptors.filter((it) => onlyCopies(it, context)).length) return true;
  // Only serializers that would copy the data are left. They can be skipped, unless the application
  // has customized the JSON step, which must then see the data.
  return jsonStepOf(context.switchToHttp().getResponse()) === undefined;
}

/**
 * Whether an interceptor or the JSON step may change a result. On a route with no view, that may be
 * the only thing that hides a property, so the result must not be sent as bytes or as a stream.
 */
export function mayChangeResult(config: ApplicationConfig, context: ExecutionContext): boolean {
  return (
    hasOtherInterceptors(config, context) || customizesJson(context.switchToHttp().getResponse())
  );
}
