/** The object in a prototype chain that has `member` as its own property. */
export function ownerOf(object: object | null, member: string): object | null {
  if (!object || Object.hasOwn(object, member)) return object;
  return ownerOf(Reflect.getPrototypeOf(object), member);
}

/** The class of an enhancer, which an application gives as a class or as an instance. */
export function classOf(enhancer: object): unknown {
  return typeof enhancer === 'function' ? enhancer : enhancer.constructor;
}
