import type { LoaderSettings } from './settings.js';

const DEFAULT_READ_AHEAD = 10_000;

/** How to take the next group of items from the feed. Each number is a count of items. */
export interface BatchPlan {
  /** How far to fill the feed. */
  readonly fetch: number;
  /** Wait until the feed has this many. */
  readonly waitFor: number;
  readonly take: number;
}

/** Decides how the items of one chunk are taken, and when the chunk ends before it is full. */
export interface Pace {
  readonly paging: number;
  /** `room` is how many more items fit in the chunk. Returning `undefined` ends the chunk. */
  plan(room: number): BatchPlan | undefined;
  /** How many items to fetch in advance, once the chunk is finished. */
  readAhead(): number;
  close?(): void;
}

/** The pace that follows a loader's own `timeout`, `paging` and `readAhead`. */
export class TimedPace implements Pace {
  readonly paging: number;
  readonly #readAhead: number;
  readonly #deadline: number;
  readonly #timer: ReturnType<typeof setTimeout> | undefined;
  #begun = false;
  #late = false;

  /** @param handlesEachItem Whether a utilizer or a `for await` loop handles each item, which may be slow. */
  constructor(
    { timeout = Infinity, paging = Infinity, readAhead }: LoaderSettings,
    private readonly handlesEachItem: boolean,
    stopWaiting: () => void,
  ) {
    this.paging = paging;
    this.#readAhead = readAhead ?? (paging < Infinity ? paging : DEFAULT_READ_AHEAD);
    this.#deadline = performance.now() + timeout;
    if (timeout === Infinity) return;
    this.#timer = setTimeout(() => {
      this.#late = true;
      stopWaiting();
    }, timeout);
  }

  plan(room: number): BatchPlan | undefined {
    if (this.#timeIsUp()) return undefined;
    this.#begun = true;
    // One extra item shows whether this chunk is the last.
    const fetch = this.#readAhead > 0 ? room + 1 : room;
    if (!this.handlesEachItem) return { fetch, waitFor: room, take: room };
    return {
      fetch: Math.min(fetch, Math.max(this.#readAhead, 1)),
      waitFor: 1,
      // With a timeout, the clock is checked after each item has been handled.
      take: this.#deadline < Infinity ? 1 : room,
    };
  }

  readAhead(): number {
    return this.#readAhead;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  /** Synchronous work keeps the timer from firing, so this checks the clock too. */
  #timeIsUp(): boolean {
    return (
      this.#late || (this.handlesEachItem && this.#begun && performance.now() >= this.#deadline)
    );
  }
}
