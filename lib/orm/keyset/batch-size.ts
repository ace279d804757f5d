import { checkArgument } from '../../support/errors.js';

/** The first batch is small, so that the first rows come at once. */
const FIRST_BATCH = 100;
const USUAL_BATCH = 1000;

/** A source holds two batches, which together are as large as a chunk may be by default. */
const BATCH_BYTES = 2 * 1024 * 1024;

/** Decides how many rows a query asks for. */
export class BatchSize {
  /** The size of one row, where that has been estimated. */
  rowBytes = 1;

  /**
   * @param fixed The application's `pageSize`.
   * @param largest What batches may grow to without one.
   */
  constructor(
    private readonly fixed: number | undefined,
    private readonly largest = USUAL_BATCH,
  ) {
    const isCount = fixed === undefined || (Number.isSafeInteger(fixed) && fixed > 0);
    checkArgument(isCount, 'pageSize', 'a whole number above 0', fixed);
  }

  after(rowsRead: number): number {
    if (rowsRead === 0) return Math.min(FIRST_BATCH, this.fixed ?? FIRST_BATCH);
    if (this.fixed) return this.fixed;
    // For the children of 1000 parents PostgreSQL often scans their whole table, so large batches
    // are cheaper. They grow with the load, so that little is wasted if the client leaves early.
    const grown = Math.max(Math.floor(rowsRead / 2), USUAL_BATCH);
    return Math.min(grown, this.largest, Math.ceil(BATCH_BYTES / this.rowBytes));
  }
}
