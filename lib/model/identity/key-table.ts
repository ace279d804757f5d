/** A key as primitives that can be compared with `===`. Each part of the key is one "atom". */
export type KeyAtoms = readonly unknown[];

const LARGEST_INDEX = 0x7fffffff;

/** Whether this is a whole number from 0 to `LARGEST_INDEX`. */
function isIndex(atom: unknown): atom is number {
  return typeof atom === 'number' && (atom & LARGEST_INDEX) === atom;
}

/**
 * A map from keys to values. It nests one table for each part of a key, so it builds no key
 * strings.
 */
export class KeyTable {
  // Most keys are serial numbers, for which an array is several times faster than a Map.
  private byIndex: unknown[] = [];
  private others: Map<unknown, unknown> | undefined;

  get(atom: unknown): unknown {
    return isIndex(atom) ? this.byIndex[atom] : this.others?.get(atom);
  }

  set(atom: unknown, value: unknown): void {
    if (isIndex(atom)) {
      this.byIndex[atom] = value;
    } else if (value === undefined) {
      this.others?.delete(atom);
    } else {
      this.others ??= new Map();
      this.others.set(atom, value);
    }
  }

  /** Returns the nested table for the next part of the key, and creates it if it is missing. */
  under(atom: unknown): KeyTable {
    let inner = this.get(atom) as KeyTable | undefined;
    if (!inner) {
      inner = new KeyTable();
      this.set(atom, inner);
    }
    return inner;
  }

  clear(): void {
    this.byIndex = [];
    this.others = undefined;
  }
}

export function lookUp(table: KeyTable, key: KeyAtoms): unknown {
  let found: unknown = table;
  for (const atom of key) found = (found as KeyTable | undefined)?.get(atom);
  return found;
}

/** Sets the value of a key. `undefined` removes it. */
export function store(table: KeyTable, key: KeyAtoms, value: unknown): void {
  const last = key.length - 1;
  let inner = table;
  for (let at = 0; at < last; at++) inner = inner.under(key[at]);
  inner.set(key[last], value);
}
