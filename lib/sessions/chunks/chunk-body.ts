import type { Part } from './part.js';

const OPEN = Buffer.from('[');
const CLOSE = Buffer.from(']');
const COMMA = Buffer.from(',');
const NEWLINE = Buffer.from('\n');
const NULL = Buffer.from('null');

/**
 * Joins parts into one JSON array that a client can also read line by line. Each line is a part.
 * With `stream`, each line is one group of items.
 */
export class ChunkBody {
  readonly segments: Uint8Array[];
  /** How many parts are in the body, wholly or partly. */
  partCount = 0;
  /** How many groups of the last of those parts are in the body. */
  #groupCount = 0;
  #isEmpty = true;

  constructor(private readonly stream: boolean) {
    this.segments = stream ? [OPEN, NEWLINE] : [OPEN];
  }

  /** Adds what is new in `parts`. The list must start with the parts from earlier calls. */
  extend(parts: readonly Part[]): void {
    for (let at = Math.max(this.partCount - 1, 0); at < parts.length; at++) {
      if (at === this.partCount) this.#beginPart();
      const { groups } = parts[at];
      for (const group of groups.slice(this.#groupCount)) this.#append(group);
      this.#groupCount = groups.length;
    }
  }

  /** Closes the array, and returns it. */
  finish(withNull: boolean): Buffer {
    if (withNull) this.#append(NULL);
    this.segments.push(CLOSE);
    return Buffer.concat(this.segments);
  }

  #beginPart(): void {
    if (this.partCount > 0 && !this.stream) this.segments.push(NEWLINE);
    this.partCount++;
    this.#groupCount = 0;
  }

  #append(items: Uint8Array): void {
    if (!this.#isEmpty) this.segments.push(COMMA);
    this.#isEmpty = false;
    this.segments.push(items);
    if (this.stream) this.segments.push(NEWLINE);
  }
}
