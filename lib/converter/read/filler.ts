import { assignTag, fitsBranch, heldBranch } from '../../model/forms/branches.js';
import {
  heldKey,
  isComplete,
  isPlaceholder,
  markLoaded,
  markPlaceholder,
  type IdentityMap,
} from '../../model/identity/identity-map.js';
import { hasTag, isObject, type UnknownRecord } from '../../support/json.js';
import { lookUp, store, type KeyAtoms, type KeyTable } from '../../model/identity/key-table.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { isKeyed, unload, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import { adopt } from './adoption.js';
import { draftKey, keysAgree, type Draft } from './draft.js';
import { contradicts, lacksKey, Pairing, type PairingOptions } from './pairing.js';
import { Recycler } from './recycler.js';

/** Creates objects for the common drafts of one view, and hands all others back to the filler. */
export interface TunedCreator {
  create(draft: Draft, filler: Filler): UnknownRecord;
}

/**
 * Whether `held` may be filled as the entity with `key`. If it has no key yet, it may unless
 * `needsKey` is set.
 */
function mayFill(node: ViewNode, held: UnknownRecord, key: KeyAtoms, needsKey: boolean): boolean {
  if (!fitsBranch(node, held)) return false;
  const own = heldKey(node, held);
  return keysAgree(key, own) && (!needsKey || isComplete(own));
}

/** Whether the draft or the existing object has a key that identifies the entity. */
function hasKey(draft: Draft, held: unknown): boolean {
  return !lacksKey(draft) || isComplete(heldKey(draft[0], held));
}

/**
 * A mark on a keyless object: the `id` of the read that last filled it. It is a hidden property
 * rather than a WeakMap entry, so that it can also be seen through a reactive proxy.
 */
const LAST_READ = Symbol();

function lastReadOf(object: unknown): number | undefined {
  return (object as { [LAST_READ]?: number })[LAST_READ];
}

/**
 * Puts drafts into domain objects, with one object for each entity. In this class, `held` is the
 * value that the application already has where the draft will go.
 */
export class Filler {
  /** For generated code: the tables of `identities`, by node id. */
  readonly tables: KeyTable[] = [];
  /** Whether to throw on an entity that is already loaded. See `DocumentReader.listAtOnce`. */
  refusesRepeats = false;
  /** The objects that are being filled, from the outermost in. */
  readonly #open: UnknownRecord[] = [];
  /**
   * Copies that are nested in a copy of the same entity. They are applied afterwards, or the outer
   * copy would overwrite them.
   */
  readonly #waiting = new Map<UnknownRecord, Draft[]>();
  /** Where each list or keyless object was first found. */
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
   * Finds or creates the object for a draft, and fills it.
   * @param held The existing object in the draft's position.
   * @param mayHaveMoved Whether the position may now belong to a different item, as in a list.
   */
  resolve(draft: Draft, held?: unknown, mayHaveMoved = false): UnknownRecord {
    const creator = held ? undefined : this.creatorOf?.(draft[0]);
    return creator ? creator.create(draft, this) : this.resolvePlainly(draft, held, mayHaveMoved);
  }

  resolvePlainly(draft: Draft, held?: unknown, mayHaveMoved = false): UnknownRecord {
    const node = draft[0];
    const key = draftKey(draft);
    const table = this.identities.table(node.domain);
    const known = isComplete(key) ? (lookUp(table, key) as UnknownRecord | undefined) : undefined;
    if (known) return this.#resolveKnown(draft, key, known, held);

    let current = isObject(held) && mayFill(node, held, key, node.keysOnly) ? held : undefined;
    const heldHasKey = current && isComplete(heldKey(node, current));
    let isAnother = false;
    if (current && !(heldHasKey && isComplete(key))) {
      isAnother = mayHaveMoved || this.#pairing.mayBeAnother(draft, current);
      // An entity with a key may be referenced elsewhere, so it is never reused for another one.
      if (isAnother && (heldHasKey || !this.mayRecycle(draft, current))) current = undefined;
      if (isAnother) this.#noteDropped(draft, held as UnknownRecord);
    }
    const object = current ?? (node.create() as UnknownRecord);
    if (isComplete(key)) store(table, key, object);
    else if (isKeyed(node)) this.#markRead(object);
    if (node.keysOnly && !current) markPlaceholder(object);
    return this.fill(draft, object, current, isAnother);
  }

