import type { Feed } from './feed.js';
import type { Pace } from './pace.js';

/** After a chunk is full, the source gets this many microtasks to show that it has ended. */
const END_PEEK = 32;

/** Takes the items of one chunk from a feed, until the chunk is full or its `Pace` ends it. */
export class ChunkReader<T> {
  #count = 0;

  constructor(
    private readonly feed: Feed<T>,
    private readonly pace: Pace,
  ) {}

  /** Returns the next items, which may be none, or `undefined` when the chunk is finished. */
  async nextBatch(): Promise<T[] | undefined> {
    const { feed, pace } = this;
    const room = pace.paging - this.#count;
    const plan = room > 0 && !feed.drained ? pace.plan(room) : undefined;
    if (!plan) return undefined;
    feed.fill(plan.fetch);
    await feed.until(plan.waitFor);
    for (let job = 0; job < END_PEEK && feed.size === room && !feed.ended; job++) {
      await undefined;
    }
    const batch = feed.take(plan.take);
    this.#count += batch.length;
    return batch;
  }

  /**
   * Whether more items may follow. If the source has failed, the items before the failure are
   * delivered first, and the next chunk throws the error.
   */
  outcome(): 'Partial' | 'Full' {
    const { drained, failure } = this.feed;
    if (!drained) return 'Partial';
    if (!failure) return 'Full';
    if (this.#count === 0) throw failure.error;
    return 'Partial';
  }
}
