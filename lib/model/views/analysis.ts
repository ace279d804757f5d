import { asInstance, isPlainObject, type UnknownRecord } from '../../support/json.js';
import { JSON_SCALAR } from '../leaves/scalars.js';
import { declarationsOf, isReserved, type AbstractClass, type Declaration } from './metadata.js';
import { descriptorOf, loadedSize } from './orm-values.js';
import {
  resolveThunk,
  resolveType,
  withCoercion,
  type ClassLeaf,
  type TypeContext,
} from './type-resolution.js';
import { nodeUnder, type FieldModel, type KeyPart, type ViewNode } from './view-tree.js';

/** What the analysis of one view needs from the registry. */
export interface AnalysisContext {
  /** Returns the node of a registered view. Its fields may not have been analysed yet. */
  find(view: AbstractClass): ViewNode | undefined;
  readonly classLeaf: ClassLeaf;
  report(problem: string): void;
}

/**
 * Finds the property of the domain class that stores a field. `getter` is set if that property is
 * read-only.
 */
export function storageOf(
  domain: AbstractClass,
  name: string,
): { stored: string; getter?: () => unknown } {
  const alias = declarationsOf(domain, 'aliases').get(name)?.type as string | undefined;
  const stored = alias ?? name;
  const descriptor = descriptorOf(domain.prototype as object, stored);
  return { stored, getter: descriptor?.set ? undefined : descriptor?.get };
}

/** Makes a getter of the domain class work on a plain object, such as a Prisma row. */
function getterForPlainObjects(
  domain: AbstractClass,
  getter: () => unknown,
): FieldModel['fallback'] {
  // The getter may use other members of its class, so it is called on a copy with that prototype.
  return (source) =>
    source instanceof domain ? undefined : getter.call(asInstance(domain, source));
}

function hasMembers(prototype: object): boolean {
  const parent = Object.getPrototypeOf(prototype) as object | null;
  if (!parent) return false;
  return (
    Object.getOwnPropertyNames(prototype).some((it) => it !== 'constructor') || hasMembers(parent)
  );
}

/** Wraps `compute` so that it can call the domain class's methods on a plain object too. */
function withDomainMethods(
  domain: AbstractClass,
  compute: Declaration['compute'],
): FieldModel['compute'] {
  if (!compute || !hasMembers(domain.prototype as object)) return compute;
  return (source, context) =>
    compute(isPlainObject(source) ? asInstance(domain, source) : source, context);
}

function checkComputation({ compute, needs }: Declaration, hasGetter: boolean): string | undefined {
  if (compute !== undefined && typeof compute !== 'function') return 'compute must be a function.';
  if (needs === undefined) return undefined;
  if (!Array.isArray(needs) || needs.some((it) => typeof it !== 'string' || it === '')) {
    return 'needs must be an array of property names.';
  }
  return compute || hasGetter
    ? undefined
    : 'needs is for a field with compute, or a getter. Remove it.';
}

function checkCount(
  name: string,
  { count, compute, type }: Declaration,
  hasGetter: boolean,
): string | undefined {
  if (count === undefined) return undefined;
  if (typeof count !== 'string' || count === '' || count.includes('.')) {
    return "count must be the name of one of the object's own collections, such as 'comments'.";
  }
  if (compute) return 'a field cannot have both count and compute. Remove one of them.';
  if (resolveThunk(type) !== Number) return 'count gives a number. Make the type Number.';
  if (count === name) return 'a count cannot have the name of its collection. Rename the field.';
  return hasGetter
    ? 'the domain class has a getter of this name, so it cannot hold the count. Remove the getter, or rename the field.'
    : undefined;
}

/** Turns `field` into a count. If an object lacks the number, its loaded collection is counted. */
function asCount(field: FieldModel, domain: AbstractClass, collection: string): FieldModel {
  const count = storageOf(domain, collection).stored;
  const fallback = (source: UnknownRecord): unknown =>
    field.fallback?.(source) ?? loadedSize(source, count) ?? loadedSize(source, collection);
  return { ...field, computed: true, count, fallback };
}

