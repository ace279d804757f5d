import type { Type } from '@nestjs/common';
import { answersItself, isHttpHandler, ownResponsesOf, takesArgumentAt } from '../nest-metadata.js';
import { bindHandler } from './bound-handler.js';
import { copiedRoute, declaredRoute, type RouteMetadata } from './route-metadata.js';
import { UndeclaredOverride } from './undeclared-override.js';

/** A method's route metadata, from its own class and its parent classes. */
export interface InheritedRoute extends RouteMetadata {
  /** Whether it has its `partialLoad` or `response` only from a method that it overrides. */
  readonly isUndeclared?: boolean;
}

function writesResult(route: RouteMetadata | undefined): boolean {
  return Boolean(route?.partialLoad ?? route?.response);
}

/**
 * Combines an override's metadata with its parent's. The override keeps the parent's view, or it
 * would send whole entities from `super`. It does not keep `@ResumeAfter()`: if it did not pass
 * that argument on, a takeover would repeat rows.
 */
function inherit(own: RouteMetadata | undefined, parent: InheritedRoute): InheritedRoute {
  const writer: InheritedRoute = own && writesResult(own) ? own : parent;
  const { partialLoad, response, isUndeclared } = writer;
  const signalAt = parent.signalAt === own?.lastAt ? undefined : parent.signalAt;
  return { partialLoad, response, isUndeclared, signalAt, ...own };
}

/** The declarations for a method, from a prototype and the ones above it. */
function routeAlong(prototype: object | null, method: string): InheritedRoute | undefined {
  const handler: unknown = prototype && Reflect.get(prototype, method);
  if (!prototype || typeof handler !== 'function') {
    return undefined;
  }
  const declared = declaredRoute(prototype, method);
  const parent = routeAlong(Reflect.getPrototypeOf(prototype), method);
  if (!Object.hasOwn(prototype, method)) {
    // A subclass can apply a decorator, by a call, to a method that it only inherits.
    return declared && parent ? inherit(declared, parent) : (declared ?? parent);
  }
  const own = declared ?? copiedRoute(handler);
  if (!parent || !writesResult(parent)) {
    return own;
  }
  const hasOwnDecorator =
    writesResult(own) || own?.signalAt !== undefined || own?.lastAt !== undefined;
  return { ...inherit(own, parent), isUndeclared: !hasOwnDecorator };
}

/**
 * The route metadata of a method, whether it is declared in the class, inherited or copied by a
 * mixin.
 */
export function routeOfMethod(host: Type, method: string): InheritedRoute | undefined {
  const prototype = host.prototype as Record<string, object>;
  const route = routeAlong(prototype, method);
  const own = declaredRoute(prototype, method) ?? copiedRoute(prototype[method]);
  if (route?.partialLoad && !own && !isHttpHandler(prototype[method])) {
    // An override with no `@Get()` removes the route.
    return undefined;
  }
  const inheritsSignal = route?.signalAt !== undefined && own?.signalAt === undefined;
  if (inheritsSignal && takesArgumentAt(host, method, route.signalAt)) {
    return { ...route, signalAt: undefined };
  }
  return route;
}

/** The prototypes above `prototype` on which a method has one of the two decorators, nearest first. */
function* declaringAncestors(prototype: object, method: string): Generator<object> {
  for (let it = Reflect.getPrototypeOf(prototype); it; it = Reflect.getPrototypeOf(it)) {
    const route = routeAlong(it, method);
    if (writesResult(route) && !route?.isUndeclared) yield it;
  }
}

function obstacleOf(host: Type, method: string, route: RouteMetadata): string | undefined {
  if (answersItself(host, method)) return '@Res() or @Next()';
  return route.partialLoad && ownResponsesOf(host.prototype[method] as object).at(0);
}

/** Wraps the overridden methods of a route that `isUndeclared`, so that their calls are seen. */
export function watchParents(host: Type, method: string, route: RouteMetadata): UndeclaredOverride {
  const ancestors = [...declaringAncestors(host.prototype as object, method)];
  return new UndeclaredOverride(
    `${host.name}.${method}`,
    route.partialLoad ? '@PartialLoad()' : '@DtoResponse()',
    ancestors.map((prototype) => bindHandler(prototype, method)),
    obstacleOf(host, method, route),
  );
}

/** Whether any method that this one overrides names a view. */
export function overridesView(host: Type, method: string): boolean {
  return [...declaringAncestors(host.prototype as object, method)].some((prototype) => {
    const route = routeAlong(prototype, method);
    return route?.response ?? route?.partialLoad?.view;
  });
}
