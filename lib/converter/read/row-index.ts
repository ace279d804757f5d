import { isSameKey } from '../../model/identity/counterparts.js';
import { isComplete } from '../../model/identity/identity-map.js';
import { lookUp, store, type KeyAtoms, KeyTable } from '../../model/identity/key-table.js';
import { perNode, type ViewNode } from '../../model/views/view-tree.js';
import { heldRowKey } from './draft.js';

/**
 * Finds the rows of a list by key. It is kept between calls, so that each small update need not
 * scan the whole list. The application may change the list meanwhile, so a hit is checked against
 * its row, and a miss against the keys of all rows.
 */
class RowIndex {
  readonly #positions = new KeyTable();
  /** The key that each row had when it was indexed. */
  #keys: KeyAtoms[] = [];
  /** The rows that were indexed. */
  #indexed: unknown[] = [];
  /** Whether the index has been checked against every key in this call. */
  #current = false;

  constructor(
    private readonly node: ViewNode,
    private readonly rows: readonly unknown[],
  ) {}

  /** Call it before each update, since the list may have changed. */
  startCall(): void {
    this.#current = false;
    // If rows were only appended, the keys of the others need not be read again.
    if (this.rows.length !== this.#indexed.length) {
      this.#refresh((row, at) => row === this.rows[at]);
    }
  }

  /** Every row with this key. */
  find(key: KeyAtoms): unknown[] {
    if (!isComplete(key)) return [];
    const positions = (lookUp(this.#positions, key) ?? []) as number[];
    const isHit = positions.length > 0 && positions.every((at) => this.#hasKeptKey(at));
    if (this.#current || isHit) return positions.map((at) => this.rows[at]);
    this.#refresh((_, at) => this.#hasKeptKey(at));
    this.#current = true;
    return this.find(key);
  }

  #hasKeptKey(at: number): boolean {
    return isSameKey(this.#keys[at], heldRowKey(this.node, this.rows[at]));
  }

  #refresh(isUnchanged: (row: unknown, at: number) => boolean): void {
    const { rows } = this;
    if (!this.#indexed.every(isUnchanged)) {
      this.#positions.clear();
      this.#indexed = [];
      this.#keys = [];
    }
    for (let at = this.#indexed.length; at < rows.length; at++) {
      const key = heldRowKey(this.node, rows[at]);
      this.#indexed.push(rows[at]);
      this.#keys.push(key);
      if (!isComplete(key)) continue;
      const positions = lookUp(this.#positions, key) as number[] | undefined;
      if (positions) positions.push(at);
      else store(this.#positions, key, [at]);
    }
  }
}

const indexesOf = perNode(() => new WeakMap<readonly unknown[], RowIndex>());

/** Returns the index of a list, ready for one update. It lives as long as the list does. */
export function rowIndexOf(node: ViewNode, rows: readonly unknown[]): RowIndex {
  const indexes = indexesOf(node);
  const index = indexes.get(rows) ?? new RowIndex(node, rows);
  indexes.set(rows, index);
  index.startCall();
  return index;
}
