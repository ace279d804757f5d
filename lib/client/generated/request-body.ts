// Bodies do not go through the converter's writer. A body may lack keys and required fields, and
// the writer's code for ORMs and repeated entities would be a third of a front end's bundle.
import { branchOf } from '../../model/forms/branches.js';
import { isComplete, isPlaceholder, keyAtoms } from '../../model/identity/identity-map.js';
import { writeCollection } from '../../model/leaves/collections.js';
import type { ValueType, ViewNode } from '../../model/views/view-tree.js';
import { issuesError } from '../../support/errors.js';
import { isObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { atStep, mismatch, tooDeep, within } from '../../support/mismatch.js';

/** @param ancestors The objects that contain the value, outermost first. */
function writeValue(type: ValueType, value: unknown, ancestors: readonly UnknownRecord[]): unknown {
  if (type.kind === 'scalar') return type.scalar.write(value, MAX_DEPTH);
  if (type.kind === 'view') return writeObject(type.node, value, ancestors);
  return writeCollection(type.kind, value, MAX_DEPTH, (item, step) =>
    atStep(step, () => writeValue(type.of, item, ancestors)),
  );
}

/** Whether a nested object is sent as a reference, with only its key. */
function isReference(
  node: ViewNode,
  object: UnknownRecord,
  ancestors: readonly UnknownRecord[],
): boolean {
  if (ancestors.length === 0 || !isComplete(keyAtoms(node, object))) return false;
  if (isPlaceholder(object) || ancestors.includes(object)) return true;
  const others = node.fields.filter((field) => !field.isKey);
  const isKeyAlone = others.every(({ name }) => object[name] === undefined);
  return isKeyAlone && others.some((field) => field.required);
}

function writeObject(
  declared: ViewNode,
  object: unknown,
  ancestors: readonly UnknownRecord[],
): UnknownRecord {
  if (!isObject(object)) mismatch('an object', object);
  if (ancestors.length >= MAX_DEPTH) tooDeep();
  const branch = branchOf(declared, object);
  const node = isReference(branch, object, ancestors) ? branch.stub : branch;
  const inside = [...ancestors, object];
  const json: UnknownRecord = node.tag ? { [node.tag.name]: node.tag.json } : {};
  for (const { name, type, nullable } of node.fields) {
    const value = object[name];
    if (value === undefined) continue;
    json[name] =
      value === null && nullable ? null : atStep(name, () => writeValue(type, value, inside));
  }
  if (node.keysOnly) json.$keyOnly = true;
  return json;
}

/**
 * The JSON of a body, with those fields of the view that the value has. The server checks whether
 * any are missing.
 */
export function requestBody(type: ValueType, value: unknown): unknown {
  try {
    return writeValue(type, value, []);
  } catch (error) {
    const failure = within(error);
    throw issuesError('INVALID_VALUE', 'Cannot write the body', [failure.toIssue()], failure.cause);
  }
}
