/**
 * Items are written in groups. A group's size is not known until it is written, so it is kept
 * small.
 */
const GROUP_BYTES = 64 * 1024;
const GROUP_ITEMS = 128;

/**
 * A few items say little about the rest, so a group has at most this many times the items seen so
 * far.
 */
const GROWTH = 4;

/** Estimates the size of a load's next items from the ones that were written last. */
export class ItemSize {
  /** The bytes of one item. It is 0 until one has been written. */
  bytes = 0;
  #seen = 0;

  learn(items: number, bytes: number): void {
    if (items === 0) return;
    this.#seen += items;
    this.bytes = Math.ceil(bytes / items);
  }

  /** How many items add up to `bytes`. */
  itemsIn(bytes: number): number {
    return Math.max(Math.ceil(bytes / Math.max(this.bytes, 1)), 1);
  }

  /** How many items to write next, into a part with `room` bytes left. */
  groupFor(room: number): number {
    const trusted = Math.max(this.#seen * GROWTH, 1);
    return Math.min(this.itemsIn(Math.min(room, GROUP_BYTES)), trusted, GROUP_ITEMS);
  }
}
