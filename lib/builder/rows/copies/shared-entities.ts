import { markPlaceholder } from '../../../model/identity/identity-map.js';
import { KeyTable, lookUp, store, type KeyAtoms } from '../../../model/identity/key-table.js';
import type { Notices } from '../../../model/identity/notices.js';
import {
  unload,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import type { UnknownRecord } from '../../../support/json.js';
import { Mismatch, within } from '../../../support/mismatch.js';
import { storedFields } from '../../stored-fields.js';
import { continuesChain, followsItself, linkLengthOf, mayComplete, mayLink } from './chains.js';
import { Comparison, lineUp } from './compare-copies.js';
import { Copy, itemsOf, JoinedItems } from './copy.js';

/** How many entities of one view are kept for sharing. */
export const SHARED_LIMIT = 10_000;

/** A map from keys to values, with bounded memory: it is emptied when it is full. */
export class SharedTable {
  readonly entries = new KeyTable();
  #size = 0;

  add<T>(key: KeyAtoms, value: T): T {
    this.#size++;
    if (this.#size > SHARED_LIMIT) {
      this.entries.clear();
      this.#size = 1;
    }
    store(this.entries, key, value);
    return value;
  }
}

/** Maps the items of a collection, and returns a collection of the same kind. */
function mapItems(
  collection: unknown,
  kind: 'list' | 'set' | 'map',
  change: (item: unknown, at: number) => unknown,
): unknown {
  const items = itemsOf(collection).map(change);
  if (collection instanceof JoinedItems) return new JoinedItems(items);
  if (kind !== 'map') return items;
  const names = [...(collection as Map<string, unknown>).keys()];
  return new Map(names.map((name, at) => [name, items[at]]));
}

/** Converts one of a copy's values to what the domain object holds. */
function finish(type: ValueType, value: unknown): unknown {
  if (value instanceof Copy) return value.object;
  if (value === null || !('of' in type)) return value;
  const items = itemsOf(value).map((item) => finish(type.of, item));
  if (type.kind !== 'map') return type.kind === 'set' ? new Set(items) : items;
  const names = [...(value as Map<string, unknown>).keys()];
  return new Map(names.map((name, at) => [name, items[at]]));
}

/**
 * Creates the domain objects for copies. A copy that adds nothing to an earlier one shares its
 * object. A copy with more fields adds them to that object. A copy that conflicts gets a new
 * object.
 */
export class SharedEntities {
  readonly #tables = new Map<ViewNode, SharedTable>();

  constructor(private readonly notices: Notices) {}

  /** The first copy of each entity of a view. */
  table(node: ViewNode): SharedTable {
    if (!this.#tables.has(node)) this.#tables.set(node, new SharedTable());
    return this.#tables.get(node)!;
  }

  /**
   * Returns the object of a root. To keep memory flat, a root is remembered only if its view nests
   * itself.
   */
  root(copy: Copy): UnknownRecord {
    const settled = followsItself(copy.node) ? this.share(copy) : this.#build(copy);
    return settled.object!;
  }

  /** Returns the copy to use, which is this one or an earlier one. It has its domain object. */
  share(copy: Copy, parent?: Copy): Copy {
    if (continuesChain(parent, copy)) copy.depth = parent.depth + parent.linkLength;
    if (copy.key.length === 0) return this.#build(copy);
    const table = this.table(copy.node);
    const known = lookUp(table.entries, copy.key) as Copy | undefined;
    if (known) return this.#merge(known, copy, parent);
    return table.add(copy.key, this.#build(copy));
  }

  /** Applies `onConflict` if the comparison found a conflict in a field of an entity. */
  report({ conflict }: Comparison): void {
    if (conflict) this.notices.conflict(conflict.node, conflict.field);
  }

  #merge(known: Copy, copy: Copy, parent: Copy | undefined): Copy {
    const comparison = new Comparison(false);
    if (!comparison.agree(known, copy)) {
      this.report(comparison);
      return this.#build(copy);
    }
    if (!mayLink(parent, known)) return this.#build(copy);
    if (!comparison.adds) return known;
    if (!mayComplete(known, copy)) return this.#build(copy);
    this.#complete(known, copy);
    return known;
  }

  #build(copy: Copy): Copy {
    const { node, values } = copy;
    const object = node.create() as UnknownRecord;
    copy.object = object;
    copy.linkLength = linkLengthOf(copy);
    const fields = storedFields(node);
    for (let slot = 0; slot < fields.length; slot++) {
      if (values[slot] === undefined) unload(fields[slot], object);
      else this.#assign(copy, fields[slot], slot, values[slot], undefined);
    }
    if (node.keysOnly) markPlaceholder(object);
    return copy;
  }

  /** Adds the missing fields to a known copy and to its object, at every depth. */
  #complete(known: Copy, copy: Copy): void {
    known.linkLength = Math.max(known.linkLength, linkLengthOf(copy));
    storedFields(known.node).forEach((field, slot) => {
      const had = known.values[slot];
      const has = copy.values[slot];
      const mayAdd = had === undefined || field.node !== undefined;
      if (has !== undefined && mayAdd) this.#assign(known, field, slot, has, had);
    });
  }

  #assign(owner: Copy, field: FieldModel, slot: number, has: unknown, had: unknown): void {
    if (!field.node) {
      owner.values[slot] = has;
      owner.object![field.stored] = has instanceof JoinedItems ? finish(field.type, has) : has;
      return;
    }
    try {
      // The old value stays in place meanwhile, so that `chains.ts` does not follow the new copies.
      owner.values[slot] = had;
      owner.values[slot] = this.#settle(owner, field.type, has, had);
    } catch (error) {
      throw error instanceof Mismatch ? within(error, field.name) : error;
    }
    owner.object![field.stored] = finish(field.type, owner.values[slot]);
  }

  /** Returns the value of a nested field, with each new copy in it replaced by the shared one. */
  #settle(owner: Copy, type: ValueType, has: unknown, had: unknown): unknown {
    if (has === null) return null;
    if ('of' in type) {
      const counterparts = had ? lineUp(type, had, has) : itemsOf(has);
      return mapItems(had ?? has, type.kind, (item, at) =>
        this.#settle(owner, type.of, counterparts[at], had ? item : undefined),
      );
    }
    if (!(has instanceof Copy)) return had ?? has;
    return had instanceof Copy ? this.#merge(had, has, owner) : this.share(has, owner);
  }
}
