import type { ChunkWriter } from '../local/load.js';
import { itemsReaching, type JsonItems } from './json-prefix.js';

/**
 * The approximate memory cost of a group, apart from its bytes. A slow source makes one for each
 * item.
 */
const GROUP_OVERHEAD = 256;

/**
 * A part of a chunk. It is one JSON document of its own: none of its stubs refers to another part.
 */
export class Part {
  /** Each group is the JSON of some items, without brackets. */
  readonly groups: Uint8Array[] = [];
  count = 0;
  /** The bytes that the part takes in a chunk, with a separator after each group. */
  size = 0;
  /** On a resumable load: the last item, as a checkpoint. */
  checkpoint: unknown;

  get memory(): number {
    return this.size + this.groups.length * GROUP_OVERHEAD;
  }
}

/**
 * Fills one part. It refers to the items as objects, so it is dropped as soon as the part is
 * finished.
 */
export class PartWriter {
  readonly part = new Part();
  /** The last item that was written. */
  last: unknown;
  /** Set if an item could not be written. The items before it are in the part. */
  failure: { readonly error: unknown } | undefined;

  constructor(readonly writer: ChunkWriter) {}

  /**
   * Adds items until the part has `maxBytes`, and returns how many it added. If that is not all,
   * the part must end, because its writer would use stubs for the entities of the items left out.
   */
  add(items: readonly unknown[], maxBytes: number): number {
    const { part } = this;
    const written = this.#write(items);
    if (written.count === 0) return 0;
    const kept = itemsReaching(maxBytes - part.size, written);
    // The bad item comes after items that did not fit, so it will fail again in a later part.
    if (kept.count < written.count) this.failure = undefined;
    part.groups.push(kept.bytes);
    part.count += kept.count;
    part.size += kept.bytes.length + 1;
    this.last = items[kept.count - 1];
    return kept.count;
  }

  #write(items: readonly unknown[]): JsonItems {
    const array = this.writer.tuned?.(items);
    if (array) return { bytes: array.subarray(1, -1), count: items.length };
    const plain: unknown[] = [];
    try {
      this.writer.plain(items, plain);
    } catch (error) {
      this.failure = { error };
    }
    return { bytes: Buffer.from(JSON.stringify(plain)).subarray(1, -1), count: plain.length };
  }
}
