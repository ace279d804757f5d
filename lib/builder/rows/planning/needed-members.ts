import type { UnknownRecord } from '../../../support/json.js';
import { needsOf, type Readers } from '../../selection.js';
import type { ColumnIndex, Words } from './column-index.js';
import { cellIn } from './plan.js';

/**
 * Makes a reader for a relation that only `needs` names, such as the `author` of `'author.name'`.
 * The reader builds a plain object from the relation's columns, or returns `null` if they are all
 * null.
 *
 * @returns `undefined` unless every member has exactly one column.
 */
export function relationReader(
  members: Readers,
  names: readonly Words[],
  index: ColumnIndex,
): ((cells: UnknownRecord) => unknown) | undefined {
  const readers = new Map<string, (cells: UnknownRecord) => unknown>();
  for (const { property, below: inner } of needsOf(members)) {
    const below = names.map((words) => [...words, property]);
    const found = index.find(below);
    const read =
      found.length === 1
        ? (cells: UnknownRecord) => cellIn(cells, found[0])
        : relationReader(inner, below, index);
    if (!read) return undefined;
    readers.set(property, read);
  }
  if (readers.size === 0) return undefined;
  return (cells) => {
    const entries = [...readers].map(([property, read]) => [property, read(cells)]);
    return entries.every(([, value]) => value === null) ? null : Object.fromEntries(entries);
  };
}
