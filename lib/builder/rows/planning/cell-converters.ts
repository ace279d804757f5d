import { readCollection } from '../../../model/leaves/collections.js';
import { JSON_SCALAR, parseCell } from '../../../model/leaves/scalars.js';
import type { FieldModel, ValueType } from '../../../model/views/view-tree.js';
import { hasTag, MAX_DEPTH } from '../../../support/json.js';
import { mismatch } from '../../../support/mismatch.js';
import { isArrayText, parseArrayText } from './array-text.js';

/** What the driver does with JSON columns. */
export type JsonCells = 'parsed' | 'text';

/** Turns a cell that is not null into a value. */
export type CellConverter = (cell: unknown) => unknown;

export type CollectionType = Extract<ValueType, { of: unknown }>;

/**
 * Parses the cell of a collection. `json` says whether items of type `Json` are parsed or still
 * text.
 */
export function openCollection(
  type: CollectionType,
  cell: unknown,
): { content: unknown; json: JsonCells } {
  if (typeof cell !== 'string') return { content: cell, json: 'parsed' };
  if (type.kind !== 'map' && isArrayText(cell)) {
    return { content: parseArrayText(cell), json: 'text' };
  }
  try {
    return { content: parseCell(cell), json: 'parsed' };
  } catch {
    return mismatch('JSON text or an array (for one item in each row, map [row.item])', cell);
  }
}

/**
 * An aggregate over an outer join with no match gives `[null]`. For `Json` items, null is a real
 * value.
 */
function isUnmatched(type: CollectionType, content: unknown): boolean {
  const takesNull = type.of.kind === 'scalar' && type.of.scalar === JSON_SCALAR;
  return !takesNull && Array.isArray(content) && content.length === 1 && content[0] === null;
}

function convert(type: ValueType, cell: unknown, json: JsonCells): unknown {
  if (type.kind === 'view') return mismatch('columns of its own', cell);
  if (type.kind === 'scalar') {
    const isValue = type.scalar === JSON_SCALAR && json === 'parsed';
    return isValue ? JSON_SCALAR.read(cell, MAX_DEPTH) : type.scalar.fromRow(cell);
  }
  const opened = openCollection(type, cell);
  const content = isUnmatched(type, opened.content) ? [] : opened.content;
  return readCollection(type.kind, content, MAX_DEPTH, (item) =>
    convert(type.of, item, opened.json),
  );
}

/**
 * Parses a string as JSON. That is a guess, since the driver may have parsed it already, so it
 * calls `onGuess`.
 */
function guessingConverter(onGuess: () => void): CellConverter {
  return (cell) => {
    if (typeof cell !== 'string') return JSON_SCALAR.read(cell, MAX_DEPTH);
    let parsed: unknown;
    try {
      parsed = JSON.parse(cell);
    } catch {
      mismatch("JSON text (if the driver parses JSON, pass { json: 'parsed' })", cell);
    }
    onGuess();
    return JSON_SCALAR.read(parsed, MAX_DEPTH);
  };
}

/** Makes the converter for a leaf, or a collection of leaves, that is read from a column. */
export function columnConverter(
  { type, isKey }: FieldModel,
  json: JsonCells | undefined,
  onGuess: () => void,
): CellConverter {
  if (type.kind !== 'scalar' || type.scalar === JSON_SCALAR) {
    const mustGuess = type.kind === 'scalar' && json === undefined;
    return mustGuess ? guessingConverter(onGuess) : (cell) => convert(type, cell, json ?? 'text');
  }
  const { fromRow, keyFromRow } = type.scalar;
  return isKey && keyFromRow ? keyFromRow : fromRow;
}

/**
 * Whether a column function's result is used without conversion, since only the application can
 * make it.
 */
function isFinished(type: ValueType): boolean {
  return type.kind !== 'scalar' || type.scalar.opaque === true;
}

/**
 * Makes the converter for a field that is mapped to a function. A list or a set becomes an array.
 */
export function resultConverter(field: FieldModel): CellConverter {
  const { type } = field;
  if (type.kind === 'map') {
    return (result) => (hasTag(result, 'Map') ? result : mismatch('a Map', result));
  }
  if (!('of' in type)) {
    return isFinished(type) ? (result) => result : columnConverter(field, 'parsed', () => {});
  }
  return (result) => {
    const items = hasTag(result, 'Set') ? [...(result as Set<unknown>)] : result;
    if (!Array.isArray(items)) return mismatch('an array or a Set', result);
    if (isUnmatched(type, items)) return [];
    return Array.from(items, (item: unknown) =>
      isFinished(type.of) ? item : convert(type.of, item, 'parsed'),
    );
  };
}
