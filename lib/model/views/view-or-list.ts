import type { AbstractClass } from './metadata.js';

/** A view, or `[View]` for a list of it. */
export type ViewOrList = AbstractClass | readonly [AbstractClass];

/** The value of `View`, or of `[View]`. */
export type ValueOfView<V> = V extends readonly [AbstractClass<infer T>]
  ? T[]
  : V extends AbstractClass<infer T>
    ? T
    : unknown;

/**
 * Takes the view out of `[View]`. Any other value is returned as it is, for the registry to check.
 */
export function itemViewOf(view: ViewOrList): AbstractClass {
  return (Array.isArray(view) && view.length === 1 ? view[0] : view) as AbstractClass;
}
