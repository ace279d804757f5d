// Which branch of a oneOf() an object belongs to.
import { describe } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { Mismatch, within } from '../../support/mismatch.js';
import {
  isKeyed,
  type BranchNode,
  type Choice,
  type FieldModel,
  type ViewNode,
} from '../views/view-tree.js';

/** Returns the branches of a `oneOf()`. Any other node is its own only branch. */
export function branchesOf(node: ViewNode): readonly ViewNode[] {
  return node.choice?.branches ?? [node];
}

/** Whether a node has a key. For a `oneOf()`, every branch must have one. */
export function hasIdentity(node: ViewNode): boolean {
  return branchesOf(node).every(isKeyed);
}

/** Finds the branch for a value of the tag. The value may come from an object, a row or JSON. */
export function branchByTag({ branches }: Choice, value: unknown): BranchNode | undefined {
  const isWhole = typeof value === 'number' || typeof value === 'bigint';
  const text = isWhole ? String(value) : value;
  return branches.find(
    ({ tag }) => tag.label === text || tag.value === value || tag.json === value,
  );
}

/** Finds the branch with the most specific domain class of an object, if there is exactly one. */
function branchByClass({ branches }: Choice, object: UnknownRecord): BranchNode | undefined {
  const fitting = branches.filter(({ domain }) => object instanceof domain);
  const nearest = fitting.filter(
    ({ domain }) => !fitting.some((other) => other.domain.prototype instanceof domain),
  );
  return nearest.length === 1 ? nearest[0] : undefined;
}

/**
 * Finds the branch of a domain object, or returns `undefined` if none fits. If `node` is not a
 * `oneOf()`, it returns `node`.
 */
export function heldBranch(node: ViewNode, object: unknown): ViewNode | undefined {
  const { choice } = node;
  if (!choice) return node;
  if (!isObject(object)) return undefined;
  const value = object[choice.property];
  const isUnset = value === undefined || value === null;
  return isUnset ? branchByClass(choice, object) : branchByTag(choice, value);
}

/** Makes the error for a tag that names no branch. Its path starts at the tag's property. */
export function unknownBranch({ property, branches }: Choice, value: unknown): Mismatch {
  const labels = branches.map(({ tag }) => tag.label).join(', ');
  return within(new Mismatch(`one of ${labels}`, describe(value)), property);
}

/** Like `heldBranch`, but throws if no branch fits. */
export function branchOf(node: ViewNode, object: UnknownRecord): ViewNode {
  const branch = heldBranch(node, object);
  if (branch) return branch;
  throw unknownBranch(node.choice!, object[node.choice!.property]);
}

/** Whether an existing object belongs to this branch. A photo must not be filled as a video. */
export function fitsBranch({ tag }: ViewNode, object: unknown): boolean {
  return !tag || heldBranch(tag.parent, object)?.tag?.label === tag.label;
}

/** The fields to write after the tag. If a key is also the tag, it must not be written twice. */
export function fieldsAfterTag({ tag, fields }: ViewNode): readonly FieldModel[] {
  return tag ? fields.filter(({ name }) => name !== tag.name) : fields;
}

/** Sets the tag on an object, so that its branch can be found later. */
export function assignTag({ tag }: ViewNode, object: UnknownRecord): void {
  if (tag?.assigned && object[tag.stored] !== tag.value) object[tag.stored] = tag.value;
}
