import { isThenable } from '../../support/cursor.js';
import { hasTag, type UnknownRecord } from '../../support/json.js';
import { Mismatch, within } from '../../support/mismatch.js';
import { branchesOf } from '../forms/branches.js';
import { valueOf, type FieldModel, type ViewNode } from './view-tree.js';

// ORMs are recognised by the shape of their objects, so that none has to be installed.

/** MikroORM's `Ref` has `unwrap`, and its `Collection` has `getItems`. */
interface Wrapper {
  isInitialized(): boolean;
  unwrap?(): unknown;
  getItems?(): unknown[];
}

interface Entity {
  /** MikroORM's state of an entity. It is private API, so `checkOrmClass` checks that it exists. */
  readonly __helper?: { readonly __initialized?: boolean; readonly isInitialized?: unknown };
  /** A second way to recognise a MikroORM entity, in case `__helper` is renamed. */
  readonly __platform?: { readonly getConfig?: unknown };
  /**
   * Mongoose leaves an ObjectId in a reference that is not populated. The ObjectId has an `_id`
   * getter, so it looks like an entity that has only its key.
   */
  readonly _bsontype?: string;
}

function lazyRelation(): Mismatch {
  return new Mismatch(
    'a loaded value (await it first, or make the relation an ordinary one and join it)',
    'a lazy relation, which is a promise',
  );
}

/** Whether an ORM made this object from a foreign key, and has not loaded it. */
export function isUnloadedEntity(value: unknown): boolean {
  const entity = value as Entity | null | undefined;
  return entity?.__helper?.__initialized === false || entity?._bsontype === 'ObjectId';
}

/**
 * Takes the value out of an ORM's reference or collection, without starting a query. If it is not
 * loaded, the result is `undefined`, or an entity that has only its keys.
 */
export function unwrap(field: FieldModel, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isThenable(value)) throw lazyRelation();
  const wrapper = value as Wrapper;
  if (typeof wrapper.isInitialized !== 'function') return value;
  // A domain class may have methods with the same names as a wrapper's.
  if (field.node && branchesOf(field.node).some(({ domain }) => value instanceof domain)) {
    return value;
  }
  if (wrapper.unwrap) {
    const content = wrapper.unwrap();
    return wrapper.isInitialized() || isUnloadedEntity(content) ? content : undefined;
  }
  if (!wrapper.getItems) return value;
  if (!wrapper.isInitialized()) return undefined;
  return field.type.kind === 'set' ? new Set(wrapper.getItems()) : wrapper.getItems();
}

/**
 * Whether a value is a promise. Nothing will await it, so this also handles its rejection, which
 * would otherwise end the process.
 */
function dropIfPromise(value: unknown): boolean {
  if (!isThenable(value)) return false;
  if (hasTag(value, 'Promise')) value.then(undefined, () => {});
  return true;
}

/**
 * Calls a field's `compute`. A promise is refused: the writer is synchronous, and one query for
 * each row would be slow.
 */
export function computedValue(field: FieldModel, source: UnknownRecord, context: unknown): unknown {
  const value = field.compute!(source, context);
  if (!dropIfPromise(value)) return unwrap(field, value);
  throw new Mismatch('a value from compute (load what it needs first, or in context)', 'a promise');
}

/** Reads a field of an object that may be an ORM's entity. `undefined` means not loaded. */
export function loadedValue(field: FieldModel, source: UnknownRecord): unknown {
  return unwrap(field, valueOf(field, source));
}

/** Every property of this object is `true`, so a lazy getter finds its relation already loaded. */
const ALL_LOADED = /* @__PURE__ */ new Proxy({}, { get: () => true });

const promiseGetters = new WeakMap<object, boolean>();

/**
 * Whether a getter returns a promise. It is called once, on `ALL_LOADED`, so that it starts no
 * query.
 */
function givesPromise(get: () => unknown): boolean {
  if (!promiseGetters.has(get)) {
    try {
      promiseGetters.set(get, dropIfPromise(get.call(ALL_LOADED)));
    } catch {
      promiseGetters.set(get, false);
    }
  }
  return promiseGetters.get(get)!;
}

/** Finds a property's descriptor on an object or on its prototypes. */
export function descriptorOf(
  prototype: object | null,
  name: string,
): PropertyDescriptor | undefined {
  if (!prototype) return undefined;
  const own = Object.getOwnPropertyDescriptor(prototype, name);
  return own ?? descriptorOf(Object.getPrototypeOf(prototype) as object | null, name);
}

/** TypeORM puts a hidden getter and setter on each lazy relation, and reading it starts a query. */
function startsQuery(source: object, name: string): boolean {
  const { get, set, enumerable } = descriptorOf(source, name) ?? {};
  return !!get && !!set && !enumerable && givesPromise(get);
}

/**
 * Throws if reading a field of `source` would start a query, or if there is no way to tell whether
 * the entity is loaded. One check covers all objects of the same class.
 */
export function checkOrmClass(node: ViewNode, source: object): void {
  // A promise has none of a view's fields, so it would be written as `{}` if they are all optional.
  if (isThenable(source) && !(source instanceof node.domain && node.domain !== Object)) {
    throw new Mismatch(`a ${node.name} (await it first, or a list with Promise.all)`, 'a promise');
  }
  const { __helper: state, __platform: platform } = source as Entity;
  if ((state?.isInitialized || platform?.getConfig) && typeof state?.__initialized !== 'boolean') {
    throw new Mismatch(
      'an entity of MikroORM 6 or 7',
      'one that does not show whether it is loaded',
    );
  }
  for (const field of node.fields) {
    if (!field.compute && startsQuery(source, field.stored)) {
      throw within(lazyRelation(), field.name);
    }
  }
}

/** Counts a collection of `source`, without starting a query. `undefined` means not loaded. */
export function loadedSize(source: UnknownRecord, property: string): number | undefined {
  if (startsQuery(source, property)) return undefined;
  const value = source[property];
  if (Array.isArray(value)) return value.length;
  if (hasTag(value, 'Set') || hasTag(value, 'Map')) return (value as ReadonlySet<unknown>).size;
  const wrapper = value as Partial<Wrapper> | null | undefined;
  return wrapper?.getItems && wrapper.isInitialized?.() ? wrapper.getItems().length : undefined;
}

/** The first entry of a field's `needs` that `source` has not loaded. */
export function missingNeed(field: FieldModel, source: UnknownRecord): string | undefined {
  return field.needs?.find((need) => {
    const property = need.includes('.') ? need.split('.', 1)[0] : need;
    if (startsQuery(source, property)) return true;
    const value = source[property];
    return isThenable(value) || unwrap(field, value) === undefined;
  });
}

/**
 * Reads a field in order to compare two copies of an entity. If a copy lacks what `compute` needs,
 * the field counts as not loaded. That way it causes neither an error nor a conflict with a copy
 * that has more loaded.
 */
export function comparedValue(field: FieldModel, source: UnknownRecord, context: unknown): unknown {
  if (!field.compute) return loadedValue(field, source);
  try {
    return missingNeed(field, source) ? undefined : computedValue(field, source, context);
  } catch {
    return undefined;
  }
}
