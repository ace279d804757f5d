import { isThenable, type Cursor, type Step } from '../support/cursor.js';
import { nextTurn } from '../support/next-turn.js';

/** How long a source may run before timers and other requests get a turn, in milliseconds. */
const TIME_SLICE = 4;

/** The most items that are taken from memory before the clock is checked again. */
const BATCH = 256;

/** Reads a source into a bounded buffer, in the background. */
export class Feed<T> {
  /** No more items will come. */
  ended = false;
  failure: { readonly error: unknown } | undefined;
  #incoming: T[] = [];
  /** The oldest items, in reverse order, so that taking a few does not shift the rest. */
  #outgoing: T[] = [];
  #limit = 0;
  #pumping = false;
  /**
   * The time left until the next yield. It carries over between runs of `#pump`, or else many short
   * runs would never yield to the event loop.
   */
  #sliceLeft = TIME_SLICE;
  #wanted = 0;
  #wakesNextTurn = false;
  #wake: (() => void) | undefined;

  constructor(
    private readonly cursor: Cursor<T | null | undefined>,
    private readonly onEnd: () => void,
  ) {}

  get size(): number {
    return this.#incoming.length + this.#outgoing.length;
  }

  /** Whether the source has ended and all its items have been taken. */
  get drained(): boolean {
    return this.ended && this.size === 0;
  }

  /**
   * Fills the buffer up to `limit` items. With `later`, it starts on the next turn of the event
   * loop.
   */
  fill(limit: number, later = false): void {
    this.#limit = limit;
    if (!this.#pumping && !this.ended && this.size < limit) void this.#pump(later);
  }

  /** Takes up to `count` items. The buffer is not refilled until `fill` is called again. */
  take(count: number): T[] {
    this.#limit -= Math.min(count, this.size);
    if (this.#outgoing.length < count) {
      const all = this.#outgoing.reverse().concat(this.#incoming);
      this.#incoming = [];
      this.#outgoing = all.splice(Math.min(count, all.length)).reverse();
      return all;
    }
    return this.#outgoing.splice(-count).reverse();
  }

  /**
   * Resolves when the buffer has `count` items, the source has ended, or `wake` is called. With
   * fewer items, it resolves after one turn of the event loop, because their size in bytes is not
   * known until they are taken and written.
   */
  async until(count: number): Promise<void> {
    if (this.ended || this.size >= count) return;
    this.#wanted = count;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      this.#offer();
    });
  }

  wake(): void {
    this.#wake?.();
    this.#wake = undefined;
  }

  /** Drops the buffer and ignores whatever the source still produces. */
  stop(): void {
    this.ended = true;
    this.#incoming = [];
    this.#outgoing = [];
    this.wake();
  }

  #offer(): void {
    if (!this.#wake || this.size === 0) return;
    if (this.size >= this.#wanted) return this.wake();
    if (this.#wakesNextTurn) return;
    this.#wakesNextTurn = true;
    void nextTurn().then(() => {
      this.#wakesNextTurn = false;
      if (this.size > 0) this.wake();
    });
  }

  #add(item: T | null | undefined): void {
    // null marks the end of the data on the wire, so it cannot be an item.
    if (item !== null && item !== undefined) this.#incoming.push(item);
  }

  async #pump(later: boolean): Promise<void> {
    this.#pumping = true;
    let sourceIsDone = false;
    try {
      if (later) await nextTurn();
      let sliceEnd = performance.now() + this.#sliceLeft;
      while (!this.ended && this.size < this.#limit) {
        if (!this.#pullBatch()) {
          const next = this.cursor.next();
          const step = isThenable(next) ? await next : (next as Step<T | null | undefined>);
          sourceIsDone = !!step.done;
          if (step.done || this.ended) break;
          this.#add(step.value);
        }
        this.#offer();
        // Awaiting promises that are already settled blocks the event loop, as a plain loop does.
        if (performance.now() > sliceEnd) {
          await nextTurn();
          sliceEnd = performance.now() + TIME_SLICE;
        }
      }
      this.#sliceLeft = sliceEnd - performance.now();
    } catch (error) {
      sourceIsDone = true;
      if (!this.ended) this.failure = { error };
    }
    this.#pumping = false;
    if (sourceIsDone && !this.ended) this.#end();
  }

  /** Returns false if the source has to be read item by item. */
  #pullBatch(): boolean {
    const batch = this.cursor.nextBatch?.(Math.min(this.#limit - this.size, BATCH));
    if (!batch) return false;
    for (const item of batch) this.#add(item);
    return true;
  }

  #end(): void {
    this.ended = true;
    this.wake();
    this.onEnd();
  }
}