function analyseField(
  { view, domain }: ViewNode,
  name: string,
  declaration: Declaration,
  isKey: boolean,
  context: AnalysisContext,
): FieldModel {
  const { follow, owner, compute, needs, nullable = false, optional = false } = declaration;

  function report(problem: string): void {
    const holder = isKey ? domain : view;
    context.report(`${holder.name}.${name}: ${problem}`);
  }

  function isKeysOnly(target: ViewNode): boolean {
    if (isKey) return true;
    if (follow) return follow === 'keys';
    // A field that points at the class that declared it stays keys-only in a derived view.
    // Otherwise `PickView` or `extends` would make the field send more than before.
    return target.view === view || target.view === owner;
  }

  const typeContext: TypeContext = {
    find: context.find,
    classLeaf: context.classLeaf,
    isKeysOnly,
    report,
  };
  const strict = resolveType(declaration.type, typeContext);
  const type = declaration.coerce ? withCoercion(strict, isKey, typeContext) : strict;
  const isJson = strict.kind === 'scalar' && strict.scalar === JSON_SCALAR;
  const { stored, getter } = storageOf(domain, name);
  const hasGetter = getter !== undefined;
  const computationProblem =
    checkCount(name, declaration, hasGetter) ?? checkComputation(declaration, hasGetter);

  if (isReserved(name)) {
    report('names that start with $ or belong to Object.prototype are reserved. Rename it.');
  }
  if (isKey && getter) report('a key cannot be read-only. Add a setter or @ActualProperty.');
  if (isKey && 'of' in type) report('a key cannot be a collection. Use several keys.');
  if (isKey && nodeUnder(type)?.choice) report('a key cannot be a oneOf(). Use one view.');
  if (computationProblem) report(computationProblem);

  const field: FieldModel = {
    name,
    stored,
    type,
    nominalType: resolveThunk(declaration.type),
    node: nodeUnder(type),
    isKey,
    // A `Json` field is always nullable, because null is valid JSON.
    nullable: nullable || (isJson && !isKey),
    optional,
    required: !nullable && !optional,
    named: declarationsOf(view, 'fields').has(name),
    computed: hasGetter || compute !== undefined,
    assigned: !hasGetter,
    compute: withDomainMethods(domain, compute),
    needs,
    fallback:
      stored !== name
        ? (source: UnknownRecord) => source[name]
        : getter && getterForPlainObjects(domain, getter),
  };
  return declaration.count ? asCount(field, domain, declaration.count) : field;
}

/** Keys come first, then leaves, then nodes. */
function groupOf({ isKey, node }: FieldModel): number {
  if (isKey) return 0;
  return node ? 2 : 1;
}

function inOrder(a: FieldModel, b: FieldModel): number {
  if (groupOf(a) !== groupOf(b)) return groupOf(a) - groupOf(b);
  const nameA = a.name.toLowerCase();
  const nameB = b.name.toLowerCase();
  if (nameA !== nameB) return nameA < nameB ? -1 : 1;
  return a.name < b.name ? -1 : 1;
}

function analyseKeyFields(node: ViewNode, context: AnalysisContext): FieldModel[] {
  const declared = declarationsOf(node.domain, 'keys');
  const shown = declarationsOf(node.view, 'fields');
  const keys = [...declared].map(([name, declaration]) => {
    const coerce = declaration.coerce || shown.get(name)?.coerce;
    return analyseField(node, name, { ...declaration, coerce }, true, context);
  });
  for (const name of declarationsOf(node.view, 'keys').keys()) {
    if (declared.has(name)) continue;
    context.report(`${node.name}.${name}: move @Key to ${node.domain.name}.`);
  }
  return keys.sort(inOrder);
}

/** What a `@Key` and a `@Field` of the same name must have in common. */
function comparableTypeOf({ type }: FieldModel): unknown {
  if (type.kind === 'scalar') return type.scalar.typeName;
  return type.kind === 'view' ? type.node.domain : undefined;
}

/** Returns the sorted fields of a node, and the fields of its stub. */
export function analyseFields(
  node: ViewNode,
  context: AnalysisContext,
): { fields: FieldModel[]; keys: FieldModel[] } {
  const keys = analyseKeyFields(node, context);
  const fields = new Map(keys.map((key) => [key.name, key]));
  for (const [name, declaration] of declarationsOf(node.view, 'fields')) {
    const field = analyseField(node, name, declaration, false, context);
    const key = fields.get(name);
    if (!key) {
      fields.set(name, field);
      continue;
    }
    if (comparableTypeOf(key) !== comparableTypeOf(field)) {
      context.report(`${node.name}.${name}: give it the same type as its @Key.`);
    }
    if (field.compute || field.count) {
      const option = field.count ? 'count' : 'compute';
      context.report(`${node.name}.${name}: a key cannot have ${option}. Rename the field.`);
    }
    // A view may name a key as a field. If the key is itself a view, the `@Field` decides how much
    // of that view is sent.
    if (field.node) fields.set(name, { ...key, type: field.type, node: field.node });
  }
  return { fields: [...fields.values()].sort(inOrder), keys };
}

/** Flattens a key into its leaves. Call it after the fields of every node have been analysed. */
export function analyseKey(
  node: ViewNode,
  context: AnalysisContext,
  above: readonly FieldModel[] = [],
): KeyPart[] {
  return node.stub.fields.flatMap((key) => {
    const route = [...above, key];
    if (above.includes(key)) {
      context.report(`${node.domain.name}.${key.name}: the key contains itself. Use a plain key.`);
      return [];
    }
    if (key.type.kind === 'scalar') return [{ route, scalar: key.type.scalar }];
    return key.node ? analyseKey(key.node, context, route) : [];
  });
}
