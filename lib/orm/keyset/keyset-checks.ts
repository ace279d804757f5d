import { DtoKitError } from '../../support/errors.js';
import type { Order } from './order.js';
import { NO_LIMIT, type BatchRequest, type BatchRow, type ReadBatch } from './batch.js';
import { rowId, type Position, type Tie } from './position.js';
import { lookingBack, reversed, rowAt } from './ranges.js';
import { isSameValue } from './sort-value.js';

/**
 * Thrown when asking for the rows after the last one does not give the rows that are sorted after
 * it.
 */
export class InexactKeyset extends DtoKitError {
  constructor(order: Order) {
    const columns = order.map(({ name }) => name).join(', ');
    const message = `Cannot read each row exactly once in the order of ${columns}: a batch does not start where the one before it ended. Its query must apply page.where(), page.orderBy and page.limit, and each column must go to the database and back unchanged, and compare as it sorts. In MySQL an ENUM or a FLOAT does not, nor does a BIGINT that the driver rounds. Order by other columns.`;
    super('INVALID_SOURCE', message);
  }
}

/** The reasons why a keyset needs further checks. */
export interface Doubts {
  /** The application may lower a query's limit, so a short batch need not be the last. */
  readonly mayLowerLimit?: boolean;
  /**
   * The application may drop rows from a query's result, so even an empty batch need not be the
   * last.
   */
  readonly mayDropRows?: boolean;
  /** Text may be sorted in one way and compared in another, as a MySQL `ENUM` is. */
  readonly hasMisleadingText?: boolean;
}

function hasValuesOf({ values }: Position, row: BatchRow<unknown>): boolean {
  return values.every((value, at) => isSameValue(value, row.values[at]));
}

function indexOfRow({ order, values }: Position, rows: readonly BatchRow<unknown>[]): number {
  const id = rowId(order, values);
  return rows.findIndex((row) => rowId(order, row.values) === id);
}

/**
 * Tests that the database's comparisons agree with its sorting, wherever one batch meets the next.
 */
export class KeysetChecks<T> {
  readonly mayLowerLimit: boolean;

  /** @param probe Reads rows for a check. They are never sent to the client. */
  constructor(
    private readonly probe: ReadBatch<T>,
    private readonly doubts: Doubts,
  ) {
    this.mayLowerLimit = !!doubts.mayLowerLimit;
  }

  /**
   * A batch asks for the last row again. That row must come first, unless it was changed or
   * deleted.
   * @param overlap The rows that may come before it, since their dates have the same millisecond.
   */
  async checkStart(position: Position, overlap: Tie, rows: readonly BatchRow<T>[]): Promise<void> {
    const at = indexOfRow(position, rows);
    const isTied = ({ values }: BatchRow<T>): boolean =>
      !!position.tie && isSameValue(values[overlap.at], position.values[overlap.at]);
    const startsRight = at >= 0 && rows.slice(0, at).every(isTied);
    if (startsRight && (await this.#endsRight(position))) return;
    const [first] = await this.#lookUp(position);
    // A query that answers with another row has not applied its condition.
    const isWrong = first && (indexOfRow(position, [first]) < 0 || hasValuesOf(position, first));
    if (isWrong) throw new InexactKeyset(position.order);
  }

  /**
   * Whether a short batch had all the rows of its query. The same query is sent in reverse order,
   * and must give no other row.
   */
  async isAll(order: Order, request: BatchRequest, rows: readonly BatchRow<T>[]): Promise<boolean> {
    const { mayDropRows } = this.doubts;
    if (rows.length <= 1 && !mayDropRows) return true;
    const known = new Set(rows.map(({ values }) => rowId(order, values)));
    const lastRows = await this.probe({
      condition: request.condition,
      sortBy: request.sortBy.map(reversed),
      limit: mayDropRows ? NO_LIMIT : 1,
    });
    return lastRows.every(({ values }) => known.has(rowId(order, values)));
  }

  /**
   * The item of the position's row, unless that row was deleted or its sort values have changed.
   */
  async itemAt(position: Position): Promise<T | undefined> {
    const rows = await this.#lookUp(position);
    const row = rows[indexOfRow(position, rows)] as BatchRow<T> | undefined;
    return row && hasValuesOf(position, row) ? row.item : undefined;
  }

  /** Whether the rows that the batch's condition leaves out are all sorted before the position. */
  async #endsRight(position: Position): Promise<boolean> {
    if (!this.doubts.hasMisleadingText) return true;
    for (const query of lookingBack(position)) {
      if (indexOfRow(position, await this.probe({ ...query, limit: 1 })) !== 0) return false;
    }
    return true;
  }

  #lookUp(position: Position): Promise<readonly BatchRow<T>[]> {
    const sortBy = position.order.filter(({ isKey }) => isKey);
    return this.probe({ condition: rowAt(position), sortBy, limit: 1 });
  }
}
