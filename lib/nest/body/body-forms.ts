// Which fields each form of a request body has. OpenAPI and the generated client both read this.
import type { FieldModel, ViewNode } from '../../model/views/view-tree.js';
import type { DtoBodyOptions } from './dto-body.options.js';

interface FieldRules {
  has(field: FieldModel): boolean;
  requires(field: FieldModel): boolean;
}

const BODY_FORMS = {
  /** A body with no options, at any depth. */
  whole: { has: () => true, requires: (field) => field.required },
  /** A body with `partial: true`, at any depth. */
  partial: { has: () => true, requires: () => false },
  /** The root of a body with `mode: 'create'`. */
  create: { has: (field) => !field.isKey, requires: (field) => field.required },
  /** The root of a body with `mode: 'patch'`. */
  patch: { has: (field) => !field.isKey, requires: () => false },
  /** An object below the root of a body with a mode. If it has no key, it is a new entity. */
  nested: { has: () => true, requires: (field) => field.required && !field.isKey },
} satisfies Record<string, FieldRules>;

export type BodyForm = keyof typeof BODY_FORMS;

export function isBodyForm(form: string): form is BodyForm {
  return Object.hasOwn(BODY_FORMS, form);
}

export function bodyFormOf({ mode, partial }: DtoBodyOptions): BodyForm {
  return mode ?? (partial ? 'partial' : 'whole');
}

/** No body has a field that the server computes. */
export function bodyFields(form: BodyForm, node: ViewNode): FieldModel[] {
  return node.fields.filter((field) => !field.computed && BODY_FORMS[form].has(field));
}

export function isRequiredIn(form: BodyForm, field: FieldModel): boolean {
  return BODY_FORMS[form].requires(field);
}
