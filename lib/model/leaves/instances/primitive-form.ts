// Classes whose toJSON gives a primitive, such as a decimal or an ObjectId. That primitive is their
// JSON, and their constructor reads it back.
import { isDecimal } from '../cells.js';
import { describe } from '../../../support/errors.js';
import {
  canonicalJson,
  hasTag,
  isObject,
  isPlainObject,
  type UnknownRecord,
} from '../../../support/json.js';
import type { AbstractClass } from '../../views/metadata.js';
import { Mismatch, mismatch } from '../../../support/mismatch.js';
import { exponentOf, isDecimalText, MAX_DIGITS } from '../numerals.js';

export type Primitive = string | number | boolean;

export type Constructor = new (json?: Primitive) => UnknownRecord;

/** PostgreSQL's `numeric` has these too. */
const NOT_FINITE = ['NaN', 'Infinity', '-Infinity'];
export const DECIMAL_LIMIT = `a decimal number of at most ${MAX_DIGITS} characters, with an exponent within ±${MAX_DIGITS}`;

export function isPrimitive(value: unknown): value is Primitive {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

export function hasToJson(type: unknown): type is AbstractClass {
  const prototype =
    typeof type === 'function' ? (type.prototype as UnknownRecord | undefined) : undefined;
  return typeof prototype?.toJSON === 'function' && type !== Date;
}

/**
 * Returns the result of `toJSON`, if that is a primitive. Dates and plain objects are handled
 * elsewhere.
 */
export function primitiveOf(value: unknown): Primitive | undefined {
  if (!isObject(value) || typeof value.toJSON !== 'function') return undefined;
  const hasOwnRules = hasTag(value, 'Date') || isPlainObject(value as unknown);
  if (hasOwnRules) return undefined;
  const json: unknown = value.toJSON();
  return isPrimitive(json) ? json : undefined;
}

/** Returns the JSON of an instance made with no argument, or `undefined` if that throws. */
export function defaultJsonOf(type: AbstractClass): unknown {
  try {
    return (new (type as Constructor)().toJSON as () => unknown)();
  } catch {
    return undefined;
  }
}

/** Whether a value is of this class, or of another package's copy of it, as Prisma's Decimal is. */
export function isOfKind(type: AbstractClass, value: unknown): value is UnknownRecord {
  if (!isObject(value)) return false;
  const prototype = type.prototype as UnknownRecord;
  const isSameBson = value._bsontype !== undefined && value._bsontype === prototype._bsontype;
  return isSameBson || (isDecimal(prototype) && isDecimal(value)) || value instanceof type;
}

/** Serialises an object's primitive properties, in order to detect what its `toJSON` leaves out. */
function stateOf(instance: UnknownRecord): string {
  const primitives = Object.entries(instance).filter(([, value]) => isPrimitive(value));
  return canonicalJson(Object.fromEntries(primitives));
}

function survivesRoundTrip(type: AbstractClass, value: UnknownRecord, json: Primitive): boolean {
  try {
    const copy = new (type as Constructor)(json);
    if (primitiveOf(copy) !== json) return false;
    // Another copy of the class may keep its state in another way.
    return !(value instanceof type) || stateOf(copy) === stateOf(value);
  } catch {
    return false;
  }
}

/**
 * Returns the primitive of a value, or `undefined` if it has none. It throws if the constructor
 * would not restore the value from that primitive.
 */
export function writePrimitive(type: AbstractClass, value: UnknownRecord): Primitive | undefined {
  const json = primitiveOf(value);
  if (json === undefined || isDecimal(value) || survivesRoundTrip(type, value, json)) return json;
  throw new Mismatch(
    `a value that new ${type.name}(value.toJSON()) gives back (declare the field with leaf())`,
    describe(value),
  );
}

/**
 * Decimal libraries also accept hexadecimal text and huge exponents, which take more than linear
 * time.
 */
function checkDecimal(json: Primitive): void {
  const text = String(json);
  const isSmall = text.length <= MAX_DIGITS && Math.abs(exponentOf(text)) <= MAX_DIGITS;
  const isNumber = isSmall && (isDecimalText(text) || NOT_FINITE.includes(text));
  if (!isNumber) mismatch(DECIMAL_LIMIT, json);
}

export function readPrimitive(type: AbstractClass, json: Primitive): UnknownRecord {
  if (isDecimal(type.prototype)) {
    checkDecimal(json);
    return new (type as Constructor)(json);
  }
  const value = new (type as Constructor)(json);
  const again = primitiveOf(value);
  if (again === json) return value;
  // A constructor may normalise its argument, for example to lower case, but must not ignore it.
  const wasNormalized =
    typeof again === typeof json &&
    again !== defaultJsonOf(type) &&
    survivesRoundTrip(type, value, again!);
  if (wasNormalized) return value;
  mismatch(`a value that new ${type.name}() keeps (or declare the field with leaf())`, json);
}
