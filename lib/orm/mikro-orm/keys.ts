import { DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { hasKey, type Condition } from '../keyset/condition.js';
import { refusedOrder } from '../keyset/order.js';
import { idOf, isDate, type Id } from '../keyset/sort-value.js';
import { isRelation } from './model.js';
import type { EntityMetadata, EntityProperty, Platform } from './types.js';

/** One column of a primary key. */
export interface KeyColumn {
  readonly name: string;
  readonly type: string;
  /** The property that gives the column its value, which may be in the key of a related entity. */
  readonly scalar: EntityProperty;
}

/**
 * A key value in two forms: as MikroORM reads it, and exactly. Only the exact form finds the row
 * again, for example when a `Date` has lost its microseconds.
 */
export class InexactValue {
  constructor(
    readonly read: unknown,
    readonly exact: unknown,
  ) {}

  /** `idOf` calls this, so that keys are compared as MikroORM reads them. */
  toJSON(): unknown {
    return isDate(this.read) ? this.read.toJSON() : idOf([this.read]);
  }
}

export const BINARY_TYPES = /binary|blob|bytea/i;

const keyColumns = new WeakMap<EntityMetadata, readonly KeyColumn[]>();

function keyScalars({ primaryKeys, properties }: EntityMetadata): EntityProperty[] {
  return primaryKeys.flatMap((name) => {
    const property = properties[name];
    return isRelation(property) ? keyScalars(property.targetMeta!) : [property];
  });
}

export function keyColumnsOf(metadata: EntityMetadata): readonly KeyColumn[] {
  const columns = keyColumns.get(metadata) ?? describeKey(metadata);
  keyColumns.set(metadata, columns);
  return columns;
}

function describeKey(metadata: EntityMetadata): KeyColumn[] {
  const scalars = keyScalars(metadata);
  return metadata.primaryKeys
    .flatMap((name) => metadata.properties[name].fieldNames)
    .map((name, at) => ({ name, type: scalars[at].columnTypes[0], scalar: scalars[at] }));
}

/** The values that find a key's row in SQL. */
function exactValues(key: Key): unknown[] {
  return key.map((part) => {
    const value = part instanceof InexactValue ? part.exact : part;
    // MikroORM writes only a Buffer as bytes.
    return value instanceof Uint8Array ? Buffer.from(value) : value;
  });
}

/** The condition for the rows that have one of these keys. */
export function hasOneOf(metadata: EntityMetadata, keys: readonly Key[]): Condition {
  const names = keyColumnsOf(metadata).map(({ name }) => name);
  return hasKey(names, keys.map(exactValues));
}

/** Removes repeated keys. Each key keeps its first place. */
export function distinctKeys(keys: readonly Key[]): Key[] {
  return [...new Map(keys.map((key) => [idOf(exactValues(key)), key])).values()];
}

export function unmatchedEntity({ className }: EntityMetadata): DtoKitError {
  const message = `A ${className} was found by a primary key, but has another one. A key must be spelt as it is stored, its custom type must convert it in both directions, and a hook must leave it as it is.`;
  return new DtoKitError('INVALID_SOURCE', message);
}

/** An entity's primary key as it is stored, a value for each column. */
export function storedKey(
  metadata: EntityMetadata,
  entity: UnknownRecord,
  platform: Platform,
): unknown[] {
  return metadata.primaryKeys.flatMap((name) => {
    const property = metadata.properties[name];
    const value = entity[name];
    if (isRelation(property) && isObject(value) && !property.mapToPk) {
      // A `Ref` has the key properties of its entity.
      return storedKey(property.targetMeta!, value, platform);
    }
    return property.customType?.convertToDatabaseValue(value, platform) ?? value;
  });
}

/**
 * The id that `storedKey` gives for the entity of a key. A custom type may change a value's form.
 */
export function entityIdOf(columns: readonly KeyColumn[], key: Key, platform: Platform): Id {
  const stored = key.map((part, at) => {
    const value = part instanceof InexactValue ? part.read : part;
    const type = columns[at].scalar.customType;
    if (!type) return value;
    return type.convertToDatabaseValue(type.convertToJSValue(value, platform), platform);
  });
  return idOf(stored);
}

/**
 * The ids of the entities of these keys. It throws if MikroORM would merge two of the rows into one
 * entity.
 */
export function entityIdsOf(
  metadata: EntityMetadata,
  keys: readonly Key[],
  platform: Platform,
): Id[] {
  const { className: name } = metadata;
  const columns = keyColumnsOf(metadata);
  const ids = keys.map((key) => entityIdOf(columns, key, platform));
  if (new Set(ids).size < ids.length) {
    const reason =
      'two rows have the same key. It must be unique, and a date in it to the millisecond.';
    throw refusedOrder(name, reason);
  }
  const isBytes = columns.length === 1 && ArrayBuffer.isView(keys[0]?.[0]);
  if (isBytes && !columns[0].scalar.customType && new Set(keys.map(String)).size < ids.length) {
    const reason =
      'MikroORM takes two of its binary keys for one, since it compares them as text. Give the key a custom type.';
    throw refusedOrder(name, reason);
  }
  return ids;
}
