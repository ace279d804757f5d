// Handles a class that is normally written as a primitive, such as a decimal, when it arrives as a
// plain object of its properties.
import { instanceToPlain, plainToInstance } from 'class-transformer';
import { canonicalJson, type UnknownRecord } from '../../../support/json.js';
import { mismatch } from '../../../support/mismatch.js';
import type { AbstractClass } from '../../views/metadata.js';
import { isDecimal } from '../cells.js';
import { MAX_DIGITS } from '../numerals.js';
import { DECIMAL_LIMIT, primitiveOf, type Constructor, type Primitive } from './primitive-form.js';

/** Makes an instance with these properties, even if the class's constructor needs an argument. */
function instanceWith(type: AbstractClass, properties: UnknownRecord): UnknownRecord {
  try {
    return plainToInstance(type as Constructor, properties);
  } catch {
    // decimal.js finds its settings through an own property of this name.
    const constructor = { value: type };
    const members = { ...Object.getOwnPropertyDescriptors(properties), constructor };
    return Object.create(
      type.prototype as object,
      members as PropertyDescriptorMap,
    ) as UnknownRecord;
  }
}

/** Whether these are the sign, exponent and digits of a decimal, within the limits. */
function isDecimalState({ s: sign, e: exponent, d, c: digits = d }: UnknownRecord): boolean {
  const isLimb = (limb: unknown): boolean => Number.isSafeInteger(limb) && (limb as number) >= 0;
  const hasDigits = Array.isArray(digits) && digits.length > 0 && digits.length <= MAX_DIGITS;
  const hasExponent = Number.isInteger(exponent) && Math.abs(exponent as number) <= MAX_DIGITS;
  return (sign === 1 || sign === -1) && hasExponent && hasDigits && digits.every(isLimb);
}

/**
 * Converts an instance's own properties to its primitive. Earlier releases wrote these classes as
 * objects, and stored JSON may still hold them. It returns `undefined` if the class has no
 * primitive.
 */
export function primitiveOfProperties(
  type: AbstractClass,
  properties: UnknownRecord,
): Primitive | undefined {
  if (isDecimal(type.prototype) && !isDecimalState(properties)) mismatch(DECIMAL_LIMIT, properties);
  const instance = instanceWith(type, properties);
  const json = primitiveOf(instance);
  if (json === undefined) return undefined;
  // The instance must hold exactly these properties. Otherwise a constructor's default, such as a
  // random ObjectId, would be mistaken for the value that was sent.
  const isWhole =
    Object.keys(properties).length > 0 &&
    canonicalJson(instanceToPlain(instance)) === canonicalJson(properties);
  return isWhole ? json : mismatch(`what toJSON gives for a ${type.name}`, properties);
}
