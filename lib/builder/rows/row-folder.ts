import { branchesOf } from '../../model/forms/branches.js';
import { isSameKey } from '../../model/identity/counterparts.js';
import type { KeyAtoms } from '../../model/identity/key-table.js';
import { isKeyed, type ViewNode } from '../../model/views/view-tree.js';
import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';
import { Comparison } from './copies/compare-copies.js';
import { type Copy } from './copies/copy.js';
import { findAgreeing, fold, type Growth } from './copies/fold-copies.js';
import { SharedEntities, type SharedTable } from './copies/shared-entities.js';
import { EndedRoots } from './ended-roots.js';
import {
  joinedLists,
  loneFunctionList,
  maySpanRows,
  type Columns,
  type NodePlan,
  type PartPlan,
  type RowSettings,
} from './planning/plan.js';
import { planRows } from './planning/plan-rows.js';
import { RowColumns } from './planning/row-columns.js';
import { RowMapper } from './row-mapper.js';

/** What generated code shares with the plain implementation during one call of `fromRows`. */
export interface FoldState {
  readonly columns: Columns;
  readonly mapper: RowMapper;
  readonly entities: SharedEntities;
  /** The key of the latest root. */
  lastKey: unknown[];
  /** The tables of `entities` that generated code has cached, under its own indexes. */
  readonly tables: SharedTable[];
}

/**
 * The generated code for one plan. It makes one root from each row, starting at `from`. It stops at
 * a row that it cannot read or that has the previous root's key, and returns that row's index.
 */
export type TunedRows = (
  rows: readonly UnknownRecord[],
  from: number,
  state: FoldState,
  into: UnknownRecord[],
) => number;

/** Returns `undefined` for a plan that only the plain implementation can handle. */
export type RowTuning = (plan: NodePlan) => TunedRows | undefined;

/**
 * Throws if a later row adds to a root that was already returned. The root may have been sent, so
 * the addition would be lost.
 */
function refuseAdditions(earlier: Copy, copy: Copy): void {
  const comparison = new Comparison(false);
  if (!comparison.agree(earlier, copy) || !comparison.adds) return;
  const expected =
    "all of a root's values in its first row (or map the optional ones to functions)";
  throw new Mismatch(expected, 'a further row with more');
}

/** Turns rows into roots. Consecutive rows with the same root key make one root, if they agree. */
export class RowFolder {
  readonly #state: FoldState;
  #plan: NodePlan | undefined;
  #tuned: TunedRows | undefined;
  readonly #columns = new RowColumns();
  /** Whether a root is held back until a row with another key shows that it is complete. */
  #holdsRoots = false;
  /**
   * Whether lists span rows. If so, a root whose rows are not adjacent would get incomplete lists.
   */
  #hasJoinedLists = false;
  /** The copies with the latest key. There are several only if its rows conflict. */
  #copies: Copy[] = [];
  #firstRowNumber = 0;
  #growth: Growth = {};
  /** The row of the latest root, if generated code read it. In that case there is no copy of it. */
  #tunedRow: UnknownRecord | undefined;
  readonly #endedRoots = new EndedRoots();
  #loneFunctionList: PartPlan | undefined;

