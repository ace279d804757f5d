import { describe } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { branchesOf } from '../forms/branches.js';
import { coercing } from '../leaves/coercion.js';
import { BUILT_IN_SCALARS } from '../leaves/built-in-scalars.js';
import { JSON_SCALAR, type Scalar } from '../leaves/scalars.js';
import type { TypeOf } from './field-types.js';
import { declarationsOf, looksLikeView, type AbstractClass } from './metadata.js';
import type { ValueType, ViewNode } from './view-tree.js';

/** Returns the leaf type for a class that is not a view, or `undefined` if it is not supported. */
export type ClassLeaf = (type: AbstractClass) => Scalar | undefined;

/** What resolving the type of one field needs. */
export interface TypeContext {
  /** Returns the node of a registered view. Its fields may not have been analysed yet. */
  find(view: AbstractClass): ViewNode | undefined;
  readonly classLeaf: ClassLeaf;
  /** Whether this field sends only the keys of `target`. */
  isKeysOnly(target: ViewNode): boolean;
  report(problem: string): void;
}

/** Built-in classes that cannot be field types, because they do not say what they contain. */
const VAGUE_TYPES: unknown[] = [Object, Array, Map, Set, Function, Symbol, Promise];

export function notRegistered(view: AbstractClass): string {
  if (!looksLikeView(view) && hasKeys(view)) {
    return `${view.name} has a key, so it cannot be a leaf, and has no @Field. Use a view of it.`;
  }
  return `${view.name} is not registered. Add { provide: ${view.name}, useClass: <its domain class> } to views.`;
}

function hasKeys(type: AbstractClass): boolean {
  return declarationsOf(type, 'keys').size > 0;
}

/** Reports a problem. It returns a dummy type, so that the analysis can go on to find more. */
function refuse(problem: string, context: TypeContext): ValueType {
  context.report(problem);
  return { kind: 'scalar', scalar: JSON_SCALAR };
}

export function resolveThunk(type: unknown): unknown {
  // Unlike a class, an arrow function has no prototype.
  const isThunk = typeof type === 'function' && !type.prototype;
  return isThunk ? resolveThunk(type()) : type;
}

/** Resolves the first argument of `@Field()` or `@Key()`. */
export function resolveType(declared: unknown, context: TypeContext): ValueType {
  const type = resolveThunk(declared);
  const scalar = BUILT_IN_SCALARS.get(type);
  if (scalar) return { kind: 'scalar', scalar };
  if (Array.isArray(type) && type.length === 1) {
    return { kind: 'list', of: resolveType(type[0], context) };
  }
  if (isObject(type) && 'kind' in type && 'of' in type) {
    const { kind, of } = type as unknown as TypeOf<unknown>;
    if (kind === 'scalar') return { kind, scalar: of as Scalar };
    return { kind, of: resolveType(of, context) };
  }
  if (typeof type !== 'function' || VAGUE_TYPES.includes(type)) {
    const fix =
      'Use () => Class for a circular import, or [type], enumOf(), mapOf(), setOf() or Json.';
    return refuse(`${describe(type)} is not a field type. ${fix}`, context);
  }
  return resolveClass(type as AbstractClass, context);
}

/** A registered class is a nested view. Any other class is a value object. */
function resolveClass(type: AbstractClass, context: TypeContext): ValueType {
  const node = context.find(type);
  if (node) return resolveEdge(node, context);
  if (hasKeys(type) || looksLikeView(type)) return refuse(notRegistered(type), context);
  const scalar = context.classLeaf(type);
  if (scalar) return { kind: 'scalar', scalar };
  const fix = 'Make it a keyless view or a leaf(), or use createDtoKit()';
  return refuse(
    `${type.name} is a value object, which createConverter() leaves out. ${fix}.`,
    context,
  );
}

function resolveEdge(node: ViewNode, context: TypeContext): ValueType {
  if (!context.isKeysOnly(node)) return { kind: 'view', node };
  const keyless = branchesOf(node).find(({ domain }) => !hasKeys(domain));
  if (!keyless) return { kind: 'view', node: node.stub };
  const fix = "Add a @Key to it, or follow: 'full' to the field.";
  return refuse(
    `this edge carries only keys, and ${keyless.domain.name} has none. ${fix}`,
    context,
  );
}

/** Applies `coerce` to a leaf type, or to the items of a collection. */
export function withCoercion(type: ValueType, isKey: boolean, context: TypeContext): ValueType {
  if (type.kind === 'view') {
    return refuse("coerce is for leaves. Put it on that view's fields or keys.", context);
  }
  if (type.kind === 'scalar') return { kind: 'scalar', scalar: coercing(type.scalar, isKey) };
  return { kind: type.kind, of: withCoercion(type.of, isKey, context) };
}
