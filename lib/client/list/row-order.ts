import { haveSameItems } from './edges.js';
import type { Cell } from './versions.js';

/** Which cells are a list's rows, and in what order. */
export class RowOrder {
  readonly cells: Cell[] = [];
  /** Where the latest rewrite puts its next rows. The rows from here on are the old ones. */
  #cursor = 0;
  /** The rows that `put` has added, and that no load has given a place yet. */
  readonly #unplaced = new Set<Cell>();
  /** `cells` as a set. It is made on demand, so that a list with no edits does not pay for it. */
  #members: Set<Cell> | undefined;
  #placements = 0;
  /** Whether a load in `'append'` mode has added a row that the list already had. */
  #mayHaveDuplicates = false;
  #handedOut: unknown[] = [];
  /** How many rows, from the first, are known to be as they were handed out. */
  #unchanged = 0;

  /** The rows as they are now. It is the same array for as long as they are the same. */
  objects(): unknown[] {
    const old = this.#handedOut;
    const start = this.#unchanged;
    // Scanning every cell for each snapshot would cost more than all the rest of a load.
    const rest = this.cells.slice(start).map((cell) => cell.object);
    if (!haveSameItems(rest, old.slice(start))) {
      this.#handedOut = (start < old.length ? old.slice(0, start) : old).concat(rest);
    }
    this.#unchanged = this.cells.length;
    return this.#handedOut;
  }

  has(cell: Cell | undefined): boolean {
    this.#members ??= new Set(this.cells);
    return this.#members.has(cell!);
  }

  /** Notes that some cells have new objects. */
  copied(cells: readonly Cell[]): void {
    if (cells.some((cell) => cell.placement > 0)) this.#unchanged = 0;
  }

  /** Marks all rows as old, at the start of a rewrite. */
  rewind(): void {
    this.#cursor = 0;
  }

  /** The old row that stands where a rewrite will put the row at `offset` among its next rows. */
  oldRow(offset: number): Cell | undefined {
    return this.cells[this.#cursor + offset];
  }

  /** Adds a load's rows. In a rewrite, the old rows that have not come again move behind them. */
  place(cells: Cell[], isRewrite: boolean): void {
    const placement = ++this.#placements;
    const moving = new Set<Cell>();
    for (const cell of cells) {
      if (this.#unplaced.delete(cell)) moving.add(cell);
      else if (!isRewrite && cell.placement > 0) this.#mayHaveDuplicates = true;
      cell.placement = placement;
    }
    if (moving.size > 0) this.#removeAll(moving);
    const rows = this.cells;
    const start = isRewrite ? this.#cursor : rows.length;
    if (isRewrite) this.#cursor += cells.length;
    // The usual reload has the same rows in the same order.
    const isInPlace = haveSameItems(cells, rows.slice(start, start + cells.length));
    if (isInPlace && !this.#mayHaveDuplicates) return;
    const old = this.#takeFrom(start);
    for (const cell of cells) rows.push(cell);
    for (const cell of old) {
      if (cell.placement !== placement) rows.push(cell);
    }
  }

  /** Adds rows that no load has brought, in their order. */
  add(cells: ReadonlySet<Cell>, at: 'start' | 'end'): void {
    if (cells.size === 0) return;
    const following = at === 'start' ? this.cells.splice(0) : [];
    for (const cell of cells) {
      cell.placement = ++this.#placements;
      this.#unplaced.add(cell);
      this.#members?.add(cell);
      this.cells.push(cell);
    }
    for (const cell of following) this.cells.push(cell);
    if (at === 'start') {
      this.#cursor += cells.size;
      this.#unchanged = 0;
    }
  }

  remove(cell: Cell): void {
    this.#unplaced.delete(cell);
    this.#members?.delete(cell);
    // Loads that append may have brought it more than once.
    for (let at = this.cells.indexOf(cell); at >= 0; at = this.cells.indexOf(cell, at)) {
      this.cells.splice(at, 1);
      if (at < this.#cursor) this.#cursor--;
      this.#unchanged = Math.min(this.#unchanged, at);
    }
  }

  /** Removes the old rows, except those that `stays` accepts. It returns whether there were any. */
  dropOld(stays: (cell: Cell) => boolean): boolean {
    const old = this.#takeFrom(this.#cursor);
    for (const cell of old) {
      if (stays(cell)) this.cells.push(cell);
      else this.#unplaced.delete(cell);
    }
    return old.length > 0;
  }

  /** Removes many rows in one pass over the list. */
  #removeAll(cells: ReadonlySet<Cell>): void {
    const cursor = this.#cursor;
    this.#takeFrom(0).forEach((cell, at) => {
      if (!cells.has(cell)) this.cells.push(cell);
      else if (at < cursor) this.#cursor--;
    });
  }

  #takeFrom(start: number): Cell[] {
    this.#members = undefined;
    this.#unchanged = Math.min(this.#unchanged, start);
    return this.cells.splice(start);
  }
}
