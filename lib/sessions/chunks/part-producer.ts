import type { BatchPlan, Pace } from '../../loader/pace.js';
import type { PartialLoader } from '../../loader/partial-loader.js';
import { nextTurn } from '../../support/next-turn.js';
import type { Load } from '../local/load.js';
import type { ByteBudget } from './byte-budget.js';
import type { PartQueue } from './part-queue.js';

/** How long parts are written before the event loop gets a turn, in milliseconds. */
const TIME_SLICE = 2;

/**
 * Writes a source's items into parts, in the background, during a request or before the next one.
 * Each item is written as soon as it arrives, because only then is its size known and its object
 * free to be collected.
 */
export class PartProducer {
  /** Whether a part is being written. */
  isBusy = false;
  /** Whether every item of the source is in a part. */
  isComplete = false;
  /** An error from the source, or from writing an item. It is reported after the existing parts. */
  failure: { readonly error: unknown } | undefined;
  readonly #loader: PartialLoader<unknown>;
  #partsWanted = 0;
  #requestWaits = false;

  /**
   * @param onProgress Called after each group of items, after each part, and when the work stops.
   */
  constructor(
    private readonly load: Load,
    private readonly queue: PartQueue,
    private readonly budget: ByteBudget,
    private readonly onProgress: () => void,
  ) {
    this.#loader = load.loader;
  }

  /** Writes until this many parts are ready. */
  writeNow(parts: number): void {
    this.#want(parts, true);
  }

  /**
   * Like `writeNow`, but only while memory is not tight. It does nothing if the loader sets
   * `readAhead`.
   */
  writeAhead(parts: number): void {
    this.#want(this.#loader.settings.readAhead === undefined ? parts : 0, false);
  }

  /** Ends the open part with the items that have already arrived. */
  stop(): void {
    this.#partsWanted = 0;
    this.#loader.stopWaiting();
  }

  #want(parts: number, requestWaits: boolean): void {
    this.#partsWanted = parts;
    this.#requestWaits = requestWaits;
    if (!this.isBusy && this.#needsPart()) void this.#run();
  }

  get #mayWrite(): boolean {
    return this.#partsWanted > 0 && (this.#requestWaits || !this.budget.isTight);
  }

  #needsPart(): boolean {
    const { state } = this.#loader;
    const sourceHasMore = !this.failure && (state === 'New' || state === 'Partial');
    const hasEnough = this.queue.ready.length >= this.#partsWanted || this.queue.fillsChunk;
    return sourceHasMore && this.#mayWrite && !hasEnough;
  }

  async #run(): Promise<void> {
    this.isBusy = true;
    try {
      let sliceEnd = performance.now() + TIME_SLICE;
      while (this.#needsPart()) {
        await this.#writePart();
        this.onProgress();
        if (performance.now() > sliceEnd && this.#needsPart()) {
          await nextTurn();
          sliceEnd = performance.now() + TIME_SLICE;
        }
      }
    } catch (error) {
      this.failure = { error };
      this.#loader.cancel();
    }
    this.isBusy = false;
    this.onProgress();
  }

  async #writePart(): Promise<void> {
    const { queue } = this;
    try {
      for await (const group of this.#loader.batches(this.#pace())) {
        await queue.write(group);
        this.onProgress();
      }
    } finally {
      queue.endPart();
    }
    this.isComplete = this.#loader.state === 'Full';
    queue.expectItems(this.isComplete ? 0 : this.#objectsAhead());
  }

  #pace(): Pace {
    // A utilizer may be slow, so the timeout must be able to end the part after each item.
    const maxGroup = this.#loader.hasUtilizers ? 1 : Infinity;
    return {
      paging: this.#loader.settings.paging ?? Infinity,
      plan: (room) => this.#plan(Math.min(room, maxGroup)),
      readAhead: () => this.#objectsAhead(),
    };
  }

  #plan(maxItems: number): BatchPlan | undefined {
    const { queue } = this;
    if (!this.#mayWrite || queue.room <= 0) return undefined;
    const take = Math.min(queue.itemSize.groupFor(queue.room), maxItems);
    // One extra item shows whether this part is the last.
    const peeks = this.#loader.settings.readAhead !== 0 && !this.budget.isTight;
    return { fetch: peeks ? take + 1 : take, waitFor: take, take };
  }

  /** How many items a loader that sets `readAhead` may fetch between requests. */
  #objectsAhead(): number {
    if (this.budget.isTight) return 0;
    const { readAhead = 0 } = this.#loader.settings;
    return Math.min(readAhead, this.queue.itemSize.itemsIn(this.load.maxChunkBytes));
  }
}
