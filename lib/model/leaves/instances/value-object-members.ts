// class-transformer writes a decimal as an ordinary object, and cannot construct one. These
// functions run before and after it, and fix that at every depth of a value object.

import { instanceToPlain } from 'class-transformer';
import { hasTag, isObject, isPlainObject, type UnknownRecord } from '../../../support/json.js';
import { declarationsOf, type AbstractClass } from '../../views/metadata.js';
import { mismatch, within } from '../../../support/mismatch.js';
import {
  hasToJson,
  isPrimitive,
  primitiveOf,
  readPrimitive,
  writePrimitive,
} from './primitive-form.js';
import { primitiveOfProperties } from './object-form.js';
import { declaredType, isDeclaredAsMap, propertyOf } from './transformer-metadata.js';

/** Adds a step to the path of whatever `work` throws. */
function under<T>(step: string | number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw within(error, step);
  }
}

/**
 * Corrects the output of class-transformer for `source`. A member such as a decimal is replaced by
 * its primitive. An entity is refused, since all its properties would be sent without a view.
 */
export function finishWriting(source: unknown, plain: unknown): unknown {
  if (typeof source !== 'object' || source === null) return plain;
  if (typeof plain !== 'object' || plain === null) return plain;
  if (declarationsOf(source.constructor, 'keys').size > 0) {
    mismatch('no entity in a value object (use a view)', source);
  }
  if (primitiveOf(source) !== undefined) {
    const isTransformed = JSON.stringify(plain) !== JSON.stringify(instanceToPlain(source));
    return isTransformed
      ? plain
      : writePrimitive(source.constructor as AbstractClass, source as UnknownRecord);
  }
  if (!Array.isArray(plain) && !isPlainObject(plain)) return plain;

  const members = membersOf(source);
  for (const [name, item] of Object.entries(plain)) {
    if (typeof item !== 'object') continue;
    const property = propertyOf(source.constructor, name);
    (plain as UnknownRecord)[name] = under(name, () => finishWriting(members[property], item));
  }
  return plain;
}

function membersOf(source: object): UnknownRecord {
  if (hasTag(source, 'Map')) return Object.fromEntries(source as Map<string, unknown>);
  return (hasTag(source, 'Set') ? [...(source as Set<unknown>)] : source) as UnknownRecord;
}

/** Turns members in the older object form into their primitives. It changes `json` in place. */
export function prepareReading(type: unknown, json: unknown): unknown {
  if (typeof type !== 'function') return json;
  if (Array.isArray(json)) {
    return json.map((item, at) => under(at, () => prepareReading(type, item)));
  }
  if (!isObject(json)) return json;
  const primitive = hasToJson(type) ? primitiveOfProperties(type, json) : undefined;
  if (primitive !== undefined) return primitive;

  for (const [name, item] of Object.entries(json)) {
    if (typeof item !== 'object') continue;
    const property = propertyOf(type, name);
    const itemType = declaredType(type, property, json);
    if (itemType) json[name] = under(name, () => prepareMember(type, property, itemType, item));
  }
  return json;
}

function prepareMember(type: object, property: string, itemType: unknown, json: unknown): unknown {
  if (!isDeclaredAsMap(type, property) || !isObject(json)) return prepareReading(itemType, json);
  const entries = Object.entries(json).map(([key, item]) => [key, prepareReading(itemType, item)]);
  return Object.fromEntries(entries);
}

/** Makes an instance of each primitive that class-transformer left where `@Type()` names a class. */
export function finishReading(type: unknown, value: unknown): unknown {
  if (isPrimitive(value)) return hasToJson(type) ? readPrimitive(type, value) : value;
  const finishItem = (item: unknown, step: string | number): unknown =>
    under(step, () => finishReading(type, item));
  if (Array.isArray(value)) {
    value.forEach((item, index) => {
      value[index] = finishItem(item, index);
    });
  } else if (hasTag(value, 'Set')) {
    return new Set([...(value as Set<unknown>)].map(finishItem));
  } else if (hasTag(value, 'Map')) {
    const map = value as Map<string, unknown>;
    map.forEach((item, key) => map.set(key, finishItem(item, key)));
  } else if (isObject(value)) {
    finishMembers(value);
  }
  return value;
}

function finishMembers(instance: UnknownRecord): void {
  for (const [property, item] of Object.entries(instance)) {
    const type = declaredType(instance.constructor, property, instance);
    if (!type) continue;
    const finished = under(property, () => finishReading(type, item));
    if (finished !== item) instance[property] = finished;
  }
}
