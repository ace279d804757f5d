// An object without a key cannot be recognised when it is read again. This file decides whether the
// existing object (`held`) is the same item as a draft, and so may keep the fields that the draft
// lacks. The converter's filler and the client's both use it.
import { fitsBranch } from '../../model/forms/branches.js';
import { heldKey } from '../../model/identity/identity-map.js';
import type { Notices } from '../../model/identity/notices.js';
import { isSameValue } from '../../model/identity/same-leaf.js';
import { isKeyed, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import type { UnknownRecord } from '../../support/json.js';
import { draftKey, keysAgree, type Draft } from './draft.js';

export interface PairingOptions {
  /** Whether the input holds only the changed fields. */
  readonly partial?: boolean;
  /**
   * Whether the input is meant to update existing objects, as with `'update'` mode or a `target`.
   */
  readonly isUpdate?: boolean;
}

/** Returns the `id` of the `Pairing` that last filled a keyless object. */
type LastReadOf = (object: unknown) => number | undefined;

let readCount = 0;

type Collection = Map<unknown, unknown> | Set<unknown> | unknown[];

export function lacksKey(draft: Draft): boolean {
  const keys = draft[0].stub.fields;
  return keys.length === 0 || keys.some((_, at) => draft[at + 1] === undefined);
}

/** Whether `test` is true for an object, or for any object inside lists, sets and maps. */
export function someObject(
  type: ValueType,
  value: unknown,
  test: (object: never) => unknown,
): boolean {
  if (!value) return false;
  if (!('of' in type)) return !!test(value as never);
  for (const item of (value as Partial<Collection>).values?.() ?? []) {
    if (someObject(type.of, item, test)) return true;
  }
  return false;
}

/** Whether a draft and `held` differ in a field that both have loaded. */
export function contradicts(draft: Draft, held: UnknownRecord): boolean {
  return draft[0].fields.some(({ type, node, stored }, at) => {
    const given = draft[at + 1];
    if (given === undefined || held[stored] === undefined) return false;
    return node ? edgesDiffer(type, given, held[stored]) : !isSameValue(type, given, held[stored]);
  });
}

/** Like `contradicts`, for the drafts and the existing objects of one nested field. */
function edgesDiffer(type: ValueType, given: unknown, held: unknown): boolean {
  if (!given || !held) return given !== held;
  if ('of' in type) {
    const items = [...(given as Collection).values()];
    const old = [...((held as Partial<Collection>).values?.() ?? [])];
    return (
      items.length !== old.length || items.some((item, at) => edgesDiffer(type.of, item, old[at]))
    );
  }
  const draft = given as Draft;
  if (!fitsBranch(draft[0], held)) return true;
  if (lacksKey(draft)) return contradicts(draft, held as UnknownRecord);
  return !keysAgree(draftKey(draft), heldKey(draft[0], held));
}

/** Whether items can be matched only by index. The items of a map have names instead. */
function isPositional(type: ValueType): boolean {
  return 'of' in type && (type.kind !== 'map' || isPositional(type.of));
}

/** Matches drafts to existing objects during one read: one call of the converter, or one load. */
export class Pairing {
  /** A read that starts later has a higher number. */
  readonly id = ++readCount;

  constructor(
    private readonly notices: Notices,
    private readonly lastReadOf: LastReadOf,
    private readonly options: PairingOptions,
  ) {}

  /**
   * Whether the keyless items of a list or a set may be different items from those at the same
   * indexes in `held`. Equal values prove nothing, since two items can have the same values. So
   * indexes are trusted only if `held` was filled by this same read, from a copy that agrees with
   * the drafts.
   */
  mayHaveMoved(type: ValueType, drafts: unknown, held: unknown): boolean {
    if (!held || !isPositional(type)) return false;
    const isCopy =
      someObject(type, drafts, lacksKey) &&
      someObject(type, held, (object) => this.lastReadOf(object) === this.id);
    return !isCopy || edgesDiffer(type, drafts, held);
  }

  /** Whether a draft may be a different item from `held`, when there is no key to decide it. */
  mayBeAnother(draft: Draft, held: UnknownRecord): boolean {
    const { partial, isUpdate } = this.options;
    if (partial) return false;
    // If either one lacks its key, as with NoKeys, it could be any entity of its class.
    if (isKeyed(draft[0])) {
      return this.lastReadOf(held) !== this.id || contradicts(draft, held);
    }
    // Equal values prove nothing, so only an update keeps what an earlier read has left. A later
    // read does count, because an update may arrive before its row.
    if (!isUpdate) return (this.lastReadOf(held) ?? 0) < this.id || contradicts(draft, held);
    const omitsLoadedField = draft[0].fields.some(
      (field, at) =>
        field.assigned && draft[at + 1] === undefined && held[field.stored] !== undefined,
    );
    return omitsLoadedField && contradicts(draft, held);
  }

  /**
   * Warns if an update drops a field of another view, since the sender expects those to be kept.
   */
  noteDropped({ domain, name, fields }: ViewNode, stored: string): void {
    if (!this.options.isUpdate || fields.some((field) => field.stored === stored)) return;
    const message = `An update replaced a ${domain.name} that came without a key, and ${stored} is no longer loaded. Send a key, or add the field to ${name}.`;
    this.notices.warnOnce(domain, stored, message);
  }
}
