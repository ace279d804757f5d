import { nodesBelow, type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import { bodyFields, isBodyForm, isRequiredIn, type BodyForm } from '../body/body-forms.js';

/** The ways in which a view is sent: three for a response, and those of a body. Each is a type. */
export type Form = 'full' | 'keys' | 'noKeys' | BodyForm;

/** The endings of the types' names. Front ends import them, so they must not change. */
export const SUFFIXES: Readonly<Record<Form, string>> = {
  full: '',
  keys: 'Key',
  noKeys: 'WithoutKeys',
  whole: 'Input',
  partial: 'Partial',
  patch: 'Patch',
  create: 'New',
  nested: 'Nested',
};

/** The form of the views in an object's fields. */
export function formBelow(form: Form): Form {
  return form === 'patch' || form === 'create' ? 'nested' : form;
}

/** Whether `NoKeys` still sends the whole key, because the view names it. */
function showsKey({ fields }: ViewNode): boolean {
  return fields.every((field) => !field.isKey || (field.named && !field.node));
}

/** Replaces a form by a simpler one that has the same fields, so that both share one type. */
export function effectiveForm(nodes: readonly ViewNode[], form: Form): Form {
  if (nodes.every((node) => node.keysOnly)) return 'keys';
  if (form === 'keys') return 'full';
  if (form !== 'noKeys') return form;
  return nodes.flatMap((node) => [node, ...nodesBelow(node)]).every(showsKey) ? 'full' : form;
}

/** A field, and how it appears in one form of its view. */
export interface FormField {
  readonly owner: ViewNode;
  readonly field: FieldModel;
  readonly key: boolean;
  readonly optional: boolean;
}

function fieldModelsIn(form: Form, node: ViewNode): readonly FieldModel[] {
  if (isBodyForm(form)) return bodyFields(form, node);
  return form === 'noKeys' ? node.fields.filter((field) => field.named) : node.fields;
}

export function fieldsIn(form: Form, owner: ViewNode): FormField[] {
  const hasKey = form !== 'noKeys' || showsKey(owner);
  return fieldModelsIn(form, owner).map((field) => ({
    owner,
    field,
    key: hasKey && field.isKey,
    optional: isBodyForm(form) ? !isRequiredIn(form, field) : field.optional,
  }));
}
