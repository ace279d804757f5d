// Not the converter's writer: a body may lack keys and required fields, and the writer's handling
// of ORMs and of copies would be a third of a page's download.
import { branchOf } from '../../model/forms/branches.js';
import { isComplete, isPlaceholder, keyAtoms } from '../../model/identity/identity-map.js';
import { writeCollection } from '../../model/leaves/collections.js';
import type { ValueType, ViewNode } from '../../model/views/view-tree.js';
import { issuesError } from '../../support/errors.js';
import { isObject, MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { atStep, mismatch, tooDeep, within } from '../../support/mismatch.js';

/** @param open The objects that are being written, from the outermost in. */
function writeValue(type: ValueType, value: unknown, open: readonly UnknownRecord[]): unknown {
  if (type.kind === 'scalar') return type.scalar.write(value, MAX_DEPTH);
  if (type.kind === 'view') return writeObject(type.node, value, open);
  return writeCollection(type.kind, value, MAX_DEPTH, (item, step) =>
    atStep(step, () => writeValue(type.of, item, open)),
  );
}

/** Whether a nested object only stands for its entity. */
function isReference(
  node: ViewNode,
  object: UnknownRecord,
  open: readonly UnknownRecord[],
): boolean {
  if (open.length === 0 || !isComplete(keyAtoms(node, object))) return false;
  if (isPlaceholder(object) || open.includes(object)) return true;
  const others = node.fields.filter((field) => !field.isKey);
  const isKeyAlone = others.every(({ name }) => object[name] === undefined);
  return isKeyAlone && others.some((field) => field.required);
}

function writeObject(
  declared: ViewNode,
  object: unknown,
  open: readonly UnknownRecord[],
): UnknownRecord {
  if (!isObject(object)) mismatch('an object', object);
  if (open.length >= MAX_DEPTH) tooDeep();
  const branch = branchOf(declared, object);
  const node = isReference(branch, object, open) ? branch.stub : branch;
  const inside = [...open, object];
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

/** The JSON of a body: the view's fields that the value has. What it lacks is the server's to refuse. */
export function requestBody(type: ValueType, value: unknown): unknown {
  try {
    return writeValue(type, value, []);
  } catch (error) {
    const wrong = within(error);
    throw issuesError('INVALID_VALUE', 'Cannot write the body', [wrong.toIssue()], wrong.cause);
  }
}
