import { storedFields } from '../../stored-fields.js';
import type { UnknownRecord } from '../../../support/json.js';
import { columnsOf, normalizeName, tableColumnsOf, type Column } from './column-index.js';
import type { BranchPlan, Columns, NodePlan } from './plan.js';

function lacksFields({ node, parts, failure }: BranchPlan): boolean {
  return failure !== undefined || parts.length < storedFields(node).length;
}

/**
 * The columns that have been seen so far. In SQL, the first row has them all. But a MongoDB
 * document lacks the members that are not set, and Drizzle's outer join returns `null` for a whole
 * table.
 */
export class RowColumns {
  all: readonly Column[] = [];
  /** The names of a row's own members. */
  #names: readonly string[] = [];
  /** Tables that have been null in every row so far. */
  #unseenTables: readonly string[] = [];
  /** The prefixes of new columns that the plan could use. Empty if every field has its column. */
  #wanted: readonly string[] = [];

  /** Whether no later row can change the plan. */
  get areFinal(): boolean {
    return this.#unseenTables.length === 0 && this.#wanted.length === 0;
  }

  get lacksTables(): boolean {
    return this.#unseenTables.length > 0;
  }

  add(row: UnknownRecord): void {
    const earlier = this.all.filter(
      ({ table, name }) => table === undefined && !Object.hasOwn(row, name),
    );
    const own = [...columnsOf(row), ...earlier];
    const known = this.all.filter(({ table }) => table !== undefined);
    const added = tableColumnsOf(row).filter(
      (it) => !known.some(({ table }) => table === it.table),
    );
    const inTables = [...known, ...added];
    const isUnseen = (name: string): boolean =>
      inTables.length > 0 && row[name] === null && !inTables.some(({ table }) => table === name);
    this.all = [...own, ...inTables];
    this.#names = own.map(({ name }) => name);
    this.#unseenTables = Object.keys(row).filter(isUnseen);
  }

  /** Starts watching for new columns, if the plan has no column for a field of its root. */
  watchFor(plan: NodePlan, columns: Columns): void {
    const lacking = [...(plan.branches?.values() ?? [plan])].filter(lacksFields);
    const fields = lacking.flatMap(({ node }) => storedFields(node)).map(({ name }) => name);
    const mapped = Object.values(columns).filter((column) => typeof column === 'string');
    this.#wanted = lacking.length > 0 ? [...fields, ...mapped].map(normalizeName) : [];
  }

  /** Whether a row has a new column that requires a new plan. */
  hasNewColumn(row: UnknownRecord | null | undefined): boolean {
    if (!row || this.areFinal) return false;
    if (this.#unseenTables.some((table) => row[table])) return true;
    return Object.keys(row).some((name, at) => name !== this.#names[at] && this.#isWanted(name));
  }

  #isWanted(name: string): boolean {
    if (this.#names.includes(name)) return false;
    const loose = normalizeName(name);
    return this.#wanted.some((start) => loose.startsWith(start));
  }
}
