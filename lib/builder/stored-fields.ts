// Turns what a view needs from storage (see `selection.ts`) into the fields that the builder fills.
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
import { needsOf, readersId, type Need, type NeededPath, type Readers } from './selection.js';

export interface StoredField extends FieldModel {
  /**
   * On a relation that only `needs` names: the paths to read in it. Absent if all of it is read.
   */
  readonly members?: Readers;
}

/** A node with extra properties that a parent's computed field needs. It keeps the node's id. */
interface NeededNode extends ViewNode {
  readonly paths?: readonly NeededPath[];
}

function fingerprint(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  try {
    return JSON.stringify(value, (_, it: unknown) => (typeof it === 'bigint' ? String(it) : it));
  } catch {
    // An object with a cycle cannot be serialised, so it is compared by identity.
    return value;
  }
}

/** The type of a needed property that has no `@Field`. Its value is not converted. */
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

/**
 * Returns the type of a needed property, if the domain class declares a leaf or a collection of
 * leaves.
 */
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

function neededField(node: ViewNode, { property, whole, below }: Need): StoredField {
  const declared = declarationsOf(node.domain, 'fields').get(property)?.type;
  const field = leafField(property, resolveThunk(declared), neededType(declared));
  return { ...field, nullable: true, required: false, members: whole ? undefined : below };
}

/** A count is computed, but a query can return it like a column. */
function isFilled({ computed, count }: FieldModel): boolean {
  return !computed || count !== undefined;
}

/**
 * Prepares a count for the builder. If the view also has the collection, the count is optional,
 * since the writer can count the items. If nothing fills the collection, a constructor's
 * `comments = []` must not be mistaken for a count of 0.
 */
function asStored(node: ViewNode, field: FieldModel, needs: readonly Need[]): FieldModel {
  const { count } = field;
  if (!count) return field;
  const stored = { ...field, fallback: undefined };
  if (node.fields.some((it) => it.stored === count && !it.computed)) {
    return { ...stored, optional: true, required: false };
  }
  const isNeeded = needs.some((need) => need.property === count);
  return isNeeded || storageOf(node.domain, count).getter
    ? stored
    : { ...stored, unloadsWith: count };
}

/** Whether the view already loads a needed path. */
function covers(node: ViewNode, [property, ...rest]: readonly string[]): boolean {
  const field = node.fields.find((it) => it.stored === property && isFilled(it));
  if (!field) return false;
  return rest.length === 0 || !field.node || covers(field.node, rest);
}

const variantsOf = perNode(() => new Map<string, NeededNode>());

/** Returns a variant of `node` that also loads these paths, or `node` if it already does. */
function withPaths(node: ViewNode, wanted: readonly NeededPath[]): ViewNode {
  const paths = wanted.filter(({ steps }) => !covers(node, steps));
  if (paths.length === 0) return node;
  const variants = variantsOf(node);
  const id = readersId({ nodes: [], paths });
  if (!variants.has(id)) {
    const branches = node.choice?.branches.map((branch) => withPaths(branch, paths) as BranchNode);
    const choice = node.choice && { ...node.choice, branches: branches! };
    variants.set(id, { ...node, paths, choice });
  }
  return variants.get(id)!;
}

function leadingTo(type: ValueType, node: ViewNode): ValueType {
  return 'of' in type ? { kind: type.kind, of: leadingTo(type.of, node) } : { kind: 'view', node };
}

function passNeedsOn(field: FieldModel, needs: readonly Need[]): FieldModel {
  if (!field.node) return field;
  const { below } = needs.find(({ property }) => property === field.stored)!;
  const node = withPaths(field.node, below.paths);
  return node === field.node ? field : { ...field, node, type: leadingTo(field.type, node) };
}

function byName(a: FieldModel, b: FieldModel): number {
  const rank = ({ name }: FieldModel): string => `${name.toLowerCase()}\0${name}`;
  return rank(a) < rank(b) ? -1 : 1;
}

/**
 * Returns the fields that the builder fills: keys, then leaves, then nested views. A `oneOf()` has
 * only the property that selects its branch.
 */
export const storedFields = perNode((node: NeededNode): readonly StoredField[] => {
  if (node.choice) return [leafField(node.choice.property, String, AS_IT_COMES)];
  const needs = needsOf({ nodes: [node], paths: node.paths ?? [] });
  const own = node.fields
    .filter(isFilled)
    .map((it) => passNeedsOn(asStored(node, it, needs), needs));
  const isOwn = (property: string): boolean =>
    property === node.tag?.stored ||
    own.some(({ stored, name }) => property === stored || property === name);
  const needed = needs
    .filter(({ property }) => !isOwn(property) && !storageOf(node.domain, property).getter)
    .map((need) => neededField(node, need));
  const others = own.filter((field) => !field.isKey);
  return [
    ...own.filter((field) => field.isKey),
    ...[...others.filter((field) => !field.node), ...needed].sort(byName),
    ...others.filter((field) => field.node),
  ];
});

/**
 * Whether a field of `owner` nests the same view again, or the `oneOf()` that it is a branch of.
 */
export function leadsBack(owner: ViewNode, child: ViewNode | undefined): boolean {
  return child !== undefined && (child.id === owner.id || child.id === owner.tag?.parent.id);
}

/**
 * Lists each stored field with the node that has it. A `oneOf()` includes those of its branches.
 */
export function fieldsWithOwners(node: ViewNode): { owner: ViewNode; field: StoredField }[] {
  const owners = [node, ...(node.choice?.branches ?? [])];
  return owners.flatMap((owner) => storedFields(owner).map((field) => ({ owner, field })));
}
