import type { Type } from '@nestjs/common';

// Metadata keys of Nest and its packages. Their package roots do not export them, and deeper
// imports differ between Nest 11 and 12.

export const PARAMETER_TYPES = 'design:paramtypes';
export const INJECTED_PARAMETERS = 'self:paramtypes';
export const OPTIONAL_PARAMETERS = 'optional:paramtypes';
export const INJECTED_PROPERTIES = 'self:properties_metadata';
export const OPTIONAL_PROPERTIES = 'optional:properties_metadata';
export const INJECTABLE = '__injectable__';
export const SCOPE_OPTIONS = 'scope:options';

export const HTTP_METHOD = 'method';
export const HOST = 'host';
export const VERSION = '__version__';
const ROUTE_ARGUMENTS = '__routeArguments__';
const RESPONSE_PASSTHROUGH = '__responsePassthrough__';
export const INTERCEPTORS = '__interceptors__';
export const FILTERS = '__exceptionFilters__';
export const SERIALIZE_OPTIONS = 'class_serializer:options';

/** The metadata keys of the decorators with which Nest does not send a result as JSON. */
const OWN_RESPONSES = {
  __sse__: '@Sse()',
  __renderTemplate__: '@Render()',
  __redirect__: '@Redirect()',
};

export const CACHE_KEY = 'cache_module:cache_key';
export const CACHE_TTL = 'cache_module:cache_ttl';
export const SWAGGER_EXTENSIONS = 'swagger/apiExtension';
export const SWAGGER_RESPONSES = 'swagger/apiResponse';

export function metadataOf<T>(
  key: string | symbol,
  target: object,
  property?: string | symbol,
): T | undefined {
  return Reflect.getMetadata(key, target, property!) as T | undefined;
}

/** Whether a method has `@Get()` or one of its kind. */
export function isHttpHandler(handler: object): boolean {
  return metadataOf(HTTP_METHOD, handler) !== undefined;
}

/** The names of a handler's decorators that take over the response. */
export function ownResponsesOf(handler: object): string[] {
  return Object.entries(OWN_RESPONSES)
    .filter(([key]) => metadataOf(key, handler))
    .map(([, decorator]) => decorator);
}

/**
 * The class on which Nest looks for a method's parameter decorators. It differs from `host` when a
 * mixin has copied `constructor` along with the method.
 */
export function parameterHost(host: Type, method: string): Type {
  const named = host.prototype.constructor as Type;
  return named.prototype[method] === host.prototype[method] ? named : host;
}

/** What Nest keeps of one parameter decorator. */
export interface RouteArgument {
  readonly index: number;
  readonly data?: unknown;
  readonly pipes?: readonly unknown[];
  /** A Standard Schema, which Nest 12 takes. */
  readonly schema?: unknown;
}

/** A method's decorated parameters. Each key starts with Nest's number for the kind of decorator. */
export function routeArguments(host: Type, method: string): Record<string, RouteArgument> {
  return metadataOf(ROUTE_ARGUMENTS, parameterHost(host, method), method) ?? {};
}

/**
 * Replaces a method's decorated parameters. It has an effect only before Nest builds the routes.
 */
export function setRouteArguments(
  host: Type,
  method: string,
  all: Record<string, RouteArgument>,
): void {
  Reflect.defineMetadata(ROUTE_ARGUMENTS, all, parameterHost(host, method), method);
}

/** How the keys of `@Query()` start among a method's arguments. */
const QUERY_PARAMETER = '4:';

/** The `@Query()` parameters that have no name, and so get the whole query. */
export function wholeQueryArguments(host: Type, method: string): RouteArgument[] {
  return Object.entries(routeArguments(host, method))
    .filter(([key, { data }]) => key.startsWith(QUERY_PARAMETER) && typeof data !== 'string')
    .map(([, argument]) => argument);
}

/**
 * Hides a parameter's class from a global `ValidationPipe`, which would strip the value if that
 * class has no rules.
 */
export function hideType(prototype: object, method: string | symbol, index: number): void {
  const types = metadataOf<unknown[]>(PARAMETER_TYPES, prototype, method);
  if (types) {
    types[index] = Object;
  }
}

export function takesArgumentAt(host: Type, method: string, index: number): boolean {
  return Object.values(routeArguments(host, method)).some((it) => it.index === index);
}

/** How the keys of `@Res()` and `@Next()` start among a method's arguments. */
const ANSWERING_PARAMETERS = ['1:', '2:'];

/** Whether a method takes `@Res()` or `@Next()`, after which Nest does not send its result. */
export function answersItself(host: Type, method: string): boolean {
  if (metadataOf(RESPONSE_PASSTHROUGH, parameterHost(host, method), method)) return false;
  const keys = Object.keys(routeArguments(host, method));
  return keys.some((key) => ANSWERING_PARAMETERS.some((start) => key.startsWith(start)));
}
