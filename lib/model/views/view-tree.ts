import type { UnknownRecord } from '../../support/json.js';
import type { AbstractClass } from './metadata.js';
import type { Scalar } from '../leaves/scalars.js';

/** A view bound to its domain class. */
export interface ViewBinding {
  readonly view: AbstractClass;
  readonly domain: AbstractClass;
  /** Makes a new domain object, synchronously. */
  readonly create: () => object;
}

/**
 * The result of analysing a view. The builder, the converter and OpenAPI read this tree, and never
 * the decorators. A field that leads to another node is called an edge.
 */
export interface ViewNode extends ViewBinding {
  readonly name: string;
  /** Unique within a registry, and counted from 0, so that it can be used as an array index. */
  readonly id: number;
  /** Keys, then leaves, then nodes; each group by name, ignoring case. */
  readonly fields: readonly FieldModel[];
  /** The leaves of the key. A key that is a view is flattened. Empty if the class has no key. */
  readonly keyParts: readonly KeyPart[];
  /** Whether this node is the stub of a view, which has only the key fields. */
  readonly keysOnly: boolean;
  /** The stub of this view. A stub points at itself. Its fields match this node's first fields. */
  readonly stub: ViewNode;
  /**
   * Set on a `oneOf()`. That node has no fields or keys, since each object uses one of its
   * branches.
   */
  readonly choice?: Choice;
  /** Set on a branch of a `oneOf()`, and on the branch's stub. */
  readonly tag?: Tag;
  /** Set on the variant that `NoKeys` writes, which has only the fields that the view names. */
  readonly hidesKeys?: boolean;
}

/** A node during its analysis. Views refer to each other, so nodes exist before their fields do. */
export type MutableNode = { -readonly [K in keyof ViewNode]: ViewNode[K] };

export interface Choice {
  readonly property: string;
  /** In the stub of a `oneOf()`, these are stubs too. */
  readonly branches: readonly BranchNode[];
}

/** A view as a branch of a `oneOf()`. It has its own id, and its `create` also sets the tag. */
export type BranchNode = ViewNode & { readonly tag: Tag };

/**
 * The property that names the branch of a `oneOf()`. It is in `fields` only if it is also a key.
 */
export interface Tag {
  /** The `oneOf()`. */
  readonly parent: ViewNode;
  readonly name: string;
  readonly stored: string;
  /** The branch's name in the call of `oneOf()`. */
  readonly label: string;
  /**
   * The property's value in objects, and then in JSON. Both equal `label`, unless the view gives
   * the property another type.
   */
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
  /** The nested view, also inside lists, sets and maps. A leaf has none. */
  readonly node?: ViewNode;
  readonly isKey: boolean;
  readonly nullable: boolean;
  readonly optional: boolean;
  /** Declared neither nullable nor optional, so it must be loaded. */
  readonly required: boolean;
  /** Whether the view declares it with `@Field`. It is false only for a key that the view omits. */
  readonly named: boolean;
  /**
   * Whether it has `compute` or `count`, or is a getter with no setter. Such a field is not stored,
   * and a request body cannot set it.
   */
  readonly computed: boolean;
  /** Whether the reader sets the property. If not, the reader skips the field. */
  readonly assigned: boolean;
  /** Computes the value when writing, from the domain object and the `context` option. */
  readonly compute?: (source: UnknownRecord, context: unknown) => unknown;
  /** What `compute` or the getter reads, as declared. */
  readonly needs?: readonly string[];
  /** The stored property of the collection whose items this field counts. */
  readonly count?: string;
  /**
   * On a count whose collection is never loaded: that collection. It is cleared with this field, so
   * that a default such as `comments = []` is not counted as 0.
   */
  readonly unloadsWith?: string;
  /**
   * Reads an alias or a computed value from a plain object, which lacks the domain class's getter.
   */
  readonly fallback?: (source: UnknownRecord) => unknown;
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
export function valueOf(field: FieldModel, source: UnknownRecord): unknown {
  const value = source[field.stored];
  return value === undefined ? field.fallback?.(source) : value;
}

/** Sets a field to "not loaded", so that a constructor's default is not mistaken for data. */
export function unload(field: FieldModel, object: UnknownRecord): void {
  if (field.assigned && object[field.stored] !== undefined) object[field.stored] = undefined;
  const other = field.unloadsWith;
  if (other !== undefined && object[other] !== undefined) object[other] = undefined;
}

/**
 * Returns every node that is nested in `root`, at any depth. That includes `root` only in a cycle.
 */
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

/** Returns the view in a type, also inside lists, sets and maps. */
export function nodeUnder(type: ValueType): ViewNode | undefined {
  if (type.kind === 'scalar') return undefined;
  return type.kind === 'view' ? type.node : nodeUnder(type.of);
}

export function isKeyed(node: ViewNode): boolean {
  return node.keyParts.length > 0;
}

/** Caches the result of `derive` for each node, for as long as the node lives. */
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
