// An application may override a method of its repository, for example to add a tenant's filter. A
// source must apply that override or refuse it, and must never pass over it.
import { types } from 'node:util';
import { DtoKitError } from '../../support/errors.js';

/**
 * A method of an object, unbound. The proxies of nestjs-cls bind each method to the real object, so
 * it would ignore the `this` that it is called with.
 */
export function methodOf<T extends object, Name extends keyof T & string>(
  object: T,
  name: Name,
): T[Name] {
  const method = object[name];
  const isBound = types.isProxy(object) && (method as { name?: string }).name === `bound ${name}`;
  // A proxy that hides its object's own members might hide an override among them.
  if (!isBound || Object.keys(object).length === 0) return method;
  const own = Object.getOwnPropertyDescriptor(object, name);
  return own ? ((own.value ?? method) as T[Name]) : (Object.getPrototypeOf(object) as T)[name];
}

/** Whether an object's method is another one than that of the class which first declared it. */
export function isOverridden<T extends object>(object: T, name: keyof T & string): boolean {
  let original: unknown;
  for (let it: T | null = object; it; it = Object.getPrototypeOf(it) as T | null) {
    if (Object.hasOwn(it, name)) original = it[name];
  }
  return methodOf(object, name) !== original;
}

/** The error for an `around` that gives `read` an object without the source's own override. */
export function lostOverride(method: string, advice: string): DtoKitError {
  const message = `The source was made with its own ${method}, but around gave read() an object without it, so its filter would be skipped. ${advice}`;
  return new DtoKitError('INVALID_ARGUMENT', message);
}
