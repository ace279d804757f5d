import { createHash } from 'node:crypto';
import { isObject } from '../../support/json.js';
import { POSITION, type Positioned } from '../../support/position.js';
import { idOf } from '../keyset/sort-value.js';

/**
 * The values of a primary key, in any form that the adapter can query by. Two forms of one key must
 * have the same `idOf`.
 */
export type Key = readonly unknown[];

/** An earlier release takes this for the name of another order, and ends the load with 410. */
const ORDER = 'key list';

/** The form in a checkpoint. Other releases read it, so members may only be added. */
export interface KeyListPositionJson {
  readonly order: typeof ORDER;
  /** How many keys have been passed. */
  readonly count: number;
  /** The SHA-256 of those keys, in their order. */
  readonly digest: string;
}

/** What a value takes in an array, with the object or the text that it points to. */
function valueBytes(value: unknown): number {
  if (typeof value === 'number') return 8;
  if (typeof value === 'string') return 32 + value.length;
  return typeof value === 'bigint' ? 32 : 200;
}

/** The keys of a load's roots, in order. They are kept flat, which spares an array for each key. */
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

  /** Checkpoints ask for ever more keys, so each key is usually hashed once. */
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
