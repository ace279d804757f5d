import { DONE, type Cursor, type Step } from '../../support/cursor.js';

/** A source that is read a batch at a time. */
export interface Batches<T> {
  /** `undefined` after the last batch. It is not called again until it has settled. */
  read(): Promise<T[] | undefined>;
  /** Loads what a batch's items still lack, and returns those that are still there. */
  complete?(items: T[]): Promise<T[]>;
  /** Whether one batch may be read before it is wanted, also while another is being completed. */
  readonly readsAhead?: boolean;
}

/** A batch that is being read. */
interface Pending<T> {
  /** Resolves when the next batch can be read: to false if there is none. It never rejects. */
  readonly isRead: Promise<boolean>;
  readonly items: Promise<T[] | undefined>;
  /** Resolves when the batch's queries have ended. It never rejects. */
  readonly settled: Promise<unknown>;
}

/** Gives out the items of batches. It holds the rest of one batch, and at most one batch more. */
export class BatchCursor<T> implements Cursor<T> {
  /** The items are kept in reverse order, so that taking one also frees it. */
  #items: T[] = [];
  #hasHadItems = false;
  #wanted: Pending<T> | undefined;
  #ahead: Pending<T> | undefined;
  #closed = false;

  constructor(private readonly batches: Batches<T>) {}

  next(): Step<T> | Promise<Step<T>> {
    if (this.#closed) return DONE;
    if (this.#items.length > 0) return { done: false, value: this.#items.pop()! };
    return this.#nextFromNewBatch().then(() => this.next());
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

  async #nextFromNewBatch(): Promise<void> {
    const batch = this.#ahead ?? this.#begin();
    this.#wanted = batch;
    this.#ahead = undefined;
    // Reading ahead starts with the second batch. So the first rows are not slowed down, and a
    // client that wants only those causes no further query.
    const readsAhead = this.batches.readsAhead && this.#hasHadItems;
    if (readsAhead && (await batch.isRead) && !this.#closed) this.#ahead = this.#begin();
    let items: T[] | undefined;
    try {
      items = await batch.items;
    } finally {
      this.#wanted = undefined;
      if (!items) await this.close();
    }
    if (!items?.length || this.#closed) return;
    this.#items = items.reverse();
    this.#hasHadItems = true;
  }

  #begin(): Pending<T> {
    const read = this.batches.read();
    const items = read.then((found) => {
      if (!found || this.#closed) return undefined;
      return this.batches.complete?.(found) ?? found;
    });
    return {
      isRead: read.then(Boolean, () => false),
      items,
      settled: items.catch(() => {}),
    };
  }
}
