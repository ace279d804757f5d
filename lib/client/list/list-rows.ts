import { draftKey, type Draft } from '../../converter/read/draft.js';
import { Pairing, type PairingOptions } from '../../converter/read/pairing.js';
import { heldKey } from '../../model/identity/identity-map.js';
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
import { PendingCall } from './pending-call.js';
import { RowOrder } from './row-order.js';
import { Versions, type Cell, type Edit } from './versions.js';

/** Applies loads and edits to the rows of a `DtoList`. */
export class ListRows {
  readonly running = new RunningLoads(() => this.#dropGarbage());
  readonly order = new RowOrder();
  readonly #versions = new Versions();
  readonly #filler = new CopyingFiller(this.#versions);
  /** The cells that hold an update whose row has not come. */
  readonly #early = new Set<Cell>();
  readonly #calls = new Set<PendingCall>();
  /** Numbers the edits in order. A load never undoes one made after it started. */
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
    const stays = (cell: Cell): boolean => {
      if (mode !== 'replace') return (cell.putBy ?? 0) > fill.lastEdit;
      if ((cell.addedBy ?? 0) > fill.lastEdit) return true;
      // The row belongs to the old filter, so no edit keeps it, even one that is still on its way.
      for (const call of this.#calls) call.bar(cell.node, heldKey(cell.node, cell.object));
      return false;
    };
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
        if (mode === 'replace') this.#dropOld(stays);
        return cells.map((cell) => cell.object);
      },
      finish: () => {
        replaced = undefined;
        if (mode === 'rewrite' || mode === 'replace') {
          this.#dropOld(stays);
          this.#dropEarly();
        }
        return order.objects();
      },
    };
  }

  /** Marks all rows as old, at the start of a rewrite or a replace. */
  rewind(isReplace: boolean): void {
    this.order.rewind();
    for (const call of this.#calls) call.wasReplaced ||= isReplace;
  }

  /** Runs a call whose response will be put, and records what happens to the list meanwhile. */
  async during<T>(run: (call: PendingCall) => Promise<T>): Promise<T> {
    const call = new PendingCall(++this.#edits);
    this.#calls.add(call);
    try {
      return await run(call);
    } finally {
      this.#calls.delete(call);
    }
  }

  /** Puts all the rows, or none if one is wrong. `call` is the call that they are the response of. */
  put(rows: readonly unknown[], at: 'start' | 'end', call?: PendingCall): void {
    if (call?.wasCleared) return;
    const drafts = rows.map((row) => rowDraft(this.node, row, this.#versions));
    const isNew = drafts.map(
      (draft) => !this.order.has(this.#filler.find(draft)) && (!call || call.mayAdd(draft)),
    );
    // A row that was removed a moment ago must not pass its values on.
    if (isNew.includes(true)) this.#dropGarbage();
    rows.forEach((row, index) => {
      if (!isNew[index]) return;
      this.#checkRequiredFields(branchOf(this.node, row as UnknownRecord), drafts[index]);
    });
    const added = new Set<Cell>();
    // A row that may not be added is filled too, since a running load may bring an older copy.
    this.#edit(drafts, call).forEach((cell, index) => {
      if (isNew[index]) {
        added.add(cell);
        cell.addedBy = this.#edits;
      } else if (!this.order.has(cell)) {
        this.#versions.mayHoldGarbage = true;
        return;
      }
      cell.putBy = this.#edits;
      cell.removedBy = undefined;
    });
    this.order.add(added, at);
  }

  remove(rowOrKey: unknown): void {
    // A row that has not come yet gets a cell too, so that a running load leaves it out.
    const [cell] = this.#edit([keyDraft(this.node, rowOrKey, this.#versions)]);
    cell.removedBy = this.#edits;
    this.order.remove(cell);
    this.#versions.mayHoldGarbage = true;
  }

  clear(): void {
    this.running.cancelAll();
    for (const call of this.#calls) call.wasCleared = true;
    this.order.rewind();
    this.order.dropOld(() => false);
    this.#early.clear();
    this.#filler.dropAllBut([]);
  }

  #fill(options: PairingOptions, edit?: Edit): Fill {
    const lastReadOf = (object: unknown): number | undefined =>
      this.#versions.cellOf(object)?.lastRead;
    const pairing = new Pairing(this.notices, lastReadOf, options);
    return { pairing, lastEdit: this.#edits, edit };
  }

  #edit(drafts: readonly Draft[], call?: PendingCall): Cell[] {
    const applied = ++this.#edits;
    const began = call?.began ?? applied;
    const fill = this.#fill({}, { began, applied });
    const cells = this.#inRound(() =>
      drafts.map((draft) => this.#filler.resolveRoot(draft, undefined, fill)),
    );
    for (const cell of cells) this.#early.delete(cell);
    for (const earlier of this.#calls) {
      if (earlier.began >= began) continue;
      for (const draft of drafts) earlier.bar(draft[0], draftKey(draft));
    }
    // Deferred, so that a loop of edits scans the whole list only once.
    queueMicrotask(() => this.#dropGarbage());
    return cells;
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

  #dropOld(stays: (cell: Cell) => boolean): void {
    if (this.order.dropOld(stays)) this.#versions.mayHoldGarbage = true;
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