  constructor(
    private readonly node: ViewNode,
    private readonly settings: RowSettings,
    private readonly tuning?: RowTuning,
  ) {
    this.#state = {
      columns: settings.columns,
      mapper: new RowMapper(node, settings),
      entities: new SharedEntities(settings.notices),
      lastKey: [],
      tables: [],
    };
  }

  /**
   * Reads rows, and adds the completed roots to `into`. If it throws, `into` has the earlier roots.
   */
  push(rows: readonly UnknownRecord[], into: UnknownRecord[]): void {
    let from = 0;
    while (from < rows.length) {
      this.#planFor(rows[from]);
      const end = this.#endOfPlan(rows, from);
      this.#pushPlanned(end - from === rows.length ? rows : rows.slice(from, end), into);
      from = end;
    }
  }

  /** Adds the roots that are being held back to `into`. */
  flush(into: UnknownRecord[]): void {
    const copies = this.#copies;
    this.#copies = [];
    if (!this.#holdsRoots) return;
    for (const copy of copies) into.push(this.#finish(copy));
  }

  #planFor(row: UnknownRecord): void {
    if (this.#plan && !this.#columns.hasNewColumn(row)) return;
    checkArgument(typeof row === 'object' && row, 'A row', 'an object', row);
    this.#columns.add(row);
    const plan = planRows(this.node, '', this.#columns.all, this.settings);
    this.#plan = plan;
    this.#columns.watchFor(plan, this.settings.columns);
    const mayLackValues = maySpanRows(plan) || Object.values(row).includes(undefined);
    if (!this.#holdsRoots && mayLackValues && branchesOf(this.node).some(isKeyed)) {
      this.#holdsRoots = true;
      // The latest root was already returned, and must not be flushed again.
      this.#copies = [];
      this.#state.lastKey = [];
    }
    this.#hasJoinedLists ||= joinedLists(plan).length > 0;
    this.#loneFunctionList = loneFunctionList(plan);
    const isTunable = !this.#columns.lacksTables && !this.#holdsRoots;
    this.#tuned = isTunable ? this.tuning?.(plan) : undefined;
  }

  /** The index of the first row after `from` that needs another plan. */
  #endOfPlan(rows: readonly UnknownRecord[], from: number): number {
    if (this.#columns.areFinal) return rows.length;
    let end = from + 1;
    while (end < rows.length && !this.#columns.hasNewColumn(rows[end])) end++;
    return end;
  }

  #pushPlanned(rows: readonly UnknownRecord[], into: UnknownRecord[]): void {
    let at = 0;
    while (at < rows.length) {
      const stop = this.#tuned?.(rows, at, this.#state, into) ?? at;
      if (stop > at) {
        this.#state.mapper.rowNumber += stop - at;
        this.#tunedRow = rows[stop - 1];
      }
      if (stop < rows.length) this.#pushPlainly(rows[stop], into);
      at = stop + 1;
    }
  }

  #pushPlainly(row: UnknownRecord, into: UnknownRecord[]): void {
    const { mapper, lastKey } = this.#state;
    mapper.rowNumber++;
    const key = mapper.readKey(this.#plan!, row);
    if (key.length === 0 || !isSameKey(key, lastKey)) {
      this.flush(into);
      this.#startRoot(key);
    } else if (this.#tunedRow) {
      this.#copies = [mapper.read(this.#plan!, this.#tunedRow)];
    }
    this.#tunedRow = undefined;

    const copy = mapper.read(this.#plan!, row);
    if (this.#copies.length > 0 && this.#foldIntoEarlier(copy)) return;
    if (!this.#holdsRoots) into.push(this.#finish(copy));
    this.#copies.push(copy);
  }

  #startRoot(key: KeyAtoms): void {
    const { mapper } = this.#state;
    this.#state.lastKey = [...key];
    this.#firstRowNumber = mapper.rowNumber;
    if (!this.#holdsRoots) return;
    this.#growth = {};
    const verdict = this.#endedRoots.add(key);
    if (!this.#hasJoinedLists || verdict === 'new') return;
    if (verdict === 'repeated') {
      const expected = "each root's rows together (order the query by the root's key)";
      throw mapper.error('/', new Mismatch(expected, 'a root that ended earlier'));
    }
    this.#warn(
      'order',
      "the rows are not in the order of the root's key, and there are too many to check that each root's rows are together. A root whose rows are apart would come twice. Order the query by the root's key.",
    );
  }

  #warn(topic: string, problem: string): void {
    this.settings.notices.warnOnce(this.node, topic, `In fromRows(${this.node.name}), ${problem}`);
  }

  /**
   * Merges a row into the copy of its root that it agrees with. If there is none, it reports a
   * conflict.
   */
  #foldIntoEarlier(copy: Copy): boolean {
    try {
      const earlier = findAgreeing(this.#copies, copy);
      if (earlier) {
        if (this.#holdsRoots) this.#fold(earlier, copy);
        else refuseAdditions(earlier, copy);
        return true;
      }
      const comparison = new Comparison(true);
      comparison.agree(this.#copies[0], copy);
      this.#state.entities.report(comparison);
      return false;
    } catch (error) {
      throw this.#state.mapper.error('/', error);
    }
  }

  #fold(earlier: Copy, copy: Copy): void {
    if (fold(earlier, copy, this.#growth)) this.#hasJoinedLists = true;
    if (this.#growth.hasKeylessChild && this.#growth.hasFunctionResult) {
      const expected =
        'one row for each keyless child (give it a @Key, or aggregate a list in SQL)';
      throw new Mismatch(expected, 'rows that a list from a function multiplies');
    }
    if (this.#growth.hasEqualResult && this.#loneFunctionList) {
      const { path } = this.#loneFunctionList;
      this.#warn(
        path,
        `two rows of one root gave the same value for ${path}, which was kept once. To keep repeated items, aggregate the list in SQL. If they are not meant to repeat, select distinct rows.`,
      );
    }
  }

  #finish(copy: Copy): UnknownRecord {
    const { entities, mapper } = this.#state;
    try {
      return entities.root(copy);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      const rowNumber = this.#holdsRoots ? this.#firstRowNumber : mapper.rowNumber;
      throw mapper.error(error.toIssue().path, error, undefined, rowNumber);
    }
  }
}
