import { DONE, type Cursor, type Step } from '../../support/cursor.js';

/** A source that is read a page at a time. */
export interface Pages<T> {
  /** `undefined` after the last page. It is not called again until it has settled. */
  read(): Promise<T[] | undefined>;
  /** Loads what a page's items still lack, and returns those that are still there. */
  complete?(items: T[]): Promise<T[]>;
  /** Whether one page may be read before it is wanted, also while another is being completed. */
  readonly readsAhead?: boolean;
}

/** A batch that is being read. */
interface Pending<T> {
  /** Resolves when the next page can be read: to false if there is none. It never rejects. */
  readonly isRead: Promise<boolean>;
  readonly items: Promise<T[] | undefined>;
  /** Resolves when the batch's queries have ended. It never rejects. */
  readonly settled: Promise<unknown>;
}

/** Gives out the items of pages. It holds the rest of one page, and at most one page more. */
export class PageCursor<T> implements Cursor<T> {
  /** The items are kept in reverse order, so that taking one also frees it. */
  #items: T[] = [];
  #hasHadItems = false;
  #wanted: Pending<T> | undefined;
  #ahead: Pending<T> | undefined;
  #closed = false;

  constructor(private readonly pages: Pages<T>) {}

  next(): Step<T> | Promise<Step<T>> {
    if (this.#closed) return DONE;
    if (this.#items.length > 0) return { done: false, value: this.#items.pop()! };
    return this.#turnPage().then(() => this.next());
  }

  nextBatch(count: number): T[] | undefined {
    return this.#items.length > 0 ? this.#items.splice(-count).reverse() : undefined;
  }

  /** Settles when no query is under way. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#items = [];
    await Promise.all([this.#wanted?.settled, this.#ahead?.settled]);
    this.#ahead = undefined;
  }

  async #turnPage(): Promise<void> {
    const page = this.#ahead ?? this.#begin();
    this.#wanted = page;
    this.#ahead = undefined;
    // Reading ahead starts with the second batch. So the first rows are not slowed down, and a
    // client that wants only those causes no further query.
    const readsAhead = this.pages.readsAhead && this.#hasHadItems;
    if (readsAhead && (await page.isRead) && !this.#closed) this.#ahead = this.#begin();
    let items: T[] | undefined;
    try {
      items = await page.items;
    } finally {
      this.#wanted = undefined;
      if (!items) await this.close();
    }
    if (!items?.length || this.#closed) return;
    this.#items = items.reverse();
    this.#hasHadItems = true;
  }

  #begin(): Pending<T> {
    const read = this.pages.read();
    const items = read.then((found) => {
      if (!found || this.#closed) return undefined;
      return this.pages.complete?.(found) ?? found;
    });
    return {
      isRead: read.then(Boolean, () => false),
      items,
      settled: items.catch(() => {}),
    };
  }
}
