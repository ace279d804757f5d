// Variants of a whole view tree. The writers and readers run on them unchanged, so a variant costs
// the other views nothing. A derived node keeps the id of its origin: no document mixes the two.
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

/** A function that gives the variant of a node. `change` alters each node that can be reached. */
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
    // Known before its fields are, since they may lead back to it.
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

/** The form that `KeysProcessing.NoKeys` writes. It throws if the view has a keys-only edge. */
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

/** The form for reading a request body. A client must not set what the server computes. */
export function asReceivedBody(node: ViewNode): ViewNode {
  return hasCompute(node) ? computeIgnored(node) : node;
}

/** The form for writing a request body. A client has neither the context nor the stored data. */
export function asSentBody(node: ViewNode): ViewNode {
  return hasCompute(node) ? computeDropped(node) : node;
}
