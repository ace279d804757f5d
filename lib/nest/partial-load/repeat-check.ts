import type { ChunkWriter } from '../../sessions/local/load.js';
import { DtoKitError } from '../../support/errors.js';

/** How many items are checked after a takeover. Each check writes the item one more time. */
const CHECKED_ITEMS = 1000;

/**
 * Fails a resumed load whose source gives the last delivered item again. That is what a query does
 * that starts too early, as with `>=`, or with a time that was rounded down to milliseconds.
 */
export class RepeatCheck {
  readonly #last: string;
  #left = CHECKED_ITEMS;

  /** @param last The checkpoint that the load resumes after. */
  constructor(
    private readonly route: string,
    last: unknown,
    private readonly checkpointOf: (item: unknown) => unknown,
  ) {
    this.#last = JSON.stringify(last);
  }

  /** Wraps `writer`, so that items are checked before they are written. */
  guard(writer: ChunkWriter): ChunkWriter {
    if (this.#left === 0) return writer;
    return {
      prepare: async (items) => {
        this.#check(items);
        await writer.prepare?.(items);
      },
      tuned: writer.tuned?.bind(writer),
      plain: writer.plain.bind(writer),
    };
  }

  #check(items: readonly unknown[]): void {
    const checked = items.slice(0, this.#left);
    this.#left -= checked.length;
    if (!checked.some((item) => this.#isLast(item))) return;
    throw new DtoKitError(
      'INVALID_STATE',
      `${this.route} was resumed, and gave the item of @ResumeAfter() again. Its query must start after that item: compare with > on a total order, and do not sort by times that are finer than milliseconds.`,
    );
  }

  #isLast(item: unknown): boolean {
    try {
      return JSON.stringify(this.checkpointOf(item)) === this.#last;
    } catch {
      // The writer reports an item that cannot be written, after the items before it.
      return false;
    }
  }
}