  /**
   * Whether `held` may be reused for a draft. Properties that no view names, such as `selected`,
   * cannot be cleared, and must not end up on a different item.
   */
  mayRecycle(draft: Draft, held: UnknownRecord): boolean {
    return !this.recycler.hasOwnState(draft[0], held) || !contradicts(draft, held);
  }

  /**
   * Fills the `target` that the caller passed. If it had another key, its old values are cleared.
   */
  fillTarget(draft: Draft, target: UnknownRecord): UnknownRecord {
    const isAnother = isKeyed(draft[0])
      ? !keysAgree(draftKey(draft), heldKey(draft[0], target))
      : this.#pairing.mayBeAnother(draft, target);
    this.claim(draft, target);
    return this.fill(draft, target, target, isAnother);
  }

  #noteDropped(draft: Draft, held: UnknownRecord): void {
    for (const stored of this.recycler.loadedOutside(draft[0], held)) {
      this.#pairing.noteDropped(draft[0], stored);
    }
  }

  #markRead(object: UnknownRecord): void {
    // With `refusesRepeats` there is never a second copy, so the mark is not needed.
    if (this.refusesRepeats) return;
    Reflect.defineProperty(object, LAST_READ, { value: this.#pairing.id, configurable: true });
  }

  /**
   * Drops the references to filled objects, so that a long read does not use more and more memory.
   */
  letGo(): void {
    this.#places.clear();
  }

  #resolveKnown(draft: Draft, key: KeyAtoms, known: UnknownRecord, held: unknown): UnknownRecord {
    const node = draft[0];
    if (node.keysOnly) {
      // The object may have been read through a view that is not a branch, and so lack the tag.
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
    // Apart from its keys, a placeholder holds only its constructor's defaults.
    return this.fill(draft, known, isPlaceholder(known) ? undefined : known);
  }

  /**
   * Assigns the fields that a draft has. The nested objects of `held` are filled in place. A new
   * object's are not, since its defaults may be shared. If `held` is another object for the same
   * entity, such as its reactive proxy, it is assigned first so that it notices the change.
   * @param isAnother Whether the object may have been a different item, whose values must be
   * cleared.
   */
  fill(
    draft: Draft,
    object: UnknownRecord,
    held: UnknownRecord | undefined,
    isAnother = false,
  ): UnknownRecord {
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

  /** Call `enter` and `leave` around filling an object that may contain a copy of itself. */
  enter(object: UnknownRecord): void {
    this.#open.push(object);
  }

  leave(object: UnknownRecord, held?: UnknownRecord): void {
    this.#open.pop();
    const copies = this.#waiting.size > 0 ? this.#waiting.get(object) : undefined;
    if (!copies) return;
    this.#waiting.delete(object);
    for (const copy of copies) this.fill(copy, object, held ?? object);
  }

  /**
   * Returns `held`, unless it is already being filled in another position. A list or a keyless
   * object that two fields share would otherwise get the second field's values in both.
   */
  #unshared(held: unknown, owner: object, slot: unknown): unknown {
    if (!held) return undefined;
    const [firstOwner, firstSlot] = this.#places.get(held) ?? [owner, slot];
    this.#places.set(held, [firstOwner, firstSlot]);
    return firstOwner === owner && firstSlot === slot ? held : undefined;
  }

  /** Makes the value of a nested field from its drafts. `held` is the field's existing value. */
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

  /** Makes drafts resolve to the entities in and below `roots`. */
  adopt(root: ViewNode, roots: readonly unknown[]): void {
    adopt(this.identities, root, roots);
  }

  /** Removes an object from the identity map, under its current key. */
  release(node: ViewNode, object: unknown): void {
    const branch = heldBranch(node, object);
    if (!branch) return;
    const key = heldKey(branch, object);
    const table = this.identities.table(branch.domain);
    if (isComplete(key) && lookUp(table, key) === object) store(table, key, undefined);
  }

  /** Registers `object` as the entity of a draft, and assigns that key to it. */
  claim(draft: Draft, object: UnknownRecord): void {
    const node = draft[0];
    const key = draftKey(draft);
    if (!isComplete(key)) return;
    this.release(node, object);
    store(this.identities.table(node.domain), key, object);
    this.fill([node.stub, ...draft.slice(1)], object, object);
  }
}
