import { heldBranch } from '../../model/forms/branches.js';
import { heldKey, isComplete, type IdentityMap } from '../../model/identity/identity-map.js';
import { lookUp, store } from '../../model/identity/key-table.js';
import { valueOf, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import { isObject, type UnknownRecord } from '../../support/json.js';

/**
 * Registers the entities in and below `roots` in `identities`, so that reading fills them in place.
 */
export function adopt(identities: IdentityMap, root: ViewNode, roots: readonly unknown[]): void {
  const visitedByNode: Set<unknown>[] = [];
  // This uses a queue rather than recursion, since the target may be one long chain.
  const queue: [ViewNode, UnknownRecord][] = [];

  /** If several objects have the same key, a root wins, and otherwise the first one does. */
  function note(declared: ViewNode, object: UnknownRecord, isRoot: boolean): void {
    const node = heldBranch(declared, object);
    if (!node) return;
    const key = heldKey(node, object);
    const table = identities.table(node.domain);
    if (isComplete(key) && (isRoot || !lookUp(table, key))) store(table, key, object);
    queue.push([node, object]);
  }

  function visit(type: ValueType, value: unknown): void {
    if ('of' in type) {
      const items = (value as Partial<Set<unknown>> | undefined)?.values?.() ?? [];
      for (const item of items) visit(type.of, item);
    } else if (type.kind === 'view' && isObject(value)) {
      visitedByNode[type.node.id] ??= new Set();
      const visited = visitedByNode[type.node.id];
      if (visited.has(value)) return;
      visited.add(value);
      note(type.node, value, false);
    }
  }

  for (const object of roots) {
    if (isObject(object)) note(root, object, true);
  }
  for (const [node, object] of queue) {
    for (const field of node.fields) {
      if (field.node && field.assigned) visit(field.type, valueOf(field, object));
    }
  }
}
