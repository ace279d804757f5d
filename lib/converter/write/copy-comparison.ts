import { branchOf } from '../../model/forms/branches.js';
import { isSameKey, pairItems } from '../../model/identity/counterparts.js';
import { holdsOnlyKeys, keyAtoms } from '../../model/identity/identity-map.js';
import { isObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import type { KeyAtoms } from '../../model/identity/key-table.js';
import { mismatch, tooDeep } from '../../support/mismatch.js';
import { comparedValue } from '../../model/views/orm-values.js';
import { sameLeaf } from '../../model/identity/same-leaf.js';
import { FULLER, quickVerdict } from '../../model/identity/verdict.js';
import {
  isKeyed,
  nodesBelow,
  perNode,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';
import { DocumentTable, tableFor } from '../../model/identity/document-table.js';

/** Whether a view is nested in itself, directly or through other views. */
export const isCyclic = perNode((node) => nodesBelow(node).has(node));

/** What a comparison needs from the document that is being written, for one view. */
export interface ViewSources {
  /** For a cyclic view: the copies that are known to add nothing to the document. */
  readonly covered: Set<UnknownRecord>;
  check(source: UnknownRecord): void;
}

/** How a copy of an entity differs from the earlier ones. */
export interface Difference {
  /** Whether it differs from them in any way, at any depth. */
  readonly differs: boolean;
  /** Whether it has a field loaded that they lack, and no conflict was found. */
  readonly isFuller: boolean;
  /** The entity's own fields that have a different value. */
  readonly conflicts: readonly FieldModel[];
}

interface Pair {
  readonly node: ViewNode;
  readonly earlier: readonly UnknownRecord[];
  readonly later: UnknownRecord;
}

function firstEntityIn(type: ValueType, value: unknown): unknown {
  if (!('of' in type)) return value;
  const [first] = (value as Partial<Set<unknown>> | null | undefined)?.values?.() ?? [];
  return firstEntityIn(type.of, first);
}

/**
 * Compares one copy of an entity with earlier ones, as deep as the view goes. Nested entities go
 * into a queue rather than being compared recursively, since they may form cycles and long chains.
 */
export class CopyComparison {
  #isFuller = false;
  /**
   * Whether a list has the same entities in a different order. That is not a conflict, but the
   * entity must be written in full again.
   */
  #isReordered = false;
  readonly #queue: Pair[] = [];
  /** The copies that have been visited, for cyclic views. */
  readonly #visited = new Map<ViewNode, Set<UnknownRecord>>();
  /**
   * The keys that have been visited, where a getter returns a new object on each read. A cycle of
   * such objects can be detected only by key.
   */
  readonly #visitedKeys = new Map<ViewNode, DocumentTable<true>>();

  constructor(
    private readonly sourcesOf: (node: ViewNode) => ViewSources,
    private readonly context: unknown,
  ) {}

  run(root: Pair): Difference {
    try {
      const conflicts = this.#conflictsOf(root, MAX_DEPTH);
      const isConflict = conflicts.length > 0 || this.#hasConflictBelow();
      const differs = isConflict || this.#isFuller || this.#isReordered;
      if (!differs) this.#markCovered(root);
      return { differs, isFuller: this.#isFuller && !isConflict, conflicts };
    } catch {
      // A value does not fit its field. Writing the copy in full will report which one.
      return { differs: true, isFuller: false, conflicts: [] };
    }
  }

  #hasConflictBelow(): boolean {
    for (const pair of this.#queue) {
      // Any difference means that the copy is written in full, and its nested entities are then
      // compared in their turn.
      if (this.#isFuller || this.#isReordered) return false;
      if (this.#conflictsOf(pair, MAX_DEPTH).length > 0) return true;
    }
    return false;
  }

  /** Records that these copies add nothing, so that later comparisons can skip them. */
  #markCovered({ node, later }: Pair): void {
    if (this.#visited.has(node)) this.sourcesOf(node).covered.add(later);
    for (const [visitedNode, copies] of this.#visited) {
      for (const copy of copies) this.sourcesOf(visitedNode).covered.add(copy);
    }
  }

  #conflictsOf({ node, earlier, later }: Pair, depth: number): FieldModel[] {
    if (depth < 1) tooDeep();
    const sources = this.sourcesOf(node);
    for (const copy of earlier) sources.check(copy);
    sources.check(later);
    return node.fields.filter((field) => !this.#fieldAgrees(field, earlier, later, depth));
  }

  #fieldAgrees(
    field: FieldModel,
    earlier: readonly UnknownRecord[],
    later: UnknownRecord,
    depth: number,
  ): boolean {
    const value = this.#valueOf(field, later);
    if (value === undefined) return true;
    const before = earlier
      .map((copy) => this.#valueOf(field, copy))
      .filter((it) => it !== undefined);
    const verdict = quickVerdict(before[0], value);
    if (verdict === FULLER) this.#isFuller = true;
    if (verdict !== undefined) return true;
    const { type } = field;
    if (!field.node) return sameLeaf(type, before[0], value);
    const getterReturnsNewObject =
      firstEntityIn(type, value) !== firstEntityIn(type, this.#valueOf(field, later));
    return this.#edgeAgrees(type, before, value, depth, getterReturnsNewObject);
  }

  #edgeAgrees(
    type: ValueType,
    before: readonly unknown[],
    value: unknown,
    depth: number,
    getterReturnsNewObject: boolean,
  ): boolean {
    if (before.includes(value)) return true;
    if (value === null || before[0] === null) return false;
    const present = before.filter((it) => it !== null && it !== undefined);
    if (type.kind === 'view') {
      return this.#objectAgrees(type.node, present, value, depth, getterReturnsNewObject);
    }
    if (type.kind === 'scalar') return sameLeaf(type, before[0], value);

    const keyOf = (item: UnknownRecord): KeyAtoms =>
      type.of.kind === 'view' ? this.#keyOf(type.of.node, item) : [];
    const pairs = pairItems(type, present, value, keyOf);
    if (!pairs) return false;
    if (type.kind === 'list' && type.of.kind === 'view') {
      const first = present[0] as UnknownRecord[];
      const isMoved = (item: UnknownRecord, at: number): boolean =>
        !isSameKey(keyOf(item), keyOf(first[at]));
      this.#isReordered ||= (value as UnknownRecord[]).some(isMoved);
    }
    return pairs.every(({ item, counterparts }) =>
      this.#edgeAgrees(type.of, counterparts, item, depth, getterReturnsNewObject),
    );
  }

  #objectAgrees(
    node: ViewNode,
    before: readonly unknown[],
    later: unknown,
    depth: number,
    getterReturnsNewObject: boolean,
  ): boolean {
    if (!isObject(later)) mismatch('an object', later);
    const copies = before as readonly UnknownRecord[];
    if (node.choice) {
      const branch = branchOf(node, later);
      const isOfBranch = (copy: UnknownRecord): boolean => branchOf(node, copy) === branch;
      if (!isOfBranch(copies[0])) return false;
      return this.#objectAgrees(
        branch,
        copies.filter(isOfBranch),
        later,
        depth,
        getterReturnsNewObject,
      );
    }
    if (!isKeyed(node)) {
      return this.#conflictsOf({ node, earlier: copies, later }, depth - 1).length === 0;
    }
    const key = this.#keyOf(node, later);
    const isSameEntity = (copy: UnknownRecord): boolean => isSameKey(this.#keyOf(node, copy), key);
    if (!isSameEntity(copies[0])) return false;
    if (node.keysOnly || holdsOnlyKeys(later)) return true;

    const earlier = copies.filter((copy) => isSameEntity(copy) && !holdsOnlyKeys(copy));
    if (earlier.length === 0) {
      this.#isFuller = true;
    } else if (
      !isCyclic(node) ||
      (getterReturnsNewObject ? this.#visitKey(node, key) : this.#visit(node, later))
    ) {
      this.#queue.push({ node, earlier, later });
    }
    return true;
  }

  #valueOf(field: FieldModel, copy: UnknownRecord): unknown {
    return comparedValue(field, copy, this.context);
  }

  #keyOf(node: ViewNode, copy: UnknownRecord): KeyAtoms {
    if (node.choice) {
      const branch = branchOf(node, copy);
      return [branch.tag!.label, ...this.#keyOf(branch, copy)];
    }
    this.sourcesOf(node.stub).check(copy);
    return keyAtoms(node, copy);
  }

  /**
   * Marks a copy as visited. Returns false if this comparison or the document has already covered
   * it.
   */
  #visit(node: ViewNode, copy: UnknownRecord): boolean {
    const visited = this.#visited.get(node) ?? new Set();
    if (visited.has(copy) || this.sourcesOf(node).covered.has(copy)) return false;
    this.#visited.set(node, visited.add(copy));
    return true;
  }

  #visitKey(node: ViewNode, key: KeyAtoms): boolean {
    const keys = this.#visitedKeys.get(node) ?? new DocumentTable();
    this.#visitedKeys.set(node, keys);
    return !tableFor(keys, key).claim(key.at(-1), true);
  }
}
