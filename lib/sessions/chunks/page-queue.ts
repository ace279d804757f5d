import { bytesHeldFor } from '../../support/position.js';
import type { Load } from '../local/load.js';
import { ByteShare, type ByteBudget } from './byte-budget.js';
import { ItemSize } from './item-size.js';
import { PageWriter, type Page } from './page.js';

/** The size at which a page ends while memory is tight. */
const SMALL_PAGE_BYTES = 64 * 1024;

/** The pages of one load that have been written and not yet taken for a chunk. */
export class PageQueue {
  /** The pages that have ended, oldest first. */
  readonly ready: Page[] = [];
  readonly itemSize = new ItemSize();
  readonly #share: ByteShare;
  #open: PageWriter | undefined;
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

  /** The page that is being written. */
  get open(): Page | undefined {
    return this.#open?.page;
  }

  /** The bytes that the open page can still take. */
  get room(): number {
    return this.#maxPageBytes - (this.open?.size ?? 0);
  }

  /** Whether one more page like the last would make the ready ones too much for a chunk. */
  get fillsChunk(): boolean {
    const last = this.ready.at(-1);
    return !!last && this.#readyBytes + last.size > this.#maxPageBytes;
  }

  /** Writes items, in as many pages as they need. When it throws, those before the bad one are in. */
  async write(items: readonly unknown[]): Promise<void> {
    this.#sourceBytes = Math.max(this.#sourceBytes, bytesHeldFor(items.at(-1)));
    let written = 0;
    while (written < items.length && !this.#closed) {
      if (this.room <= 0) this.endPage();
      this.#open ??= new PageWriter(this.load.newWriter());
      const open = this.#open;
      const batch = items.slice(written, written + this.itemSize.batchFor(this.room));
      if (open.writer.prepare) await open.writer.prepare(batch);
      const sizeBefore = open.page.size;
      const added = open.add(batch, this.#maxPageBytes);
      written += added;
      this.itemSize.learn(added, open.page.size - sizeBefore);
      this.#account();
      if (open.failure) throw open.failure.error;
      if (added < batch.length) this.endPage();
    }
  }

  endPage(): void {
    const open = this.#open;
    this.#open = undefined;
    if (!open || open.page.count === 0) return;
    const { page, last } = open;
    if (this.resumable) page.checkpoint = this.load.checkpoint(last);
    this.ready.push(page);
    this.#readyBytes += page.size;
    this.#readyMemory += page.memory;
  }

  /** How many of the ready pages make the next chunk: the first, and then those that fit. */
  countFitting(maxPages: number): number {
    let count = 0;
    let bytes = 0;
    for (const page of this.ready) {
      bytes += page.size;
      if (count === maxPages || (count > 0 && bytes > this.load.maxChunkBytes)) break;
      count++;
    }
    return count;
  }

  take(count: number): Page[] {
    const pages = this.ready.splice(0, count);
    for (const page of pages) {
      this.#readyBytes -= page.size;
      this.#readyMemory -= page.memory;
    }
    this.#account();
    return pages;
  }

  /** Counts items that the loader is about to fetch ahead. */
  expectItems(count: number): void {
    this.#itemsToCome = count;
    this.#account();
  }

  /** Tells the budget what is held. The loader's items are objects, so theirs is an estimate. */
  #account(): void {
    if (this.#closed) return;
    const items = Math.max(this.load.loader.waiting, this.#itemsToCome);
    const pages = this.#readyMemory + (this.open?.memory ?? 0);
    this.#share.set(pages + items * this.itemSize.bytes + this.#sourceBytes);
  }

  close(): void {
    this.#closed = true;
    this.#open = undefined;
    this.ready.length = 0;
    this.#share.set(0);
  }

  get #maxPageBytes(): number {
    const { maxChunkBytes } = this.load;
    return this.budget.isTight ? Math.min(maxChunkBytes, SMALL_PAGE_BYTES) : maxChunkBytes;
  }
}
