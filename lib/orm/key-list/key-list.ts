import { createHash } from 'node:crypto';
import { isObject } from '../../support/json.js';
import { POSITION, type Positioned } from '../../support/position.js';
import { idOf } from '../keyset/sort-value.js';

/**
 * The values of a primary key, in any form that the adapter can query by. Two forms of one key must
 * have the same `idOf`.
 */
export type Key = readonly unknown[];

/**
 * A release without key lists reads this as the name of another order, and refuses the takeover.
 */
const ORDER = 'key list';

/**
 * A position as it is stored in a checkpoint. Other releases read it, so members may only be added.
 */
export interface KeyListPositionJson {
  readonly order: typeof ORDER;
  /** How many keys have been passed. */
  readonly count: number;
  /** The SHA-256 of those keys, in their order. */
  readonly digest: string;
}

/** Estimates the bytes that a value takes in an array. */
function valueBytes(value: unknown): number {
  if (typeof value === 'number') return 8;
  if (typeof value === 'string') return 32 + value.length;
  return typeof value === 'bigint' ? 32 : 200;
}

/**
 * The keys of a load's top-level rows, in order. All values are in one flat array, to save memory.
 */
export class KeyList {
  length = 0;
  /** An estimate of the memory that the keys take. */
  bytes = 0;
  readonly #values: unknown[] = [];
  #width = 1;
  #hash = createHash('sha256');
  #hashed = 0;

  add(key: Key): void {
    this.#width = key.length;
    this.length++;
    for (const value of key) {
      this.#values.push(value);
      this.bytes += valueBytes(value);
    }
  }

  at(index: number): Key {
    return this.#values.slice(index * this.#width, (index + 1) * this.#width);
  }

  slice(from: number, to = this.length): Key[] {
    const length = Math.min(to, this.length) - from;
    return Array.from({ length }, (_, index) => this.at(from + index));
  }

  /**
   * The hash of the first keys. Each checkpoint asks for more than the last, so the hash is
   * continued.
   */
  digestOf(count: number): string {
    if (count < this.#hashed) {
      this.#hash = createHash('sha256');
      this.#hashed = 0;
    }
    for (; this.#hashed < count; this.#hashed++) {
      this.#hash.update(`${JSON.stringify(idOf(this.at(this.#hashed)))}\n`);
    }
    return this.#hash.copy().digest('base64url');
  }
}

/** How far a key list has been read. */
export class KeyListPosition {
  constructor(
    private readonly list: KeyList,
    private readonly count: number,
  ) {}

  get heldBytes(): number {
    return this.list.bytes;
  }

  toJSON(): KeyListPositionJson {
    return { order: ORDER, count: this.count, digest: this.list.digestOf(this.count) };
  }
}

/** The position of an item, if a key list gave it. */
export function keyListPositionOf(item: unknown): KeyListPositionJson | undefined {
  const position = isObject(item) ? (item as Positioned)[POSITION] : undefined;
  if (position === undefined) return undefined;
  const json = JSON.parse(JSON.stringify(position)) as KeyListPositionJson;
  return json.order === ORDER ? json : undefined;
}
