import { assignTag, fitsBranch, heldBranch } from '../../model/forms/branches.js';
import {
  heldKey,
  isComplete,
  isPlaceholder,
  markLoaded,
  markPlaceholder,
  type IdentityMap,
} from '../../model/identity/identity-map.js';
import { hasTag, isObject, type Bag } from '../../support/json.js';
import { lookUp, store, type KeyAtoms, type KeyTable } from '../../model/identity/key-table.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { isKeyed, unload, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import { adopt } from './adoption.js';
import { draftKey, keysAgree, type Draft } from './draft.js';
import { contradicts, lacksKey, Pairing, type PairingOptions } from './pairing.js';
import { Recycler } from './recycler.js';

/** Generated code for the usual drafts of one view. It hands all others back to the filler. */
export interface TunedCreator {
  create(draft: Draft, filler: Filler): Bag;
}

/** Whether `held` may be filled as the entity with `key`. One with no key yet may, unless `needsKey`. */
function mayFill(node: ViewNode, held: Bag, key: KeyAtoms, needsKey: boolean): boolean {
  if (!fitsBranch(node, held)) return false;
  const own = heldKey(node, held);
  return keysAgree(key, own) && (!needsKey || isComplete(own));
}

/** Whether a draft, or else the object in its place, has a key that tells which entity is meant. */
function hasKey(draft: Draft, held: unknown): boolean {
  return !lacksKey(draft) || isComplete(heldKey(draft[0], held));
}

/**
 * On an object with no key: the `id` of the read that filled it. It is a hidden property rather than
 * a WeakMap entry, so that it is also seen through a reactive proxy.
 */
const LAST_READ = Symbol();

function lastReadOf(object: unknown): unknown {
  return (object as { [LAST_READ]?: symbol })[LAST_READ];
}

/** Puts drafts into domain objects, one object for each identity. */
export class Filler {
  /** For generated code: the tables of `identities`, by node id. */
  readonly tables: KeyTable[] = [];
  /** Makes it throw on an entity that is loaded already. */
  refusesRepeats = false;
  /** The objects that are being filled, from the outermost in. */
  readonly #open: Bag[] = [];
  /** Copies that stand inside a copy of the same entity. They wait, or the outer one would undo them. */
  readonly #waiting = new Map<Bag, Draft[]>();
  /** Where each list or keyless object was first met. */
  readonly #places = new Map<unknown, readonly [owner: object, slot: unknown]>();
  readonly #pairing: Pairing;
  readonly recycler: Recycler;

  constructor(
    readonly identities: IdentityMap,
    private readonly creatorOf: ((node: ViewNode) => TunedCreator) | undefined,
    registry: ViewRegistry,
    options: PairingOptions,
  ) {
    this.#pairing = new Pairing(registry.notices, lastReadOf, options);
    this.recycler = new Recycler(registry);
  }

  /**
   * The object that a draft stands for, filled.
   * @param held The object that is now in the draft's place.
   * @param mayHaveMoved Whether that place may have gone to another thing, as one in a list may.
   */
  resolve(draft: Draft, held?: unknown, mayHaveMoved = false): Bag {
    const creator = held ? undefined : this.creatorOf?.(draft[0]);
    return creator ? creator.create(draft, this) : this.resolvePlainly(draft, held, mayHaveMoved);
  }

  resolvePlainly(draft: Draft, held?: unknown, mayHaveMoved = false): Bag {
    const node = draft[0];
    const key = draftKey(draft);
    const table = this.identities.table(node.domain);
    const known = isComplete(key) ? (lookUp(table, key) as Bag | undefined) : undefined;
    if (known) return this.#resolveKnown(draft, key, known, held);

    let current = isObject(held) && mayFill(node, held, key, node.keysOnly) ? held : undefined;
    const heldHasKey = current && isComplete(heldKey(node, current));
    let isAnother = false;
    if (current && !(heldHasKey && isComplete(key))) {
      isAnother = mayHaveMoved || this.#pairing.mayBeAnother(draft, current);
      // An entity with a key may be held elsewhere too, so it never becomes another.
      if (isAnother && (heldHasKey || !this.mayRecycle(draft, current))) current = undefined;
      if (isAnother) this.#noteDropped(draft, held as Bag);
    }
    const object = current ?? (node.create() as Bag);
    if (isComplete(key)) store(table, key, object);
    else if (isKeyed(node)) this.#markRead(object);
    if (node.keysOnly && !current) markPlaceholder(object);
    return this.fill(draft, object, current, isAnother);
  }

  /** What the application has put on an object cannot be cleared, and must not reach another item. */
  mayRecycle(draft: Draft, held: Bag): boolean {
    return !this.recycler.hasOwnState(draft[0], held) || !contradicts(draft, held);
  }

  /** Fills the object that the caller has named. If it had another key, its old values go. */
  fillTarget(draft: Draft, target: Bag): Bag {
    const isAnother = isKeyed(draft[0])
      ? !keysAgree(draftKey(draft), heldKey(draft[0], target))
      : this.#pairing.mayBeAnother(draft, target);
    this.claim(draft, target);
    return this.fill(draft, target, target, isAnother);
  }

