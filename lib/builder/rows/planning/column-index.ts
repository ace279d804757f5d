import { isPlainObject, type UnknownRecord } from '../../../support/json.js';

/**
 * What a column held in the first row. `encoded` is an array, or text that starts with `[` or `{`.
 */
export type CellShape = 'empty' | 'object' | 'encoded' | 'plain';

export interface Column {
  readonly name: string;
  /** Set when the row has one object for each table, and the column is in this one. */
  readonly table?: string;
  /** The name that users see and map: `name`, or `table.name`. */
  readonly label: string;
  readonly shape: CellShape;
}

/** The words that make a column's name, such as `['port', 'name']`. */
export type Words = readonly string[];

/** PostgreSQL silently truncates longer names. */
export const MAX_NAME_BYTES = 63;

const encoder = new TextEncoder();

/** Normalises a name for matching: it ignores case, underscores and slashes. */
export function normalizeName(name: string): string {
  return name.replace(/[/_]/g, '').toLowerCase();
}

function shapeOf(cell: unknown): CellShape {
  if (cell === null || cell === undefined) return 'empty';
  if (typeof cell === 'string') return /^\s*[[{]/.test(cell) ? 'encoded' : 'plain';
  if (Array.isArray(cell)) return 'encoded';
  return typeof cell === 'object' ? 'object' : 'plain';
}

export function columnsOf(row: UnknownRecord): Column[] {
  return Object.keys(row).map((name) => ({ name, label: name, shape: shapeOf(row[name]) }));
}

/** The columns inside a row that is one object for each table, as from mysql2's `nestTables`. */
export function tableColumnsOf(row: UnknownRecord): Column[] {
  const tables = Object.entries(row);
  if (!tables.every(([, cells]) => cells === null || isPlainObject(cells))) return [];
  return tables.flatMap(([table, cells]) =>
    columnsOf((cells ?? {}) as UnknownRecord).map((column) => {
      // mysql2 puts computed columns in a table with no name.
      const label = table === '' ? column.name : `${table}.${column.name}`;
      return { ...column, table, label };
    }),
  );
}

/**
 * Returns the normalised spellings of a name, best first. Those with dots come first, because
 * Sequelize returns both the foreign key `portId` and the joined `port.id`.
 */
function spellingsOf(words: Words): string[] {
  const loose = words.map(normalizeName);
  const lastDotted = `${loose.slice(0, -1).join('')}.${loose.at(-1)}`;
  return [loose.join('.'), lastDotted, loose.join('')];
}

/** Whether `label` could be a longer name with this spelling, truncated by the database. */
function isCutFrom(label: string, spelling: string): boolean {
  const start = normalizeName(label);
  if (spelling.length <= start.length || !spelling.startsWith(start)) return false;
  // Truncation never splits a character, so the result may be a little shorter than the limit.
  const next = String.fromCodePoint(spelling.codePointAt(start.length)!);
  const fits = (name: string): boolean => encoder.encode(name).length <= MAX_NAME_BYTES;
  return fits(label) && !fits(label + next);
}

/** Finds the columns of a row by the many ways in which drivers spell their names. */
export class ColumnIndex {
  readonly #bySpelling = new Map<string, Column[]>();

  constructor(readonly all: readonly Column[]) {
    for (const column of all) {
      const spelling = normalizeName(column.label);
      this.#bySpelling.set(spelling, [...(this.#bySpelling.get(spelling) ?? []), column]);
    }
  }

  /**
   * Returns the columns of the first name that matches. More than one column means that it is
   * ambiguous.
   */
  find(names: readonly Words[]): readonly Column[] {
    for (const words of names) {
      // An exact name wins, so that Mongoose's `id` and `_id` are not ambiguous.
      const exact = words.length === 1 && this.all.find(({ label }) => label === words[0]);
      if (exact) return [exact];
      const spelling = spellingsOf(words).find((it) => this.#bySpelling.has(it));
      if (spelling !== undefined) return this.#bySpelling.get(spelling)!;
    }
    return [];
  }

  /** Returns the columns that could be one of these names, truncated by the database. */
  findCut(names: readonly Words[]): Column[] {
    const spellings = names.flatMap(spellingsOf);
    return this.all.filter(({ label }) => spellings.some((it) => isCutFrom(label, it)));
  }
}
