import { isObject, MAX_DEPTH, type JsonValue } from '../../../support/json.js';
import { mismatch } from '../../../support/mismatch.js';
import type { AbstractClass } from '../../views/metadata.js';
import { isDecimal, unwrapCell } from '../cells.js';
import { suggestingCoerce } from '../coercion.js';
import { jsonScalar, parseCell, type Scalar } from '../scalars.js';
import {
  defaultJsonOf,
  hasToJson,
  isOfKind,
  isPrimitive,
  readPrimitive,
  writePrimitive,
} from './primitive-form.js';

type ObjectForm = Pick<Scalar, 'write' | 'read'>;

function noObjectForm({ name }: AbstractClass): ObjectForm {
  return {
    write: (value) => mismatch(`a ${name} whose toJSON gives a primitive`, value),
    read: (json) => mismatch(`the primitive of a ${name}`, json),
  };
}

/**
 * Makes the leaf type of a class whose `toJSON` returns a primitive. For other classes it returns
 * `undefined`. `asObject` converts any value that turns out to have no primitive.
 */
export function primitiveScalar(
  type: AbstractClass,
  asObject = noObjectForm(type),
): Scalar | undefined {
  if (!hasToJson(type)) return undefined;
  // Only an instance can show what toJSON returns, and many classes can be constructed empty.
  const sample = isDecimal(type.prototype) ? '0' : defaultJsonOf(type);
  if (typeof sample === 'object' && sample !== null) return undefined;
  const schema = isPrimitive(sample) ? { type: typeof sample } : {};

  function write(value: unknown, depth: number): JsonValue {
    const json = isOfKind(type, value) ? writePrimitive(type, value) : undefined;
    return json ?? asObject.write(value, depth);
  }

  function read(json: unknown, depth: number): unknown {
    if (isPrimitive(json)) return readPrimitive(type, json);
    // The object form is accepted only for old data, so the error does not suggest it.
    if (!isObject(json) && isDecimal(type.prototype)) mismatch('a decimal number', json);
    return asObject.read(json, depth);
  }

  function fromRow(cell: unknown): unknown {
    if (cell instanceof type) return cell;
    const value = unwrapCell(cell);
    const isJsonObject = typeof value === 'string' && /^\s*\{/.test(value);
    if (isJsonObject) return read(parseCell(value), MAX_DEPTH);
    return read(typeof value === 'bigint' ? String(value) : value, MAX_DEPTH);
  }

  return suggestingCoerce({
    ...jsonScalar('unknown', schema, write, read, fromRow),
    opaque: false,
  });
}
