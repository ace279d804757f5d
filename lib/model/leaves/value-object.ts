import { instanceToPlain, plainToInstance } from 'class-transformer';
import { writeDate } from './dates.js';
import {
  asInstance,
  copyJson,
  hasTag,
  isObject,
  isPlainObject,
  MAX_DEPTH,
  type JsonValue,
} from '../../support/json.js';
import type { AbstractClass } from '../views/metadata.js';
import { mismatch } from '../../support/mismatch.js';
import { primitiveOfProperties } from './instances/object-form.js';
import { primitiveScalar } from './instances/primitive-scalar.js';
import { jsonScalar, parseCell, type Scalar } from './scalars.js';
import { finishReading, finishWriting, prepareReading } from './instances/value-object-members.js';

function checkTransformed(plain: unknown, depth: number): JsonValue {
  return copyJson(plain, depth, (item) => (hasTag(item, 'Date') ? writeDate(item) : item));
}

/** Makes the leaf type of a class that is not a view. */
export function valueObjectScalar(type: AbstractClass): Scalar {
  const asObject = objectScalar(type);
  // This handles a plain object, or an instance whose toJSON turns out to return no primitive.
  function write(value: unknown, depth: number): JsonValue {
    const json = isPlainObject(value) ? primitiveOfProperties(type, value) : undefined;
    return json ?? asObject.write(value, depth);
  }
  return primitiveScalar(type, { write, read: asObject.read }) ?? asObject;
}

/** Makes a leaf type whose JSON is decided by the class's class-transformer decorators. */
function objectScalar(type: AbstractClass): Scalar {
  function write(value: unknown, depth: number): JsonValue {
    // A plain object from an ORM is made an instance first. Otherwise @Exclude would hide nothing.
    const instance = isPlainObject(value) ? asInstance(type, value) : value;
    if (!(instance instanceof type)) {
      mismatch(`a ${type.name} (if that is a view, register it)`, value);
    }
    return checkTransformed(finishWriting(instance, instanceToPlain(instance)), depth);
  }

  function read(json: unknown, depth: number): unknown {
    if (!isObject(json)) mismatch('an object', json);
    const plain = prepareReading(type, copyJson(json, depth));
    return finishReading(type, plainToInstance(type as new () => object, plain));
  }

  function fromRow(cell: unknown): unknown {
    return cell instanceof type ? cell : read(parseCell(cell), MAX_DEPTH);
  }

  const schema = { type: 'object', additionalProperties: true };
  return jsonScalar(type.name, schema, write, read, fromRow);
}
