import { bytesHeldFor } from '../../support/position.js';
import type { Load } from '../local/load.js';
import { ByteShare, type ByteBudget } from './byte-budget.js';
import { ItemSize } from './item-size.js';
import { PartWriter, type Part } from './part.js';

/** The size at which a part ends while memory is tight. */
const SMALL_PART_BYTES = 64 * 1024;

/** The parts of one load that have been written, but are not in a chunk yet. */
export class PartQueue {
  /** The finished parts, oldest first. */
  readonly ready: Part[] = [];
  readonly itemSize = new ItemSize();
  readonly #share: ByteShare;
  #open: PartWriter | undefined;
  #readyBytes = 0;
  #readyMemory = 0;
  #itemsToCome = 0;
  #sourceBytes = 0;
  #closed = false;

  constructor(
    private readonly load: Load,
    private readonly budget: ByteBudget,
    private readonly resumable: boolean,
  ) {
    this.#share = new ByteShare(budget);
  }

  /** The part that is being written. */
  get open(): Part | undefined {
    return this.#open?.part;
  }

  /** How many more bytes fit in the open part. */
  get room(): number {
    return this.#maxPartBytes - (this.open?.size ?? 0);
  }

  /** Whether another part of the last one's size would no longer fit in the chunk. */
  get fillsChunk(): boolean {
    const last = this.ready.at(-1);
    return !!last && this.#readyBytes + last.size > this.#maxPartBytes;
  }

  /**
   * Writes items into as many parts as they need. If it throws, the items before the bad one are
   * kept.
   */
  async write(items: readonly unknown[]): Promise<void> {
    this.#sourceBytes = Math.max(this.#sourceBytes, bytesHeldFor(items.at(-1)));
    let written = 0;
    while (written < items.length && !this.#closed) {
      if (this.room <= 0) this.endPart();
      this.#open ??= new PartWriter(this.load.newWriter());
      const open = this.#open;
      const group = items.slice(written, written + this.itemSize.groupFor(this.room));
      if (open.writer.prepare) await open.writer.prepare(group);
      const sizeBefore = open.part.size;
      const added = open.add(group, this.#maxPartBytes);
      written += added;
      this.itemSize.learn(added, open.part.size - sizeBefore);
      this.#account();
      if (open.failure) throw open.failure.error;
      if (added < group.length) this.endPart();
    }
  }

  endPart(): void {
    const open = this.#open;
    this.#open = undefined;
    if (!open || open.part.count === 0) return;
    const { part, last } = open;
    if (this.resumable) part.checkpoint = this.load.checkpoint(last);
    this.ready.push(part);
    this.#readyBytes += part.size;
    this.#readyMemory += part.memory;
  }

  /** How many ready parts go into the next chunk: always the first, and then as many as fit. */
  countFitting(maxParts: number): number {
    let count = 0;
    let bytes = 0;
    for (const part of this.ready) {
      bytes += part.size;
      if (count === maxParts || (count > 0 && bytes > this.load.maxChunkBytes)) break;
      count++;
    }
    return count;
  }

  take(count: number): Part[] {
    const parts = this.ready.splice(0, count);
    for (const part of parts) {
      this.#readyBytes -= part.size;
      this.#readyMemory -= part.memory;
    }
    this.#account();
    return parts;
  }

  /** Counts against the budget the items that the loader is about to read ahead. */
  expectItems(count: number): void {
    this.#itemsToCome = count;
    this.#account();
  }

  /** Updates the budget. The loader's items are still objects, so their size is an estimate. */
  #account(): void {
    if (this.#closed) return;
    const items = Math.max(this.load.loader.waiting, this.#itemsToCome);
    const parts = this.#readyMemory + (this.open?.memory ?? 0);
    this.#share.set(parts + items * this.itemSize.bytes + this.#sourceBytes);
  }

  close(): void {
    this.#closed = true;
    this.#open = undefined;
    this.ready.length = 0;
    this.#share.set(0);
  }

  get #maxPartBytes(): number {
    const { maxChunkBytes } = this.load;
    return this.budget.isTight ? Math.min(maxChunkBytes, SMALL_PART_BYTES) : maxChunkBytes;
  }
}
