import type { FieldModel, ViewNode } from '../../../model/views/view-tree.js';
import { mayLack, type CheckRules } from '../plain-checker.js';

/** Hands the document over to the plain reader, which reads it or reports what is wrong. */
export function giveUp(): never {
  throw new SyntaxError();
}

/** Gives up unless the input may lack a field. */
export function allowAbsence(node: ViewNode, field: FieldModel, rules: CheckRules): void {
  if (!mayLack(node, field, rules)) giveUp();
}

/** Makes a draft with no values. Copying it is the fastest way to get an array of that size. */
export function emptyDraft(node: ViewNode): unknown[] {
  return [node, ...node.fields.map(() => undefined)];
}
