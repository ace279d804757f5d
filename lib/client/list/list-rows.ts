import type { Draft } from '../../converter/read/draft.js';
import { Pairing, type PairingOptions } from '../../converter/read/pairing.js';
import type { Notices } from '../../model/identity/notices.js';
import { branchOf } from '../../model/forms/branches.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import type { ReadItems } from '../chunks/chunk-decoder.js';
import type { LoadMode } from '../load-mode.js';
import { RunningLoads } from '../running-loads.js';
import { checkEarlyUpdates } from '../targets/list-target.js';
import type { Sink } from '../targets/sink.js';
import { CopyingFiller, type Fill } from './copying-filler.js';
import { keyDraft, rowDraft } from './given-rows.js';
import { RowOrder } from './row-order.js';
import { Versions, type Cell } from './versions.js';

/** Applies loads and edits to the rows of a `DtoList`. */
export class ListRows {
  readonly running = new RunningLoads(() => this.#dropGarbage());
  readonly order = new RowOrder();
  readonly #versions = new Versions();
  readonly #filler = new CopyingFiller(this.#versions);
  /** The cells that hold an update whose row has not come. */
  readonly #early = new Set<Cell>();
  /** Counts the calls of `put` and `remove`. A load never undoes one made after it started. */
  #edits = 0;

  constructor(
    private readonly node: ViewNode,
    private readonly notices: Notices,
  ) {}

  /** Creates the sink of one load. */
  sink(read: ReadItems<Draft>, mode: LoadMode, partial?: boolean): Sink<Draft> {
    this.#dropGarbage();
    const { order } = this;
    const fill = this.#fill({ partial, isUpdate: mode === 'update' });
    const isRemoved = (cell: Cell): boolean => (cell.removedBy ?? 0) > fill.lastEdit;
    /** For a replace: the old rows, because a row without a key is matched by its position. */
    let replaced: Cell[] | undefined;
    let count = 0;

    const resolve = (draft: Draft, at: number): Cell => {
      const inPlace = mode === 'rewrite' ? order.oldRow(at) : replaced?.[count + at];
      return this.#filler.resolveRoot(draft, inPlace?.object, fill);
    };
    return {
      read,
      add: (drafts) => {
        if (mode === 'replace') replaced ??= [...order.cells];
        // A removed row is filled too, since later rows may refer to the entities in it.
        const all = this.#inRound(() => drafts.map(resolve));
        const cells = all.filter((cell) => !isRemoved(cell));
        if (cells.length < all.length) this.#versions.mayHoldGarbage = true;
        count += all.length;
        if (mode === 'update') this.#holdEarly(cells);
        else this.#place(cells, mode !== 'append');
        if (mode === 'replace') this.#dropOld(fill.lastEdit);
        return cells.map((cell) => cell.object);
      },
      finish: () => {
        replaced = undefined;
        if (mode === 'rewrite' || mode === 'replace') {
          this.#dropOld(fill.lastEdit);
          this.#dropEarly();
        }
        return order.objects();
      },
    };
  }

  put(row: unknown, at: 'start' | 'end'): void {
    const draft = rowDraft(this.node, row, this.#versions);
    const isNew = !this.order.cells.includes(this.#filler.find(draft)!);
    if (isNew) {
      // A row that was removed a moment ago must not pass its values on.
      this.#dropGarbage();
      this.#checkRequiredFields(branchOf(this.node, row as UnknownRecord), draft);
    }
    const cell = this.#edit(draft);
    cell.putBy = this.#edits;
    cell.removedBy = undefined;
    if (isNew) this.order.add(cell, at);
  }

  remove(rowOrKey: unknown): void {
    // A row that has not come yet gets a cell too, so that a running load leaves it out.
    const cell = this.#edit(keyDraft(this.node, rowOrKey, this.#versions));
    cell.removedBy = this.#edits;
    this.order.remove(cell);
    this.#versions.mayHoldGarbage = true;
  }

  clear(): void {
    this.running.cancelAll();
    this.order.rewind();
    this.order.dropOld(() => false);
    this.#early.clear();
    this.#filler.dropAllBut([]);
  }

  #fill(options: PairingOptions, isEdit = false): Fill {
    const lastReadOf = (object: unknown): number | undefined =>
      this.#versions.cellOf(object)?.lastRead;
    const pairing = new Pairing(this.notices, lastReadOf, options);
    return { pairing, lastEdit: this.#edits, isEdit };
  }

  #edit(draft: Draft): Cell {
    this.#edits++;
    const fill = this.#fill({}, true);
    const cell = this.#inRound(() => this.#filler.resolveRoot(draft, undefined, fill));
    this.#early.delete(cell);
    // Deferred, so that a loop of edits scans the whole list only once.
    queueMicrotask(() => this.#dropGarbage());
    return cell;
  }

  /**
   * Refuses a new row that lacks a required field, because the front end relies on those fields.
   */
  #checkRequiredFields({ name: view, fields }: ViewNode, draft: Draft): void {
    const held = this.#filler.find(draft)?.object;
    for (const { name, stored, required, assigned } of fields) {
      const at = draft[0].fields.findIndex((field) => field.stored === stored);
      const value = (at < 0 ? undefined : draft[at + 1]) ?? held?.[stored];
      const isMissing = required && assigned && value === undefined;
      checkArgument(!isMissing, `To add a row of ${view}, its ${name}`, 'given', value);
    }
  }

  #inRound<T>(change: () => T): T {
    try {
      return change();
    } finally {
      // Settle even if a constructor or a setter throws, because the rows so far stay in use.
      this.order.copied(this.#versions.settle());
    }
  }

  #place(cells: Cell[], isRewrite: boolean): void {
    for (const cell of cells) this.#early.delete(cell);
    this.order.place(cells, isRewrite);
  }

  #holdEarly(cells: Cell[]): void {
    for (const cell of cells) {
      if (cell.placement === 0) this.#early.add(cell);
      checkEarlyUpdates(this.#early.size);
    }
  }

  #dropOld(lastEdit: number): void {
    const wasPutSince = (cell: Cell): boolean => (cell.putBy ?? 0) > lastEdit;
    if (this.order.dropOld(wasPutSince)) this.#versions.mayHoldGarbage = true;
  }

  #dropEarly(): void {
    if (this.#early.size > 0) this.#versions.mayHoldGarbage = true;
    this.#early.clear();
  }

  /** Forgets unused entities, but not while a load runs: its later rows may refer to them. */
  #dropGarbage(): void {
    if (!this.running.isIdle || !this.#versions.mayHoldGarbage) return;
    this.#filler.dropAllBut([...this.order.cells, ...this.#early]);
  }
}
