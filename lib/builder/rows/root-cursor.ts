import { DONE, isThenable, type Cursor, type Step } from '../../support/cursor.js';
import type { UnknownRecord } from '../../support/json.js';
import { nextTurn } from '../../support/next-turn.js';
import type { RowFolder } from './row-folder.js';

/** If one root has many rows, the event loop gets a turn after this many. */
const ROWS_PER_TURN = 1000;

/** Turns a cursor of rows into a cursor of roots. It closes the rows, however it ends. */
export class RootCursor implements Cursor<UnknownRecord> {
  #hasMoreRows = true;
  /** Complete roots that have not been taken. */
  #ready: UnknownRecord[] = [];
  /** An error that is thrown after the roots before it have been taken. */
  #failure: { readonly error: unknown } | undefined;

  constructor(
    private readonly rows: Cursor<UnknownRecord>,
    private readonly folder: RowFolder,
  ) {}

  next(): Step<UnknownRecord> | Promise<Step<UnknownRecord>> {
    try {
      for (let count = 1; this.#needsRows(); count++) {
        const step = this.rows.next();
        if (isThenable(step) || count === ROWS_PER_TURN) return this.#nextLater(step, count);
        this.#accept(step as Step<UnknownRecord>);
      }
    } catch (error) {
      this.#fail(error);
    }
    return this.#take();
  }

  nextBatch(count: number): UnknownRecord[] | undefined {
    const rows = this.#needsRows() ? this.rows.nextBatch?.(count) : undefined;
    if (!rows) return undefined;
    const roots: UnknownRecord[] = [];
    try {
      this.folder.push(rows, roots);
    } catch (error) {
      this.#fail(error);
    }
    // Conflicting rows of one key are completed together, so there may be more roots than `count`.
    this.#ready = roots.splice(count);
    return roots;
  }

  close(): Promise<void> {
    this.#hasMoreRows = false;
    this.#ready = [];
    this.#failure = undefined;
    return this.rows.close();
  }

  async #nextLater(
    pending: Step<UnknownRecord> | Promise<Step<UnknownRecord>>,
    taken: number,
  ): Promise<Step<UnknownRecord>> {
    try {
      this.#accept(await pending);
      for (let count = taken; this.#needsRows(); count++) {
        if (count % ROWS_PER_TURN === 0) await nextTurn();
        if (this.#hasMoreRows) this.#accept(await this.rows.next());
      }
    } catch (error) {
      this.#fail(error);
    }
    return this.#take();
  }

  #needsRows(): boolean {
    return this.#hasMoreRows && this.#ready.length === 0;
  }

  #accept(step: Step<UnknownRecord>): void {
    // The cursor may have been closed while the row was on its way.
    if (!this.#hasMoreRows) return;
    if (step.done) {
      this.#endRows();
      this.folder.flush(this.#ready);
    } else {
      this.folder.push([step.value], this.#ready);
    }
  }

  #take(): Step<UnknownRecord> {
    const value = this.#ready.shift();
    if (value) return { done: false, value };
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure.error;
    return DONE;
  }

  #fail(error: unknown): void {
    this.#failure = { error };
    this.#endRows();
  }

  #endRows(): void {
    this.#hasMoreRows = false;
    // An error in closing is not lost: `close()` returns the same promise to its caller.
    this.rows.close().catch(() => {});
  }
}
