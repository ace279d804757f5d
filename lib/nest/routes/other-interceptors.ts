import type { ExecutionContext } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { jsonStepOf } from '../lazy-json/json-step.js';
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
 * Whether a route seems to have a serializer that is not Nest's, going by the names of interceptors
 * and of metadata. Serializers let a stream through, with all that they are there to hide.
 */
export function hasForeignSerializer(
  config: ApplicationConfig,
  context: ExecutionContext,
): boolean {
  const namesSerializer = (name: unknown): boolean =>
    typeof name === 'string' && /serializ/i.test(name);
  const known = countIdleSerializers(context);
  const classes = interceptorsOf(config, context.getClass(), context.getHandler()).map((it) =>
    typeof it === 'function' ? it : it.constructor,
  );
  if (classes.filter(({ name }) => namesSerializer(name)).length > known) {
    return true;
  }
  const keys = [context.getClass(), context.getHandler()].flatMap((it) =>
    Reflect.getMetadataKeys(it),
  );
  return known === 0 && classes.length > 1 && keys.some(namesSerializer);
}