  #noteDropped(draft: Draft, held: Bag): void {
    for (const stored of this.recycler.loadedOutside(draft[0], held)) {
      this.#pairing.noteDropped(draft[0], stored);
    }
  }

  #markRead(object: Bag): void {
    // With `refusesRepeats`, no second copy can come to look at the mark.
    if (this.refusesRepeats) return;
    Reflect.defineProperty(object, LAST_READ, { value: this.#pairing.id, configurable: true });
  }

  /** Lets go of the objects that have been filled, so that a long read needs no more memory. */
  letGo(): void {
    this.#places.clear();
  }

  #resolveKnown(draft: Draft, key: KeyAtoms, known: Bag, held: unknown): Bag {
    const node = draft[0];
    if (node.keysOnly) {
      // It may have been read through a view that is no branch.
      assignTag(node, known);
      return known;
    }
    if (this.refusesRepeats && !isPlaceholder(known)) throw new Error('A repeat.');
    if (this.#open.includes(known)) {
      const copies = this.#waiting.get(known) ?? [];
      copies.push(draft);
      this.#waiting.set(known, copies);
      return known;
    }
    if (isObject(held) && held !== known && mayFill(node, held, key, true)) {
      return this.fill(draft, known, held);
    }
    // What a placeholder holds beside its keys are its constructor's defaults.
    return this.fill(draft, known, isPlaceholder(known) ? undefined : known);
  }

  /**
   * Assigns the fields that a draft has. `held` supplies the nested objects to fill in place; a new
   * object has none, since its defaults may be shared. When `held` is another object for the same
   * entity, such as a reactive proxy of it, it is assigned first so that it sees the change.
   * @param isAnother Whether the object may have stood for another thing, whose values must go.
   */
  fill(draft: Draft, object: Bag, held: Bag | undefined, isAnother = false): Bag {
    const { fields, keysOnly } = draft[0];
    if (held && isAnother) this.recycler.clearOutside(draft[0], held);
    if (!keysOnly) markLoaded(object);
    // Where branches share a domain class, an entity may have changed branch.
    if (held) assignTag(draft[0], held);
    assignTag(draft[0], object);
    this.enter(object);
    for (let at = 0; at < fields.length; at++) {
      const { node, type, stored } = fields[at];
      let value = draft[at + 1];
      if (value === undefined) {
        if (!held || isAnother) unload(fields[at], object);
        continue;
      }
      if (node && value !== null) {
        const inPlace = held?.[stored];
        const mayBeShared = type.kind === 'view' && hasKey(value as Draft, inPlace);
        const old = mayBeShared ? inPlace : this.#unshared(inPlace, object, stored);
        const mayHaveMoved = isAnother || this.#pairing.mayHaveMoved(type, value, old);
        value = this.nested(type, value, old, mayHaveMoved);
      }
      if (held && held !== object) held[stored] = value;
      object[stored] = value;
    }
    this.leave(object, held);
    return object;
  }

  /** Brackets, with `leave`, the filling of an object that may hold a copy of itself. */
  enter(object: Bag): void {
    this.#open.push(object);
  }

  leave(object: Bag, held?: Bag): void {
    this.#open.pop();
    const copies = this.#waiting.size > 0 ? this.#waiting.get(object) : undefined;
    if (!copies) return;
    this.#waiting.delete(object);
    for (const copy of copies) this.fill(copy, object, held ?? object);
  }

  /** A list or a keyless object is filled in one place only, or the second would overwrite the first. */
  #unshared(held: unknown, owner: object, slot: unknown): unknown {
    if (!held) return undefined;
    const [firstOwner, firstSlot] = this.#places.get(held) ?? [owner, slot];
    this.#places.set(held, [firstOwner, firstSlot]);
    return firstOwner === owner && firstSlot === slot ? held : undefined;
  }

  /** The value of an edge, from its drafts. `held` is the value now in its place. */
  nested(type: ValueType, drafts: unknown, held?: unknown, mayHaveMoved = false): unknown {
    if (!('of' in type)) {
      const object = this.resolve(drafts as Draft, held, mayHaveMoved);
      if (!isKeyed((drafts as Draft)[0])) this.#markRead(object);
      return object;
    }
    if (type.kind === 'map') {
      return this.#nestedMap(type.of, drafts as Map<string, unknown>, held, mayHaveMoved);
    }
    const old = Array.isArray(held) || hasTag(held, 'Set') ? [...(held as unknown[])] : [];
    const items = [...(drafts as unknown[])].map((it, at) =>
      this.nested(type.of, it, this.#unshared(old[at], held as object, at), mayHaveMoved),
    );
    if (type.kind === 'set') return new Set(items);
    if (!Array.isArray(held) || Object.isFrozen(held)) return items;
    for (let at = 0; at < items.length; at++) held[at] = items[at];
    held.length = items.length;
    return held;
  }

  #nestedMap(
    of: ValueType,
    drafts: Map<string, unknown>,
    held: unknown,
    mayHaveMoved: boolean,
  ): Map<string, unknown> {
    const old = hasTag(held, 'Map') ? (held as Map<string, unknown>) : undefined;
    const map = new Map<string, unknown>();
    for (const [key, draft] of drafts) {
      map.set(key, this.nested(of, draft, this.#unshared(old?.get(key), old!, key), mayHaveMoved));
    }
    return map;
  }

  /** Makes the entities in and below `roots` the ones that drafts resolve to. */
  adopt(root: ViewNode, roots: readonly unknown[]): void {
    adopt(this.identities, root, roots);
  }

  /** Stops an object from standing for its present key. */
  release(node: ViewNode, object: unknown): void {
    const branch = heldBranch(node, object);
    if (!branch) return;
    const key = heldKey(branch, object);
    const table = this.identities.table(branch.domain);
    if (isComplete(key) && lookUp(table, key) === object) store(table, key, undefined);
  }

  /** Makes `object` the entity of a draft, and gives it that key. */
  claim(draft: Draft, object: Bag): void {
    const node = draft[0];
    const key = draftKey(draft);
    if (!isComplete(key)) return;
    this.release(node, object);
    store(this.identities.table(node.domain), key, object);
    this.fill([node.stub, ...draft.slice(1)], object, object);
  }
}
