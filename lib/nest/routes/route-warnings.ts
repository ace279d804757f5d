import { ClassSerializerInterceptor } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { metadataOf, SERIALIZE_OPTIONS } from '../nest-metadata.js';
import { classOf } from '../prototype-chain.js';
import type { Serializer, SerializerOptions } from '../serializer/serializer-stage.js';
import { overridesView } from './inheritance.js';
import { interceptorsOf } from './other-interceptors.js';
import type { RouteEntry } from './route-catalog.js';

/** Warns of an override that may send more, or less, than its author expects. */
function* overrideWarnings(entry: RouteEntry): Generator<string> {
  const { name, host, method, partial, override } = entry;
  if (override) {
    yield override.warning;
  } else if (partial && !partial.options.view && overridesView(host, method)) {
    yield `${name} has @PartialLoad() with no view, so it sends every property, though the method that it overrides has a view. Name the view again.`;
  }
}

/** Warns of serializer options that would do nothing, or would remove everything. */
function* serializerWarnings(entry: RouteEntry, config: ApplicationConfig): Generator<string> {
  const { name, host, handler, partial, response } = entry;
  const interceptors = interceptorsOf(config, host, handler);
  const ofRoute =
    metadataOf<SerializerOptions>(SERIALIZE_OPTIONS, handler) ??
    metadataOf<SerializerOptions>(SERIALIZE_OPTIONS, host);
  const emptiesPlainData = (interceptor: object): boolean => {
    const { strategy, type } = { ...(interceptor as Serializer).defaultOptions, ...ofRoute };
    return (
      classOf(interceptor) === ClassSerializerInterceptor && strategy === 'excludeAll' && !type
    );
  };
  if (response ?? partial?.options.view) {
    if (!interceptors.some(emptiesPlainData)) return;
    yield `${name}: ClassSerializerInterceptor has the strategy excludeAll, so it removes all that the view writes. Add @SerializeOptions({ strategy: 'exposeAll' }) to the route.`;
  } else if (partial && (ofRoute?.type ?? ofRoute?.schema) && interceptors.length === 1) {
    yield `${name}: the type or schema of @SerializeOptions() hides nothing, since the route has no serializer. Add one, or give the route a view.`;
  }
}

/** The start-up warnings for routes that work, but may not send what their author means. */
export function* routeWarnings(
  entries: readonly RouteEntry[],
  config: ApplicationConfig,
): Generator<string> {
  for (const entry of entries.filter(({ isHttp }) => isHttp)) {
    yield* overrideWarnings(entry);
    yield* serializerWarnings(entry, config);
  }
}
