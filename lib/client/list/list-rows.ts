import type { ListMode } from '../../converter/options.js';
import type { Draft } from '../../converter/read/draft.js';
import { Pairing } from '../../converter/read/pairing.js';
import type { Notices } from '../../model/identity/notices.js';
import type { ReadItems } from '../chunks/chunk-decoder.js';
import { RunningLoads } from '../running-loads.js';
import { checkEarlyUpdates } from '../targets/list-target.js';
import type { Sink } from '../targets/sink.js';
import { CopyingFiller } from './copying-filler.js';
import { haveSameItems } from './edges.js';
import { Versions, type Cell } from './versions.js';

/** The rows of a list that never changes what it has handed out. */
export class ListRows {
  readonly running = new RunningLoads(() => this.#dropGarbage());
  readonly #versions = new Versions();
  readonly #filler = new CopyingFiller(this.#versions);
  readonly #cells: Cell[] = [];
  /** The cells that hold an update whose row has not come. */
  readonly #early = new Set<Cell>();
  #batches = 0;
  #handedOut: unknown[] = [];
  /** How many rows, from the first, are known to be as they were handed out. */
  #unchanged = 0;

  constructor(private readonly notices: Notices) {}

  get length(): number {
    return this.#cells.length;
  }

  /** The rows as they are now. It is the same array for as long as they are the same. */
  objects(): unknown[] {
    const old = this.#handedOut;
    const start = this.#unchanged;
    // Going through every cell after each page would cost more than all the rest of a load.
    const rest = this.#cells.slice(start).map((cell) => cell.object);
    if (!haveSameItems(rest, old.slice(start))) {
      this.#handedOut = (start < old.length ? old.slice(0, start) : old).concat(rest);
    }
    this.#unchanged = this.#cells.length;
    return this.#handedOut;
  }

  /** One load's way into the rows. */
  sink(read: ReadItems<Draft>, mode: ListMode, partial?: boolean): Sink<Draft> {
    const lastReadOf = (object: unknown): unknown => this.#versions.cellOf(object)?.lastRead;
    const pairing = new Pairing(this.notices, lastReadOf, { partial, isUpdate: mode === 'update' });
    let count = 0;
    const apply = (drafts: Draft[]): Cell[] => {
      if (mode === 'update') return this.#update(drafts, pairing);
      return this.#place(drafts, mode === 'rewrite' ? count : this.#cells.length, pairing);
    };
    return {
      read,
      add: (drafts) => {
        let cells: Cell[];
        try {
          cells = apply(drafts);
        } finally {
          // Also when a constructor or a setter throws, since the rows so far stay in use.
          const copied = this.#versions.settle();
          if (copied.some((cell) => cell.batch > 0)) this.#unchanged = 0;
        }
        count += cells.length;
        return cells.map((cell) => cell.object);
      },
      finish: () => {
        if (mode === 'rewrite') this.#cutAt(count);
        return this.objects();
      },
    };
  }

  /** Puts rows at a position. The old rows from there on follow them, unless they have come again. */
  #place(drafts: Draft[], start: number, pairing: Pairing): Cell[] {
    const rows = this.#cells;
    const cells = drafts.map((draft, at) =>
      this.#filler.resolveRoot(draft, rows[start + at]?.object, pairing),
    );
    this.#batches++;
    for (const cell of cells) {
      cell.batch = this.#batches;
      this.#early.delete(cell);
    }
    // The usual reload has the same rows in the same order.
    if (haveSameItems(cells, rows.slice(start, start + cells.length))) return cells;
    this.#unchanged = Math.min(this.#unchanged, start);
    const old = rows.splice(start);
    for (const cell of cells) rows.push(cell);
    for (const cell of old) {
      if (cell.batch !== this.#batches) rows.push(cell);
    }
    return cells;
  }

  #update(drafts: Draft[], pairing: Pairing): Cell[] {
    return drafts.map((draft) => {
      const cell = this.#filler.resolveRoot(draft, undefined, pairing);
      if (cell.batch === 0) this.#early.add(cell);
      checkEarlyUpdates(this.#early.size);
      return cell;
    });
  }

  #cutAt(length: number): void {
    if (length < this.#cells.length || this.#early.size > 0) this.#versions.mayHoldGarbage = true;
    this.#cells.length = length;
    this.#unchanged = Math.min(this.#unchanged, length);
    this.#early.clear();
  }

  #dropGarbage(): void {
    if (this.#versions.mayHoldGarbage) this.#filler.dropAllBut([...this.#cells, ...this.#early]);
  }
}
