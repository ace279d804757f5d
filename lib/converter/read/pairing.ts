// An object with no key cannot be recognised when it comes again. This file decides when the object
// in a draft's place may keep what the draft lacks. Both fillers ask here.
import { fitsBranch } from '../../model/forms/branches.js';
import { heldKey } from '../../model/identity/identity-map.js';
import type { Notices } from '../../model/identity/notices.js';
import { isSameValue } from '../../model/identity/same-leaf.js';
import { isKeyed, type ValueType, type ViewNode } from '../../model/views/view-tree.js';
import type { Bag } from '../../support/json.js';
import { draftKey, keysAgree, type Draft } from './draft.js';

export interface PairingOptions {
  /** Whether the input has only what changes. */
  readonly partial?: boolean;
  /** Whether the caller has said that the input is about objects that it already holds. */
  readonly isUpdate?: boolean;
}

/** Gives the `id` of the `Pairing` that last filled an object with no key. */
type LastReadOf = (object: unknown) => unknown;

type Collection = Map<unknown, unknown> | Set<unknown> | unknown[];

export function lacksKey(draft: Draft): boolean {
  const keys = draft[0].stub.fields;
  return keys.length === 0 || keys.some((_, at) => draft[at + 1] === undefined);
}

/** Whether `test` holds for an object, or for one under any lists, sets and maps. */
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

/** Whether a draft has another value than `held`, in a field that both have loaded. */
export function contradicts(draft: Draft, held: Bag): boolean {
  return draft[0].fields.some(({ type, node, stored }, at) => {
    const given = draft[at + 1];
    if (given === undefined || held[stored] === undefined) return false;
    return node ? edgesDiffer(type, given, held[stored]) : !isSameValue(type, given, held[stored]);
  });
}

/** `contradicts`, for the drafts and the objects of one edge. */
export function edgesDiffer(type: ValueType, given: unknown, held: unknown): boolean {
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
  if (lacksKey(draft)) return contradicts(draft, held as Bag);
  return !keysAgree(draftKey(draft), heldKey(draft[0], held));
}

/** Whether the items of a type have only their positions. In a map, each has a name. */
function isPositional(type: ValueType): boolean {
  return 'of' in type && (type.kind !== 'map' || isPositional(type.of));
}

/** The decisions of one read, which is one call of the converter or one load. */
export class Pairing {
  readonly id = Symbol();

  constructor(
    private readonly notices: Notices,
    private readonly lastReadOf: LastReadOf,
    private readonly options: PairingOptions,
  ) {}

  /**
   * Whether the keyless items of a list or a set may be other ones than those that `held` has in
   * the same positions. Equal values prove nothing, since two items may share them. So positions
   * count only between two copies of an entity that agree, and that came in this read.
   */
  mayHaveMoved(type: ValueType, drafts: unknown, held: unknown): boolean {
    if (!held || !isPositional(type)) return false;
    const isCopy =
      someObject(type, drafts, lacksKey) &&
      someObject(type, held, (object) => this.lastReadOf(object) === this.id);
    return !isCopy || edgesDiffer(type, drafts, held);
  }

  /** Whether a draft may be of another thing than `held`, which is in the same field. No key tells. */
  mayBeAnother(draft: Draft, held: Bag): boolean {
    const { partial, isUpdate } = this.options;
    if (partial) return false;
    // Where one of the two lacks its key, as with NoKeys, it may be any entity of its class.
    if (isKeyed(draft[0])) {
      return this.lastReadOf(held) !== this.id || contradicts(draft, held);
    }
    const omitsLoadedField = draft[0].fields.some(
      (field, at) =>
        field.assigned && draft[at + 1] === undefined && held[field.stored] !== undefined,
    );
    return (!isUpdate || omitsLoadedField) && contradicts(draft, held);
  }

  /** Reports that a property was dropped. Whoever sends an update expects other views' fields to stay. */
  noteDropped({ domain, name, fields }: ViewNode, stored: string): void {
    if (!this.options.isUpdate || fields.some((field) => field.stored === stored)) return;
    const message = `An update replaced a ${domain.name} that came without a key, and ${stored} is no longer loaded. Send a key, or add the field to ${name}.`;
    this.notices.warnOnce(domain, stored, message);
  }
}
