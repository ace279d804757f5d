import { lookUp, type KeyAtoms } from '../../model/identity/key-table.js';
import { SHARED_LIMIT, SharedTable } from './copies/shared-entities.js';

function isBefore(a: KeyAtoms, b: KeyAtoms): boolean {
  const at = a.findIndex((atom, index) => atom !== b[index]);
  return at >= 0 && (a[at] as number) < (b[at] as number);
}

/**
 * Tracks the keys of finished roots in bounded memory. It keeps the latest keys, and the lowest and
 * highest of all.
 */
export class EndedRoots {
  readonly #latest = new SharedTable();
  #count = 0;
  #lowest: KeyAtoms | undefined;
  #highest: KeyAtoms | undefined;

  /** Records a root's key, and returns whether it was seen before. */
  add(key: KeyAtoms): 'new' | 'repeated' | 'unknown' {
    if (lookUp(this.#latest.entries, key)) return 'repeated';
    const hasForgotten = this.#count++ > SHARED_LIMIT;
    this.#latest.add(key, true);
    const isLowest = !this.#lowest || isBefore(key, this.#lowest);
    const isHighest = !this.#highest || isBefore(this.#highest, key);
    if (isLowest) this.#lowest = key;
    if (isHighest) this.#highest = key;
    return isLowest || isHighest || !hasForgotten ? 'new' : 'unknown';
  }
}
