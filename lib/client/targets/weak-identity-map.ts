import { IdentityMap } from '../../model/identity/identity-map.js';
import { KeyTable } from '../../model/identity/key-table.js';

interface Entry {
  readonly table: WeakKeyTable;
  readonly atom: unknown;
  readonly entity: WeakRef<object>;
}

/** Keeps one object for each entity. After `letGo`, it keeps only those that are still in use. */
export class WeakIdentityMap extends IdentityMap {
  readonly #tables = new Map<object, WeakKeyTable>();
  /** The entities that were stored or found since `letGo`. */
  readonly held: object[] = [];
  /** Removes an entry from its table when its entity has been collected. */
  readonly collected = new FinalizationRegistry<Entry>((entry) => entry.table.remove(entry));

  override table(owner: object): KeyTable {
    const table = this.#tables.get(owner) ?? new WeakKeyTable(this);
    this.#tables.set(owner, table);
    return table;
  }

  letGo(): void {
    this.held.length = 0;
  }
}

class WeakKeyTable extends KeyTable {
  /** The last part of a key leads to an entry, and each part before it to a table. */
  readonly #slots = new Map<unknown, Entry | WeakKeyTable>();

  constructor(
    private readonly map: WeakIdentityMap,
    private readonly parent?: WeakKeyTable,
    private readonly atomInParent?: unknown,
  ) {
    super();
  }

  override get(atom: unknown): unknown {
    const slot = this.#slots.get(atom);
    if (!slot || slot instanceof WeakKeyTable) return slot;
    const entity = slot.entity.deref();
    if (entity) this.map.held.push(entity);
    return entity;
  }

  override set(atom: unknown, entity: object | undefined): void {
    if (!entity) return this.#delete(atom);
    const entry = { table: this, atom, entity: new WeakRef(entity) };
    this.#slots.set(atom, entry);
    this.map.held.push(entity);
    this.map.collected.register(entity, entry);
  }

  override under(atom: unknown): KeyTable {
    const inner = (this.#slots.get(atom) ?? new WeakKeyTable(this.map, this, atom)) as WeakKeyTable;
    this.#slots.set(atom, inner);
    return inner;
  }

  /** The key may have a new object by now, which stays. */
  remove(entry: Entry): void {
    if (this.#slots.get(entry.atom) === entry) this.#delete(entry.atom);
  }

  #delete(atom: unknown): void {
    this.#slots.delete(atom);
    if (this.#slots.size === 0 && this.parent) this.parent.#delete(this.atomInParent);
  }
}
