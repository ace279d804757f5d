import { draftKey, type Draft } from '../../converter/read/draft.js';
import type { Pairing } from '../../converter/read/pairing.js';
import {
  heldKey,
  IdentityMap,
  isComplete,
  isPlaceholder,
  markLoaded,
  markPlaceholder,
} from '../../model/identity/identity-map.js';
import { lookUp, store, type KeyAtoms } from '../../model/identity/key-table.js';
import { isSameValue } from '../../model/identity/same-leaf.js';
import { unload, type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import { convertEdge } from './edges.js';
import type { Cell, Edit, Versions } from './versions.js';

/** Describes the load or the edit (`put` or `remove`) that some drafts come from. */
export interface Fill {
  readonly pairing: Pairing;
  /**
   * The number of the latest edit at its start. Values from later edits are newer than its drafts.
   */
  readonly lastEdit: number;
  /** The edit, unless this is a load. */
  readonly edit?: Edit;
}

/** Puts drafts into cells, one for each identity. It writes only the values that differ. */
export class CopyingFiller {
  /** Its tables hold cells, because an entity's object is replaced on each change. */
  #identities = new IdentityMap();

  /** Where the drafts that are being filled come from. */
  #fill!: Fill;

  constructor(private readonly versions: Versions) {}

  /** Fills and returns the cell of a row or an update. `inPlace` is the old row at its position. */
  resolveRoot(draft: Draft, inPlace: unknown, fill: Fill): Cell {
    this.#fill = fill;
    return this.#resolve(draft, inPlace, true);
  }

  /** The cell of the entity with a draft's key, if there is one. */
  find(draft: Draft): Cell | undefined {
    return lookUp(this.#identities.table(draft[0].domain), keyOf(draft)) as Cell | undefined;
  }

  /**
   * Finds or creates the cell of a draft, and fills it.
   * @param inPlace The object that is now in the draft's place. Its cell is used if neither has a key.
   * @param mayHaveMoved Whether another item may have taken that place, as can happen in a list.
   */
  #resolve(draft: Draft, inPlace: unknown, mayHaveMoved: boolean): Cell {
    const node = draft[0];
    this.versions.learn(node);
    const key = keyOf(draft);
    if (!isComplete(key)) {
      const held = inPlace ? this.versions.cellOf(inPlace) : undefined;
      const fits = held && !held.hasKey && isSameKind(held.node, node);
      const cell = fits
        ? this.#update(
            draft,
            held,
            mayHaveMoved || this.#fill.pairing.mayBeAnother(draft, held.object),
          )
        : this.#fillNew(draft, this.versions.create(node, false));
      cell.lastRead = this.#fill.pairing.id;
      return cell;
    }

    const { tag } = node;
    const table = this.#identities.table(node.domain);
    const known = lookUp(table, key) as Cell | undefined;
    if (!known) {
      const cell = this.versions.create(node, true);
      store(table, key, cell);
      if (tag) this.#claim(cell, tag.stored);
      if (node.keysOnly) markPlaceholder(cell.object);
      return this.#fillNew(draft, cell);
    }
    // Where branches share a domain class, an entity may have changed branch.
    if (tag?.assigned && this.#claim(known, tag.stored) && known.object[tag.stored] !== tag.value) {
      this.versions.writable(known)[tag.stored] = tag.value;
    }
    if (node.keysOnly) return known;
    if (!isPlaceholder(known.object)) return this.#update(draft, known, false);
    markLoaded(this.versions.writable(known));
    return this.#fillNew(draft, known);
  }

  /** Forgets the entities that cannot be reached from `roots`. */
  dropAllBut(roots: Iterable<Cell>): void {
    this.#identities = new IdentityMap();
    for (const cell of this.versions.dropAllBut(roots)) {
      if (!cell.hasKey) continue;
      store(this.#identities.table(cell.node.domain), heldKey(cell.node, cell.object), cell);
    }
  }

  #fillNew(draft: Draft, cell: Cell): Cell {
    const { fields } = draft[0];
    const { object } = cell;
    // Unload missing fields first, because a nested copy of the same entity may fill them.
    for (let at = 0; at < fields.length; at++) {
      if (draft[at + 1] === undefined) unload(fields[at], object);
    }
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at];
      const given = draft[at + 1];
      if (given === undefined) continue;
      this.#claim(cell, field.stored);
      object[field.stored] = field.node ? this.#edge(field, given, object[field.stored]) : given;
    }
    return cell;
  }

  /** @param mayBeAnother Whether the draft may be another item, so old values are dropped. */
  #update(draft: Draft, cell: Cell, mayBeAnother: boolean): Cell {
    for (const stored of mayBeAnother ? this.versions.namesOutside(draft[0]) : []) {
      if (cell.object[stored] === undefined || !this.#claim(cell, stored)) continue;
      this.versions.writable(cell)[stored] = undefined;
      this.#fill.pairing.noteDropped(draft[0], stored);
    }
    draft[0].fields.forEach((field, at) => {
      const given = draft[at + 1];
      if (!field.assigned || (given === undefined && !mayBeAnother)) return;
      const held = cell.object[field.stored];
      if (!this.#claim(cell, field.stored)) return this.#fillOutdated(field, given);
      const value = field.node
        ? this.#edge(field, given, held, mayBeAnother)
        : leaf(field, given, held);
      if (value !== held) this.versions.writable(cell)[field.stored] = value;
    });
    return cell;
  }

  /**
   * Whether this fill may set a property. A load may not if an edit has set it since the load began.
   * An edit may not if an edit that began later has set it.
   */
  #claim(cell: Cell, stored: string): boolean {
    const { lastEdit, edit } = this.#fill;
    const other = cell.setBy?.get(stored);
    if (!edit) return !other || other.applied <= lastEdit;
    if (other && other.began > edit.began) return false;
    cell.setBy ??= new Map();
    cell.setBy.set(stored, edit);
    return true;
  }

  /** Reads the objects of a field that a `put` has overtaken, because later rows may refer to them. */
  #fillOutdated(field: FieldModel, drafts: unknown): void {
    if (!field.node) return;
    this.#edge(field, drafts, undefined);
    this.versions.mayHoldGarbage = true;
  }

  #edge({ type }: FieldModel, drafts: unknown, held: unknown, mayBeAnother = false): unknown {
    if (!drafts) return drafts;
    if (type.kind === 'view') return this.#resolve(drafts as Draft, held, mayBeAnother).object;
    const mayHaveMoved = mayBeAnother || this.#fill.pairing.mayHaveMoved(type, drafts, held);
    const objectOf = (draft: unknown, inPlace: unknown): unknown =>
      this.#resolve(draft as Draft, inPlace, mayHaveMoved).object;
    return convertEdge(type, drafts, held, objectOf);
  }
}

/** Like `draftKey`, but allocates less for the usual key of one number or string. */
function keyOf(draft: Draft): KeyAtoms {
  const { keyParts } = draft[0];
  const isPrimitive =
    keyParts.length === 1 && typeof draft[1] !== 'object' && !keyParts[0].scalar.atom;
  return isPrimitive ? [draft[1]] : draftKey(draft);
}

function isSameKind(held: ViewNode, given: ViewNode): boolean {
  return held.domain === given.domain && (!given.tag || given.tag.label === held.tag?.label);
}

/** `held` if it equals the new value, so that a date or a JSON value keeps its identity. */
function leaf({ type }: FieldModel, given: unknown, held: unknown): unknown {
  if (typeof given !== 'object' || held === undefined) return given;
  return isSameValue(type, given, held) ? held : given;
}
