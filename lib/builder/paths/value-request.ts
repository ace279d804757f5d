import type { AbstractClass } from '../../model/views/metadata.js';

/** The builder's request for the value at one path. A handler answers it by setting `value`. */
export interface ValueRequest<T = unknown> {
  /** The view being built. */
  readonly rootType: AbstractClass;
  /** The path of the field, such as `/port/name`. The root is `/`. */
  readonly path: string;
  /** The type as the view declares it, such as `String`, `PortName` or `[PortName]`. */
  readonly nominalType: unknown;
  /** False for the root, a nested view and a collection of views. True for all other fields. */
  readonly isLeaf: boolean;
  /** Whether `value` may be set to `null`. */
  readonly isNullable: boolean;
  /**
   * For a nested view, it starts as a new object, which you may keep, replace or set to `null`. For
   * a leaf or a collection, it starts as `undefined`, and you assign the finished value.
   */
  value: T;
  /**
   * Set it on a nested view to use `value` as it is, and skip the paths below. On a nullable field
   * with no value, set it to leave the field not loaded. It starts as false.
   */
  isCommitted: boolean;
}

/**
 * A function that answers the builder's requests by setting `request.value`. Only `buildAsync` lets
 * it return a promise.
 */
export type ValueHandler = (request: ValueRequest) => unknown;

/**
 * The paths of a view's fields, up to four levels deep. Keys are missing, since a view's type does
 * not have them. `Above` counts the levels, because a view may contain itself.
 */
export type ViewPath<T, Above extends unknown[] = []> = Above['length'] extends 4
  ? never
  : T extends readonly (infer Item)[] | ReadonlySet<infer Item>
    ? ViewPath<Item, Above>
    : T extends Date | Uint8Array | ReadonlyMap<unknown, unknown>
      ? never
      : T extends object
        ? {
            [K in keyof T & string]-?: `/${K}${'' | ViewPath<T[K], [...Above, K]>}`;
          }[keyof T & string]
        : never;

/**
 * Any path. An editor suggests the paths of the view's fields, but others such as keys are allowed.
 */
export type PathOf<T> = ViewPath<T> | (string & {});
