import type { Type } from '@nestjs/common';
import { DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { metadataOf } from '../nest-metadata.js';
import { BOUND_HANDLER, runHandler } from './handler-call.js';

export type Handler = (...args: unknown[]) => unknown;

export const REPLACED_ON_INSTANCE =
  'the instance replaces the method, as with bind(), so Nest would skip its decorators. Remove that.';

/** Applications in one process share their classes, and each function is wrapped only once. */
const wrappers = new WeakMap<Handler, Handler>();

/** The prototypes of the controllers that are made for each request. */
const madePerRequest = new WeakSet<object>();

/**
 * Marks a request-scoped controller. Start-up cannot check its instances, so each call of a handler
 * does.
 */
export function checkInstancesOf(host: Type): void {
  madePerRequest.add(host.prototype as object);
}

/**
 * Throws if an instance has replaced its handler. Nest reads the interceptors from the instance's
 * function, and a replacement has none.
 */
function refuseReplacement(instance: unknown, method: string): void {
  if (!isObject(instance) || !madePerRequest.has(Object.getPrototypeOf(instance) as object)) return;
  const own: unknown = Object.getOwnPropertyDescriptor(instance, method)?.value;
  if (typeof own === 'function' && !boundHandlerOf(own)) {
    throw new DtoKitError('INVALID_ROUTE', `${method}: ${REPLACED_ON_INSTANCE}`);
  }
}

function wrap(handler: Handler, method: string): Handler {
  const wrapper: Handler = new Proxy(handler, {
    apply: (target, self: unknown, args: unknown[]): unknown => {
      refuseReplacement(self, method);
      return runHandler(wrapper, args, (completed) => Reflect.apply(target, self, completed));
    },
  });
  for (const key of Reflect.getMetadataKeys(handler) as unknown[]) {
    Reflect.defineMetadata(key, Reflect.getMetadata(key, handler), wrapper);
  }
  Reflect.defineMetadata(BOUND_HANDLER, wrapper, wrapper);
  wrappers.set(handler, wrapper);
  wrappers.set(wrapper, wrapper);
  return wrapper;
}

/**
 * Replaces the method on the prototype that declares it. Adding it to a subclass would change the
 * order of the routes.
 */
function replace(prototype: object, method: string, wrapper: Handler): void {
  if (Object.hasOwn(prototype, method)) {
    Object.defineProperty(prototype, method, { value: wrapper });
  } else {
    replace(Object.getPrototypeOf(prototype) as object, method, wrapper);
  }
}

/**
 * Wraps a method, outside any wrappers from its decorators, and returns the new wrapper. Those
 * decorators therefore see the handler's real arguments and result, in whatever order they stand.
 */
export function bindHandler(prototype: object, method: string): Handler {
  const handler = Reflect.get(prototype, method) as Handler;
  const wrapper = wrappers.get(handler) ?? wrap(handler, method);
  // If a mixin has copied `constructor`, Nest finds the parameters only while both have one function.
  for (const owner of [prototype, prototype.constructor.prototype as object]) {
    if (wrapper !== handler && Reflect.get(owner, method) === handler) {
      replace(owner, method, wrapper);
    }
  }
  return wrapper;
}

/** The wrapper from `bindHandler`, given itself or a later wrapper that copied its metadata. */
export function boundHandlerOf(handler: object): Handler | undefined {
  return metadataOf(BOUND_HANDLER, handler);
}
