const BLOCK_BITS = 4;
const BLOCK_SIZE = 1 << BLOCK_BITS;

function isInt32(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

/**
 * A map from keys to values, for one document. Neighbouring integer keys share a block, so serial
 * keys need few look-ups. Unlike `KeyTable`, it stays fast when the keys start far from zero, as
 * those of a later chunk do.
 */
export class DocumentTable<T> {
  readonly #blocks = new Map<number, (T | undefined)[]>();
  #blockNumber = 0;
  #block: (T | undefined)[] | undefined;
  #others: Map<unknown, T> | undefined;
  #inner: Map<unknown, DocumentTable<T>> | undefined;

  /** Returns the nested table for the next part of a composite key. */
  under(atom: unknown): DocumentTable<T> {
    this.#inner ??= new Map();
    let table = this.#inner.get(atom);
    if (!table) {
      table = new DocumentTable();
      this.#inner.set(atom, table);
    }
    return table;
  }

  /**
   * Returns the key's existing value. If there is none, it stores `value` and returns `undefined`.
   */
  claim(atom: unknown, value: T): T | undefined {
    if (!isInt32(atom)) {
      const known = this.#others?.get(atom);
      if (known === undefined) this.set(atom, value);
      return known;
    }
    const block = this.#blockOf(atom);
    const known = block[atom & (BLOCK_SIZE - 1)];
    if (known === undefined) block[atom & (BLOCK_SIZE - 1)] = value;
    return known;
  }

  set(atom: unknown, value: T): void {
    if (isInt32(atom)) {
      this.#blockOf(atom)[atom & (BLOCK_SIZE - 1)] = value;
    } else {
      this.#others ??= new Map();
      this.#others.set(atom, value);
    }
  }

  #blockOf(key: number): (T | undefined)[] {
    const number = key >> BLOCK_BITS;
    if (this.#block && number === this.#blockNumber) return this.#block;
    let block = this.#blocks.get(number);
    if (!block) {
      block = new Array<T | undefined>(BLOCK_SIZE);
      this.#blocks.set(number, block);
    }
    this.#blockNumber = number;
    this.#block = block;
    return block;
  }
}

/** Returns the nested table that holds the last part of a key. */
export function tableFor<T>(table: DocumentTable<T>, key: readonly unknown[]): DocumentTable<T> {
  let inner = table;
  for (let at = 0; at < key.length - 1; at++) inner = inner.under(key[at]);
  return inner;
}
