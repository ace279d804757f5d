// What the builder fills: a view's fields without the computed ones, and what those need instead.
import { primitiveScalar } from '../model/leaves/instances/primitive-scalar.js';
import type { Scalar } from '../model/leaves/scalars.js';
import { storageOf } from '../model/views/analysis.js';
import { declarationsOf } from '../model/views/metadata.js';
import { resolveThunk, resolveType } from '../model/views/type-resolution.js';
import {
  perNode,
  type BranchNode,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../model/views/view-tree.js';
import type { JsonValue } from '../support/json.js';

export interface StoredField extends FieldModel {
  /** On a needed property that no view describes: the paths inside it that are read, if only some. */
  readonly members?: readonly string[];
}

/** A node with properties that a computed field further up needs of it. It keeps its id. */
interface NeededNode extends ViewNode {
  readonly needs?: readonly string[];
}

function fingerprint(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  try {
    return JSON.stringify(value, (_, it: unknown) => (typeof it === 'bigint' ? String(it) : it));
  } catch {
    // An object on a cycle equals only itself.
    return value;
  }
}

/** The type of a property that is never written, and is taken as it comes. */
const UNTYPED: Scalar = {
  typeName: 'unknown',
  opaque: true,
  schema: {},
  write: (value) => value as JsonValue,
  read: (json) => json,
  fromRow: (cell) => cell,
  atom: fingerprint,
};

const AS_IT_COMES: ValueType = { kind: 'scalar', scalar: UNTYPED };

/** The type that a domain class declares for a need, if that is a leaf or a collection of leaves. */
function neededType(declared: unknown): ValueType {
  let isLeaf = true;
  const type = resolveType(declared, {
    find: () => undefined,
    classLeaf: primitiveScalar,
    isKeysOnly: () => false,
    report() {
      isLeaf = false;
    },
  });
  return isLeaf ? type : AS_IT_COMES;
}

function leafField(name: string, nominalType: unknown, type: ValueType): FieldModel {
  return {
    name,
    stored: name,
    type,
    nominalType,
    isKey: false,
    nullable: false,
    optional: false,
    required: true,
    named: false,
    computed: false,
    assigned: true,
  };
}

/** What the needs ask for inside one property: `name` for `author.name`. */
export function needsInside(needs: readonly string[], property: string): string[] {
  const start = `${property}.`;
  return needs.filter((need) => need.startsWith(start)).map((need) => need.slice(start.length));
}

function neededField(node: ViewNode, property: string, needs: readonly string[]): StoredField {
  const declared = declarationsOf(node.domain, 'fields').get(property)?.type;
  const field = leafField(property, resolveThunk(declared), neededType(declared));
  const members = needs.includes(property) ? undefined : needsInside(needs, property);
  return { ...field, nullable: true, required: false, members };
}

/** Storage can give a count, as it gives a column. */
function isFilled({ computed, count }: FieldModel): boolean {
  return !computed || count !== undefined;
}

/**
 * A count need not come from storage if the view has its collection, which the writer then counts.
 * If nothing fills the collection, a constructor's `comments = []` must not pass for a count of 0.
 */
function asStored(node: ViewNode, field: FieldModel, needs: readonly string[]): FieldModel {
  const { count } = field;
  if (!count) return field;
  const stored = { ...field, fallback: undefined };
  if (node.fields.some((it) => it.stored === count && !it.computed)) {
    return { ...stored, optional: true, required: false };
  }
  const isNeeded = needs.some((need) => need.split('.')[0] === count);
  return isNeeded || storageOf(node.domain, count).getter
    ? stored
    : { ...stored, unloadsWith: count };
}

/** Whether a node has a need loaded anyway. */
function covers(node: ViewNode, need: string): boolean {
  const [property, ...rest] = need.split('.');
  const field = node.fields.find((it) => it.stored === property && isFilled(it));
  if (!field) return false;
  return rest.length === 0 || !field.node || covers(field.node, rest.join('.'));
}

const variantsOf = perNode(() => new Map<string, NeededNode>());

function withNeeds(node: ViewNode, wanted: readonly string[]): ViewNode {
  const needs = [...new Set(wanted)].filter((need) => !covers(node, need)).sort();
  if (needs.length === 0) return node;
  const variants = variantsOf(node);
  const id = needs.join();
  if (!variants.has(id)) {
    const branches = node.choice?.branches.map((branch) => withNeeds(branch, needs) as BranchNode);
    const choice = node.choice && { ...node.choice, branches: branches! };
    variants.set(id, { ...node, needs, choice });
  }
  return variants.get(id)!;
}

function leadingTo(type: ValueType, node: ViewNode): ValueType {
  return 'of' in type ? { kind: type.kind, of: leadingTo(type.of, node) } : { kind: 'view', node };
}

function passNeedsOn(field: FieldModel, needs: readonly string[]): FieldModel {
  if (!field.node) return field;
  const node = withNeeds(field.node, needsInside(needs, field.stored));
  return node === field.node ? field : { ...field, node, type: leadingTo(field.type, node) };
}

function byName(a: FieldModel, b: FieldModel): number {
  const rank = ({ name }: FieldModel): string => `${name.toLowerCase()}\0${name}`;
  return rank(a) < rank(b) ? -1 : 1;
}

/**
 * The fields that the builder fills: keys, then leaves, then nodes. A `oneOf()` has only the
 * property that picks its branch.
 */
export const storedFields = perNode((node: NeededNode): readonly StoredField[] => {
  if (node.choice) return [leafField(node.choice.property, String, AS_IT_COMES)];
  const needs = [...(node.needs ?? []), ...node.fields.flatMap((field) => field.needs ?? [])];
  const own = node.fields
    .filter(isFilled)
    .map((it) => passNeedsOn(asStored(node, it, needs), needs));
  const needed = [...new Set(needs.map((need) => need.split('.')[0]))]
    .filter((property) => !own.some(({ stored, name }) => [stored, name].includes(property)))
    .filter((property) => property !== node.tag?.stored && !storageOf(node.domain, property).getter)
    .map((property) => neededField(node, property, needs));
  const others = own.filter((field) => !field.isKey);
  return [
    ...own.filter((field) => field.isKey),
    ...[...others.filter((field) => !field.node), ...needed].sort(byName),
    ...others.filter((field) => field.node),
  ];
});

/** Whether an edge leads to the view that it starts from, or to the `oneOf()` of that branch. */
export function leadsBack(owner: ViewNode, child: ViewNode | undefined): boolean {
  return child !== undefined && (child.id === owner.id || child.id === owner.tag?.parent.id);
}

/** Each stored field with the node that has it. Those of a `oneOf()` include its branches'. */
export function fieldsWithOwners(node: ViewNode): { owner: ViewNode; field: StoredField }[] {
  const owners = [node, ...(node.choice?.branches ?? [])];
  return owners.flatMap((owner) => storedFields(owner).map((field) => ({ owner, field })));
}
