import type { ChunkWriter } from '../local/load.js';
import { ByteShare, type ByteBudget } from './byte-budget.js';
import { PartWriter } from './part.js';

/** One in this many waiting items is serialised, only to measure its size. */
const SAMPLE_EVERY = 16;

/**
 * Estimates the bytes of the items that wait from a source that cannot be paused, such as an
 * Observable.
 */
export class Backlog {
  readonly #share: ByteShare;
  #count = 0;
  #bytes = 0;
  #itemBytes = 0;
  #untilSample = SAMPLE_EVERY;

  /** @param allowance The bytes that the load may hold even when the budget is spent. */
  constructor(
    private readonly budget: ByteBudget,
    private readonly allowance: number,
    private readonly newWriter: () => ChunkWriter,
  ) {
    this.#share = new ByteShare(budget);
  }

  /** Whether there is no memory left for another item. */
  get isFull(): boolean {
    return this.budget.isSpent && this.#bytes > this.allowance;
  }

  add(item: unknown): void {
    this.#count++;
    this.#untilSample--;
    if (this.#untilSample === 0) {
      this.#sample(item);
    }
    this.#resize(this.#bytes + this.#itemBytes);
  }

  remove(): void {
    this.#resize(this.#bytes - Math.round(this.#bytes / this.#count));
    this.#count--;
  }

  clear(): void {
    this.#count = 0;
    this.#resize(0);
  }

  #sample(item: unknown): void {
    this.#untilSample = SAMPLE_EVERY;
    // Skip the cost of measuring while the client keeps up with the source.
    if (this.#count < SAMPLE_EVERY) {
      return;
    }
    // An item that cannot be written counts as 0 bytes here. It fails the load when it is reached.
    const writer = new PartWriter(this.newWriter());
    writer.add([item], Infinity);
    this.#itemBytes = writer.part.size;
  }

  #resize(bytes: number): void {
    this.#bytes = bytes;
    this.#share.set(bytes);
  }
}
