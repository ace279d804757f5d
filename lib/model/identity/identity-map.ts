import { isObject, type UnknownRecord } from '../../support/json.js';
import { KeyTable, type KeyAtoms } from './key-table.js';
import { isUnloadedEntity, loadedValue } from '../views/orm-values.js';
import type { ViewNode } from '../views/view-tree.js';

/** Reads the key of a domain object or a plain object. A part that is not set is `undefined`. */
export function keyAtoms(node: ViewNode, entity: object): KeyAtoms {
  return node.keyParts.map(({ route, scalar }) => {
    let value: unknown = entity;
    for (const field of route) {
      value = isObject(value) ? loadedValue(field, value) : undefined;
    }
    if (value === undefined || value === null) return undefined;
    return scalar.atom ? scalar.atom(value) : value;
  });
}

/** Like `keyAtoms`, for an object that may not be valid. It returns `[]` instead of throwing. */
export function heldKey(node: ViewNode, object: unknown): KeyAtoms {
  try {
    return keyAtoms(node, object as object);
  } catch {
    return [];
  }
}

export function isComplete(key: KeyAtoms): boolean {
  return key.length > 0 && !key.includes(undefined);
}

/**
 * Keeps one object for each entity. Pass the same map as `identities` to several calls of the
 * converter or the builder, and they share their objects, also between views.
 *
 * The map keeps those objects in memory until you call `clear()` or drop the map.
 *
 * @example
 * ```ts
 * const identities = new IdentityMap();
 * const before = converter.deserialize(PostRow, json, { identities });
 * const after = converter.deserialize(PostRow, json, { identities });
 * console.log(before === after); // true
 * ```
 */
export class IdentityMap {
  // Not #private, which would break when a UI framework wraps the map in a proxy.
  private readonly tables = new Map<object, KeyTable>();

  /** Forgets every entity. */
  clear(): void {
    // The tables are emptied rather than replaced, since a running load still refers to them.
    for (const table of this.tables.values()) table.clear();
  }

  /** @internal The table for a domain class. The builder also keeps one for each view's node. */
  table(owner: object): KeyTable {
    if (!this.tables.has(owner)) this.tables.set(owner, new KeyTable());
    return this.tables.get(owner)!;
  }
}

/**
 * Marks a placeholder, which is an object that has only its keys. It is a hidden property rather
 * than a WeakSet entry, so that it can also be seen through a reactive proxy.
 */
export const PLACEHOLDER = Symbol.for('nestjs-dtokit.placeholder');

const MARK: PropertyDescriptor = { value: true, writable: true, configurable: true };

type Marked = UnknownRecord & { [PLACEHOLDER]?: boolean };

export function isPlaceholder(entity: object): boolean {
  return (entity as Marked)[PLACEHOLDER] === true;
}

/** Whether an entity has only its keys loaded, so that it can only be written as a stub. */
export function holdsOnlyKeys(entity: object): boolean {
  return isPlaceholder(entity) || isUnloadedEntity(entity);
}

export function markPlaceholder(entity: object): void {
  Object.defineProperty(entity, PLACEHOLDER, MARK);
}

export function markLoaded(entity: object): void {
  if (isPlaceholder(entity)) (entity as Marked)[PLACEHOLDER] = false;
}
