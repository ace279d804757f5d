import { booleanCell, bytesCell, numberCell, stringCell, unwrapCell } from './cells.js';
import { suggestingCoerce } from './coercion.js';
import { dateCell, exactDateCell, readDate, timeOf, writeDate } from './dates.js';
import {
  checkBytes,
  isOfType,
  primitiveCheck,
  readBigInt,
  readBytes,
  writeBigInt,
  writeBytes,
  type PrimitiveType,
} from './json-forms.js';
import type { Scalar } from './scalars.js';

/** Makes a type that is the same in JSON. `convertCell` returns `undefined` to refuse a cell. */
function primitive(type: PrimitiveType, convertCell: (cell: unknown) => unknown): Scalar {
  const check = primitiveCheck(type);
  return {
    typeName: type,
    primitive: type,
    schema: { type },
    write: check,
    read: check,
    fromRow: (cell) => (isOfType(type, cell) ? cell : (convertCell(cell) ?? check(cell))),
  };
}

function bigIntCell(cell: unknown): bigint {
  const value = unwrapCell(cell);
  // PostgreSQL pads a whole numeric to its scale: 12.00.
  return readBigInt(typeof value === 'string' ? value.replace(/\.0+$/, '') : value);
}

const DATE_SCALAR: Scalar = {
  typeName: 'Date',
  schema: { type: 'string', format: 'date-time' },
  write: writeDate,
  read: readDate,
  fromRow: dateCell,
  keyFromRow: exactDateCell,
  atom: timeOf,
};

const BIGINT_SCALAR: Scalar = {
  typeName: 'bigint',
  schema: { type: 'string', pattern: '^-?\\d+$' },
  write: writeBigInt,
  read: readBigInt,
  fromRow: bigIntCell,
};

const BYTES_SCALAR: Scalar = {
  typeName: 'Uint8Array',
  schema: { type: 'string', format: 'byte' },
  write: writeBytes,
  read: readBytes,
  fromRow: (cell) => bytesCell(cell) ?? checkBytes(cell),
  atom: writeBytes,
};

/** The leaf types that are named by a built-in constructor. */
export const BUILT_IN_SCALARS = new Map<unknown, Scalar>([
  [String, suggestingCoerce(primitive('string', stringCell))],
  [Number, suggestingCoerce(primitive('number', numberCell))],
  [Boolean, suggestingCoerce(primitive('boolean', booleanCell))],
  [Date, suggestingCoerce(DATE_SCALAR)],
  [BigInt, suggestingCoerce(BIGINT_SCALAR)],
  [Uint8Array, suggestingCoerce(BYTES_SCALAR)],
]);
