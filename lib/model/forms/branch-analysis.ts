import { MAX_DEPTH, type UnknownRecord } from '../../support/json.js';
import { storageOf, type AnalysisContext } from '../views/analysis.js';
import type { MutableNode, Tag, ViewNode } from '../views/view-tree.js';
import { assignTag } from './branches.js';

/** A branch that cannot be completed until the fields of its view have been analysed. */
export interface PendingBranch {
  readonly branch: MutableNode;
  readonly base: ViewNode;
  readonly parent: ViewNode;
  readonly label: string;
}

/**
 * Returns the tag's value in objects and in JSON. If the view declares the property as a field, the
 * label is converted to that field's type, such as an enum or a number.
 */
function spellings(
  { base, parent, label }: PendingBranch,
  context: AnalysisContext,
): Pick<Tag, 'value' | 'json'> {
  const field = base.fields.find(({ name }) => name === parent.choice!.property);
  if (!field) return { value: label, json: label };
  try {
    if (field.type.kind === 'scalar' && !field.compute) {
      const value = field.type.scalar.fromRow(label);
      const json = field.type.scalar.write(value, MAX_DEPTH);
      if (typeof value !== 'object' && typeof json !== 'object') return { value, json };
    }
  } catch {
    // Reported below.
  }
  context.report(
    `${base.name}.${field.name}: oneOf() gives it the value ${label}. Make it a String, Number, Boolean or enum that has this value, without compute.`,
  );
  return { value: label, json: label };
}

/** Gives a branch its tag and the fields of its view. Call it after that view has been analysed. */
export function analyseBranch(pending: PendingBranch, context: AnalysisContext): void {
  const { branch, base, parent, label } = pending;
  const name = parent.choice!.property;
  const { stored, getter } = storageOf(base.domain, name);
  const tag: Tag = {
    parent,
    name,
    stored,
    label,
    assigned: !getter,
    ...spellings(pending, context),
  };

  function create(): object {
    const object = base.create();
    assignTag(branch, object as UnknownRecord);
    return object;
  }

  // The tag replaces the view's own field of that name, unless that field is a key.
  const fields = base.fields.filter((field) => field.name !== name || field.isKey);
  const shared = { tag, create, keyParts: base.keyParts };
  Object.assign(branch, shared, { fields });
  Object.assign(branch.stub, shared, { fields: base.stub.fields });
}
