import { heldBranch } from '../../model/forms/branches.js';
import { heldKey } from '../../model/identity/identity-map.js';
import { type KeyAtoms } from '../../model/identity/key-table.js';
import type { ViewNode } from '../../model/views/view-tree.js';

/**
 * One object of the input, checked and decoded. The first element is its node, or the stub's node
 * for a stub. Then comes the value of each field, or `undefined` if it is absent. Nested views are
 * drafts too.
 *
 * The reader makes drafts of the whole input before it changes any object, so bad input changes
 * nothing.
 */
export type Draft = readonly [ViewNode, ...unknown[]];

function collectKey(node: ViewNode, draft: Draft | undefined, key: unknown[]): void {
  node.stub.fields.forEach(({ type }, at) => {
    const value = draft?.[at + 1];
    if (type.kind === 'view') {
      collectKey(type.node, value as Draft | undefined, key);
    } else if (type.kind === 'scalar') {
      key.push(value !== undefined && type.scalar.atom ? type.scalar.atom(value) : value);
    }
  });
}

/** The key of a draft. A part that the input lacks is `undefined`. */
export function draftKey(draft: Draft): KeyAtoms {
  const key: unknown[] = [];
  collectKey(draft[0], draft, key);
  return key;
}

/**
 * The key that finds a draft's row in a list. Under a `oneOf()` it includes the class, since two
 * classes may use one key.
 */
export function draftRowKey(node: ViewNode, draft: Draft): KeyAtoms {
  return node.choice ? [draft[0].domain, ...draftKey(draft)] : draftKey(draft);
}

/** Like `draftRowKey`, for an existing row. */
export function heldRowKey(node: ViewNode, row: unknown): KeyAtoms {
  if (!node.choice) return heldKey(node, row);
  const branch = heldBranch(node, row);
  const key = branch ? heldKey(branch, row) : [];
  return key.length > 0 ? [branch!.domain, ...key] : [];
}

/** Whether two keys agree in every part that both have. */
export function keysAgree(a: KeyAtoms, b: KeyAtoms): boolean {
  return a.every((atom, at) => atom === b[at] || atom === undefined || b[at] === undefined);
}
