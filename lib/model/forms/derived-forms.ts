// Variants of a whole view tree. The writers and readers treat a variant like any other view, so
// they need no extra checks for it. A variant's node keeps the id of the original, which is safe
// because no document uses both.
import { DtoKitError } from '../../support/errors.js';
import {
  nodesBelow,
  perNode,
  type BranchNode,
  type FieldModel,
  type MutableNode,
  type ValueType,
  type ViewNode,
} from '../views/view-tree.js';

/** Returns a function that makes the variant of a node, by applying `change` at every depth. */
function variant(change: (node: ViewNode) => Partial<ViewNode>): (node: ViewNode) => ViewNode {
  const known = new WeakMap<ViewNode, ViewNode>();

  function deriveType(type: ValueType): ValueType {
    if (type.kind === 'scalar') return type;
    if (type.kind === 'view') return { kind: 'view', node: derive(type.node) };
    return { kind: type.kind, of: deriveType(type.of) };
  }

  function deriveField(field: FieldModel): FieldModel {
    return field.node
      ? { ...field, type: deriveType(field.type), node: derive(field.node) }
      : field;
  }

  function derive(node: ViewNode): ViewNode {
    if (known.has(node)) return known.get(node)!;
    // It is cached before its fields are derived, since they may lead back to it.
    const form: MutableNode = { ...node, ...change(node) };
    known.set(node, form);
    form.stub = derive(node.stub);
    form.fields = form.fields.map(deriveField);
    if (node.choice) {
      form.choice = { ...node.choice, branches: node.choice.branches.map(derive) as BranchNode[] };
    }
    return form;
  }

  return derive;
}

function fieldsFrom(root: ViewNode): FieldModel[] {
  return [root, ...nodesBelow(root)].flatMap((node) => node.fields);
}

const keyless = variant((node) => ({
  fields: node.fields.filter((field) => field.named),
  keyParts: [],
  hidesKeys: true,
}));

/** The variant that `KeysProcessing.NoKeys` writes. It throws if a field sends only keys. */
export const withoutKeys = perNode((root) => {
  const form = keyless(root);
  for (const node of [form, ...nodesBelow(form)]) {
    const edge = node.fields.find((field) => field.node?.keysOnly);
    if (!edge) continue;
    throw new DtoKitError(
      'INVALID_ARGUMENT',
      `NoKeys cannot write ${node.name}.${edge.name}, which carries only keys. Give the field follow: 'full', or a view that names the key as a @Field.`,
    );
  }
  return form;
});

function isServerValue({ compute, count }: FieldModel): boolean {
  return compute !== undefined || count !== undefined;
}

const computeIgnored = variant((node) => ({
  fields: node.fields.map((field) =>
    isServerValue(field) ? { ...field, assigned: false } : field,
  ),
}));

const computeDropped = variant((node) => ({
  fields: node.fields.filter((field) => !isServerValue(field)),
}));

const hasCompute = perNode((root) => fieldsFrom(root).some(isServerValue));

/** The variant for reading a request body. A client must not set what the server computes. */
export function asReceivedBody(node: ViewNode): ViewNode {
  return hasCompute(node) ? computeIgnored(node) : node;
}

/** The variant for writing a request body. A client does not have the data to compute fields. */
export function asSentBody(node: ViewNode): ViewNode {
  return hasCompute(node) ? computeDropped(node) : node;
}
