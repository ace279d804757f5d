// Limits sharing in a view that nests itself, such as an employee with a manager.
//
// Sharing objects links them across rows. If each row refers to the row before it, the result is
// one chain that is too deep to write. If each row refers to several others, `Usual` and `NoKeys`
// write out every path through the graph, which grows exponentially.
import { perNode, type ValueType } from '../../../model/views/view-tree.js';
import { leadsBack, storedFields } from '../../stored-fields.js';
import { Copy, itemsOf } from './copy.js';

/** An object is not shared if that would make a chain longer than this. */
const CHAIN_LIMIT = 32;

/**
 * A chain that forks counts as longer: this much for each doubling of the links. With
 * `CHAIN_LIMIT`, that means sharing adds at most 2^8 paths.
 */
const LENGTH_PER_DOUBLING = 4;

interface Link {
  readonly slot: number;
  readonly type: ValueType;
}

/** The stored fields that lead back to their own view. */
const linksOf = perNode((node): Link[] =>
  storedFields(node).flatMap(({ node: child, type }, slot) =>
    leadsBack(node, child) ? [{ slot, type }] : [],
  ),
);

export const followsItself = perNode((node) => linksOf(node).length > 0);

/** Returns the copies in the value of a nested field. */
function copiesIn(type: ValueType, value: unknown): Copy[] {
  if (value instanceof Copy) return [value];
  if (value === null || value === undefined || !('of' in type)) return [];
  return itemsOf(value).flatMap((item) => copiesIn(type.of, item));
}

/** How much each link from a copy adds to a chain's length. It is 1 if the chain cannot fork. */
export function linkLengthOf({ node, values }: Copy): number {
  const links = linksOf(node);
  let longestList = 1;
  for (const { slot, type } of links) {
    if ('of' in type) longestList = Math.max(longestList, copiesIn(type, values[slot]).length);
  }
  const forks = links.length * longestList;
  if (forks <= 1) return 1;
  return Math.min(Math.ceil(LENGTH_PER_DOUBLING * Math.log2(forks)), CHAIN_LIMIT);
}

/**
 * Records that a chain of this length leads to a copy. It returns false if a chain gets too long.
 */
function deepen(copy: Copy, depth: number): boolean {
  if (depth > CHAIN_LIMIT) return false;
  if (copy.depth >= depth) return true;
  const below = depth + copy.linkLength;
  for (const { slot, type } of linksOf(copy.node)) {
    for (const child of copiesIn(type, copy.values[slot])) {
      if (!deepen(child, below)) return false;
    }
  }
  copy.depth = depth;
  return true;
}

/** Whether a copy continues its parent's chain: it has the same view, or the same `oneOf()`. */
export function continuesChain(parent: Copy | undefined, { node }: Copy): parent is Copy {
  return parent !== undefined && !node.keysOnly && leadsBack(parent.node, node.tag?.parent ?? node);
}

/** Whether `parent` can refer to a shared copy without making a cycle or too long a chain. */
export function mayLink(parent: Copy | undefined, known: Copy): boolean {
  if (!continuesChain(parent, known)) return true;
  // If the parent is below the known copy, `deepen` raises its depth too. That reveals the cycle.
  return deepen(known, parent.depth + parent.linkLength) && parent.depth < known.depth;
}

/**
 * Whether the links of a fuller copy can be added to a shared one without making too long a chain.
 */
export function mayComplete(known: Copy, fuller: Copy): boolean {
  return !followsItself(known.node) || known.depth + linkLengthOf(fuller) <= CHAIN_LIMIT;
}
