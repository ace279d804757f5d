import type { Bag } from '../../support/json.js';
import type { AbstractClass } from './metadata.js';
import type { Scalar } from '../leaves/scalars.js';

/** A view bound to its domain class. */
export interface ViewBinding {
  readonly view: AbstractClass;
  readonly domain: AbstractClass;
  /** Makes a new domain object, synchronously. */
  readonly create: () => object;
}

/** A view, analysed once. The builder, the converter and OpenAPI read only this. */
export interface ViewNode extends ViewBinding {
  readonly name: string;
  /** Unique within a registry, from 0: an index into per-document tables. */
  readonly id: number;
  /** Keys, then leaves, then nodes; each group by name, ignoring case. */
  readonly fields: readonly FieldModel[];
  /** The key, flattened through keys that are views. Empty for a keyless class. */
  readonly keyParts: readonly KeyPart[];
  /** Whether this is the form of a view that carries only its keys. */
  readonly keysOnly: boolean;
  /** That form: the node itself when `keysOnly`. Its fields line up with this node's first ones. */
  readonly stub: ViewNode;
  /** Set on a `oneOf()`. Such a node has no fields or keys itself: each object is of one branch. */
  readonly choice?: Choice;
  /** Set on a branch of a `oneOf()`, and on its keys-only form. */
  readonly tag?: Tag;
  /** Set on the form that `NoKeys` writes. It has only the fields that the view names. */
  readonly hidesKeys?: boolean;
}

/** A node during its analysis. Views refer to each other, so nodes exist before their fields do. */
export type MutableNode = { -readonly [K in keyof ViewNode]: ViewNode[K] };

export interface Choice {
  readonly property: string;
  /** In the keys-only form of a `oneOf()`, these are keys-only too. */
  readonly branches: readonly BranchNode[];
}

/** A view as a branch. It has an id of its own, and its `create` assigns the tag. */
export type BranchNode = ViewNode & { readonly tag: Tag };

/** The property that tells a branch from the others. It is among `fields` only if it is a key. */
export interface Tag {
  /** The `oneOf()`. */
  readonly parent: ViewNode;
  readonly name: string;
  readonly stored: string;
  /** The branch's name in the call of `oneOf()`. */
  readonly label: string;
  /** In objects, and in JSON. Both are `label`, unless the view gives the property another type. */
  readonly value: unknown;
  readonly json: string | number | boolean;
  /** False if the domain class has a getter and no setter for it. */
  readonly assigned: boolean;
}

export interface FieldModel {
  /** The name in the view, in paths and on the wire. */
  readonly name: string;
  /** The property of the domain object that holds the value. */
  readonly stored: string;
  readonly type: ValueType;
  /** The type as declared, with an outer `() =>` resolved. */
  readonly nominalType: unknown;
  /** The view at the end of this edge, under any lists, sets and maps. Absent on a leaf. */
  readonly node?: ViewNode;
  readonly isKey: boolean;
  readonly nullable: boolean;
  readonly optional: boolean;
  /** Declared neither nullable nor optional, so it must be loaded. */
  readonly required: boolean;
  /** Whether the view names it. Only a key may be there without that. */
  readonly named: boolean;
  /** Not stored, and read-only in a body: it has `compute` or `count`, or is a getter with no setter. */
  readonly computed: boolean;
  /** Whether the reader sets it. It passes over the others. */
  readonly assigned: boolean;
  /** Gives the value when writing, from the source and the write option `context`. */
  readonly compute?: (source: Bag, context: unknown) => unknown;
  /** What `compute` or the getter reads, as declared. */
  readonly needs?: readonly string[];
  /** The stored property of the collection whose items this field counts. */
  readonly count?: string;
  /** A property that nothing fills, and whose default must not be taken for this field's value. */
  readonly unloadsWith?: string;
  /** Gets an alias or a computed value from a source that lacks the domain class's getter. */
  readonly fallback?: (source: Bag) => unknown;
}

export type ValueType =
  | { readonly kind: 'scalar'; readonly scalar: Scalar }
  | { readonly kind: 'view'; readonly node: ViewNode }
  | { readonly kind: 'list' | 'set' | 'map'; readonly of: ValueType };

export interface KeyPart {
  /** The key fields that lead from an entity to this value. */
  readonly route: readonly FieldModel[];
  readonly scalar: Scalar;
}

/** The value of a field in a domain object or in a plain one. */
export function valueOf(field: FieldModel, source: Bag): unknown {
  const value = source[field.stored];
  return value === undefined ? field.fallback?.(source) : value;
}

/** Makes a field "not loaded", so that a constructor's default does not pass for a value. */
export function unload(field: FieldModel, object: Bag): void {
  if (field.assigned && object[field.stored] !== undefined) object[field.stored] = undefined;
  const other = field.unloadsWith;
  if (other !== undefined && object[other] !== undefined) object[other] = undefined;
}

/** Every node that can be reached from `root` over one or more edges or branches. */
export function nodesBelow(root: ViewNode): Set<ViewNode> {
  const found = new Set<ViewNode>();
  function visitBelow({ choice, fields }: ViewNode): void {
    for (const node of choice?.branches ?? fields.map((field) => field.node)) {
      if (!node || found.has(node)) continue;
      found.add(node);
      visitBelow(node);
    }
  }
  visitBelow(root);
  return found;
}

/** The view at the end of a type, under any lists, sets and maps. */
export function nodeUnder(type: ValueType): ViewNode | undefined {
  if (type.kind === 'scalar') return undefined;
  return type.kind === 'view' ? type.node : nodeUnder(type.of);
}

export function isKeyed(node: ViewNode): boolean {
  return node.keyParts.length > 0;
}

/** Remembers what was derived from a node, for as long as the node lives. */
export function perNode<T>(derive: (node: ViewNode) => T): (node: ViewNode) => T {
  const known = new WeakMap<ViewNode, T>();
  return (node) => {
    let derived = known.get(node);
    if (derived === undefined) {
      derived = derive(node);
      known.set(node, derived);
    }
    return derived;
  };
}
