import { heldBranch } from '../../../model/forms/branches.js';
import { heldKey } from '../../../model/identity/identity-map.js';
import type { KeyAtoms } from '../../../model/identity/key-table.js';
import type { ViewNode } from '../../../model/views/view-tree.js';
import type { UnknownRecord } from '../../../support/json.js';

/**
 * The values of one occurrence of a view in the rows. It gets its own domain object only if no
 * earlier copy can be shared.
 */
export class Copy {
  /** The domain object, once it has been made. */
  object: UnknownRecord | undefined = undefined;
  /** The longest chain of objects of the same view that leads to this one. */
  depth = 0;
  /** How much each of its links to the same view adds to that chain. See `chains.ts`. */
  linkLength = 1;
  /** The raw cells. Generated code compares a later row with them, which saves converting it. */
  cells: unknown[] | undefined = undefined;

  constructor(
    readonly node: ViewNode,
    /** Empty for a keyless node. */
    readonly key: KeyAtoms,
    /**
     * One for each stored field: `undefined` if it is not loaded, `null`, a leaf's value, a `Copy`,
     * a collection of those, `JoinedItems`, or what a column's function has returned.
     */
    readonly values: unknown[],
  ) {}
}

/** The items of a list or a set to which later rows may add. */
export class JoinedItems {
  /** The items so far, by their label. It is created when a second row arrives. */
  seen: Map<unknown, unknown[]> | undefined = undefined;

  constructor(public items: unknown[]) {}
}

/** Returns the node of a `Copy`, or the branch of an object from a column's function. */
export function nodeOf(declared: ViewNode, entity: unknown): ViewNode {
  return entity instanceof Copy ? entity.node : (heldBranch(declared, entity) ?? declared);
}

/** The key of a `Copy`, or of an object from a column's function. */
export function keyOf(node: ViewNode, entity: unknown): KeyAtoms {
  return entity instanceof Copy ? entity.key : heldKey(node, entity);
}

/** The items of an array, a Set or `JoinedItems`, or the values of a Map. */
export function itemsOf(collection: unknown): readonly unknown[] {
  if (collection instanceof JoinedItems) return collection.items;
  if (Array.isArray(collection)) return collection;
  return [...(collection as Set<unknown>).values()];
}
