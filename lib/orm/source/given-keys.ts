import { isThenable } from '../../support/cursor.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { idOf, isDate, type Id } from '../keyset/sort-value.js';
import type { Model } from '../plan/model.js';
import type { Adapter } from './adapter.js';
import type { AnyQuery } from './query.js';

function isKeyValue(value: unknown): boolean {
  const isPrimitive = ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  return isPrimitive || isDate(value) || ArrayBuffer.isView(value);
}

/** An entry is a value, a list of values in the order of the key, or an object with its properties. */
function valuesOf({ name, key }: Model, entry: unknown, at: number): readonly unknown[] {
  let values: readonly unknown[] = [entry];
  if (Array.isArray(entry)) values = entry;
  else if (isObject(entry) && !isKeyValue(entry)) values = key.map((property) => entry[property]);
  const object = `an object with ${key.join(' and ')}`;
  const expected = `a key of ${name}: ${key.length === 1 ? `a value, or ${object}` : object}`;
  const isKey = values.length === key.length && values.every(isKeyValue);
  checkArgument(isKey, `keys[${at}]`, expected, entry);
  return values;
}

async function readKeys<M extends Model>(adapter: Adapter<M>, given: unknown): Promise<Key[]> {
  const entries = await given;
  checkArgument(Array.isArray(entries), 'The result of keys', 'an array', entries);
  const keys = new Map<Id, Key>();
  for (const [at, entry] of entries.entries()) {
    const key = adapter.toKey(valuesOf(adapter.root, entry, at));
    // A repeated key keeps its first place.
    if (key) keys.set(idOf(key), key);
  }
  return [...keys.values()];
}

function hasOrder(orderBy: unknown): boolean {
  return Array.isArray(orderBy) ? orderBy.length > 0 : orderBy !== undefined;
}

/** The option `keys`, with each key once, and in the form that the adapter queries by. */
export function givenKeysOf<M extends Model>(
  adapter: Adapter<M>,
  { keys, orderBy }: AnyQuery,
): Promise<Key[]> | undefined {
  if (keys === undefined) return undefined;
  const isList = Array.isArray(keys) || isThenable(keys);
  checkArgument(isList, 'keys', 'an array, or a promise of one', keys);
  const reading = readKeys(adapter, keys);
  // The failure goes to whoever reads the source. If nobody does, it must not crash the process.
  reading.catch(() => {});
  if (!hasOrder(orderBy)) return reading;
  const message =
    'A query cannot have both keys and orderBy, since the keys give the order. Sort the keys, or filter by them in where.';
  throw new DtoKitError('INVALID_ARGUMENT', message);
}
