import { MAX_PAGES } from '../../protocol/chunk-ask.js';
import type { PartQueue } from './part-queue.js';

/** Milliseconds that a chunk may take to travel. On a slow link, rows still come this often. */
const LONGEST_TRANSFER = 2000;
/** After this many milliseconds without a request, a small one keeps the load alive. */
const LONGEST_SILENCE = 200;
const GROWTH = 8;

/** Decides when the next chunk is asked for, and how many parts it may have. */
export class ReadAhead {
  #parts: number;
  /** The parts of the latest chunk of full size. Once fewer are left, the next one is due. */
  #reserve = 1;
  #arrivedAt = 0;
  #isKeepingAlive = false;

  /** @param wantsAll Whether the caller will take every item. If not, chunks start small. */
  constructor(
    private readonly queue: PartQueue<unknown>,
    wantsAll: boolean,
  ) {
    this.#parts = wantsAll ? MAX_PAGES : 1;
  }

  /**
   * Waits until a chunk is due, and returns the number of parts to ask for.
   *
   * A slow caller may need longer for a large chunk than the server keeps an idle load. So it gets
   * one more part for a part that it takes: the server hears from it, and the queue does not grow.
   */
  async due(): Promise<number> {
    const { queue } = this;
    const waiting = queue.length;
    const isLow = (): boolean => queue.length < this.#reserve;
    const isSilent = (): boolean => performance.now() - this.#arrivedAt > LONGEST_SILENCE;
    await queue.until(() => isLow() || (queue.length < waiting && isSilent()));
    this.#isKeepingAlive = !isLow();
    return this.#isKeepingAlive ? 1 : this.#parts;
  }

  /** Sizes the next chunk from one that has arrived. Call it before its parts are queued. */
  arrived(chunk: number, parts: number, transferTime: number): void {
    this.#arrivedAt = performance.now();
    if (this.#isKeepingAlive) return;
    this.#reserve = Math.max(parts, 1);
    // If the caller had to wait for a chunk after the first, ask for more to save round trips.
    const wanted = chunk > 0 && this.queue.isAwaited ? this.#parts * GROWTH : this.#parts;
    const affordable = (parts * LONGEST_TRANSFER) / Math.max(transferTime, 1);
    this.#parts = Math.max(Math.min(wanted, affordable, MAX_PAGES), 1);
  }
}
