import { branchesOf } from '../../model/forms/branches.js';
import { isKeyed, type ViewNode } from '../../model/views/view-tree.js';
import { bodyFields, isRequiredIn } from '../body/body-forms.js';
import type { Schema, ViewSchemas } from './view-schemas.js';

/** The endings of the schemas' names. Users' code is generated from them, so they must not change. */
const SUFFIXES = { create: 'Create', patch: 'Patch', nested: 'Input' };

/** An entity's key alone, which refers to that entity. */
function referenceSchema(schemas: ViewSchemas, node: ViewNode): Schema {
  return schemas.namedForm(node.stub, 'Reference', () => {
    const keys = bodyFields('whole', node).filter((field) => field.isKey);
    return schemas.object(
      node,
      keys,
      () => true,
      (child) => nestedOrReference(schemas, child),
    );
  });
}

function nestedOrReference(schemas: ViewSchemas, node: ViewNode): Schema {
  const references = branchesOf(node)
    .filter(isKeyed)
    .map((it) => referenceSchema(schemas, it));
  const nested = node.keysOnly ? [] : [bodySchema(schemas, node, 'nested')];
  return schemas.anyOf([...nested, ...references]);
}

/** The schema of an object in a body that has a `mode`. */
export function bodySchema(
  schemas: ViewSchemas,
  node: ViewNode,
  form: keyof typeof SUFFIXES,
): Schema {
  const suffix = SUFFIXES[form];
  if (node.choice) {
    return schemas.union(node, suffix, (branch) => bodySchema(schemas, branch, form));
  }
  return schemas.namedForm(node, suffix, () =>
    schemas.object(
      node,
      bodyFields(form, node),
      (field) => isRequiredIn(form, field),
      (child) => nestedOrReference(schemas, child),
    ),
  );
}
