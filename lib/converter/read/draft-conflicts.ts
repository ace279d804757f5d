import { isSameKey, pairItems } from '../../model/identity/counterparts.js';
import { isComplete } from '../../model/identity/identity-map.js';
import type { KeyAtoms } from '../../model/identity/key-table.js';
import { within } from '../../support/mismatch.js';
import type { Notices } from '../../model/identity/notices.js';
import { sameLeaf } from '../../model/identity/same-leaf.js';
import {
  CONFLICT,
  FULLER,
  highest,
  quickVerdict,
  SAME,
  type Verdict,
} from '../../model/identity/verdict.js';
import { isKeyed, type FieldModel, type ValueType } from '../../model/views/view-tree.js';
import { draftKey, type Draft } from './draft.js';
import { DocumentTable, tableFor } from '../../model/identity/document-table.js';

/** Two views of one class may give a property different types, whose values cannot be compared. */
function isComparable(a: ValueType, b: ValueType): boolean {
  if (a === b) return true;
  if (a.kind === 'scalar') return b.kind === 'scalar' && a.scalar.typeName === b.scalar.typeName;
  if (a.kind === 'view') return b.kind === 'view' && a.node.domain === b.node.domain;
  return a.kind === b.kind && isComparable(a.of, b.of);
}

/**
 * Returns an earlier copy's value for a field. That copy may have been read through another view.
 */
function valueIn(draft: Draft, field: FieldModel): unknown {
  const at = draft[0].fields.findIndex(
    (own) => own.stored === field.stored && isComparable(own.type, field.type),
  );
  return at < 0 ? undefined : draft[at + 1];
}

/**
 * The key by which list items are matched. It includes the tag, since two branches may use one key.
 */
function placeKey(draft: Draft): KeyAtoms {
  const { tag } = draft[0];
  return tag ? [tag.label, ...draftKey(draft)] : draftKey(draft);
}

/** Nested entities are compared only by key, since each of their copies is checked separately. */
function compareValues(type: ValueType, earlier: unknown, later: unknown): Verdict {
  const quick = quickVerdict(earlier, later);
  if (quick !== undefined) return quick;
  if (earlier === null || later === null) return CONFLICT;
  if (type.kind === 'view') return compareObjects(earlier as Draft, later as Draft);
  if (type.kind === 'scalar' || type.of.kind === 'scalar') {
    return sameLeaf(type, earlier, later) ? SAME : CONFLICT;
  }
  const pairs = pairItems(type, [earlier], later, placeKey);
  if (!pairs) return CONFLICT;
  let result: Verdict = SAME;
  for (const { item, counterparts } of pairs) {
    result = highest(result, compareValues(type.of, counterparts[0], item));
  }
  return result;
}

function compareObjects(earlier: Draft, later: Draft): Verdict {
  if (earlier[0].tag?.label !== later[0].tag?.label) return CONFLICT;
  if (isKeyed(later[0])) {
    const keys = [draftKey(earlier), draftKey(later)];
    // With `partial`, an object that lacks its key fills the existing one, so it is no conflict.
    return !keys.every(isComplete) || isSameKey(keys[0], keys[1]) ? SAME : CONFLICT;
  }
  const results = later[0].fields.map((field, at) =>
    compareValues(field.type, valueIn(earlier, field), later[at + 1]),
  );
  return results.reduce(highest, SAME);
}

/**
 * The copies of an entity that occurs more than once. Each has something that those before it lack.
 */
class Copies {
  constructor(readonly drafts: Draft[]) {}
}

/** Finds the entities of one document that occur in full more than once, with different values. */
export class DraftConflicts {
  readonly #byDomain = new Map<object, DocumentTable<Draft | Copies>>();
  /** The same tables, by the id of a node. */
  readonly #byNode: DocumentTable<Draft | Copies>[] = [];

  constructor(private readonly notices: Notices) {}

  /**
   * Checks a draft and those nested in it. With `onConflict: 'error'`, a conflict throws a
   * `Mismatch`.
   */
  check(draft: Draft): void {
    const { fields, keysOnly, keyParts } = draft[0];
    if (keysOnly) return;
    if (keyParts.length > 0) this.#visit(draft);
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at];
      if (field.node && draft[at + 1]) this.#checkBelow(field.type, draft[at + 1], field.name);
    }
  }

  #checkBelow(type: ValueType, value: unknown, step: string | number): void {
    try {
      if (type.kind === 'view') {
        this.check(value as Draft);
      } else if (type.kind !== 'scalar') {
        const items = type.kind === 'set' ? [...(value as Set<unknown>)] : (value as unknown[]);
        items.forEach((item, place) => this.#checkBelow(type.of, item, place));
      }
    } catch (error) {
      throw within(error, step);
    }
  }

  #visit(draft: Draft): void {
    const { keyParts } = draft[0];
    const isPlainKey =
      keyParts.length === 1 && keyParts[0].route.length === 1 && !keyParts[0].scalar.atom;
    const key: KeyAtoms | undefined = isPlainKey ? undefined : draftKey(draft);
    const atom = key ? key.at(-1) : draft[1];
    if (atom === undefined || key?.includes(undefined)) return;
    const table = key ? tableFor(this.#tableOf(draft), key) : this.#tableOf(draft);
    const known = table.claim(atom, draft);
    if (!known) return;
    const earlier = known instanceof Copies ? known.drafts : [known];
    if (this.#compare(earlier, draft)) table.set(atom, new Copies([...earlier, draft]));
  }

  /** Reports each field that conflicts, and returns whether `later` adds to the earlier copies. */
  #compare(earlier: readonly Draft[], later: Draft): boolean {
    const node = later[0];
    let adds = false;
    for (let at = 0; at < node.fields.length; at++) {
      const field = node.fields[at];
      let least = CONFLICT;
      let most = SAME;
      for (const copy of earlier) {
        const value = copy[0] === node ? copy[at + 1] : valueIn(copy, field);
        const result = compareValues(field.type, value, later[at + 1]);
        least = Math.min(least, result);
        most = Math.max(most, result);
      }
      if (most === CONFLICT) this.#report(later, field);
      else if (least === FULLER) adds = true;
    }
    return adds;
  }

  #report(draft: Draft, field: FieldModel): void {
    try {
      this.notices.conflict(draft[0], field);
    } catch (error) {
      throw within(error, field.name);
    }
  }

  #tableOf(draft: Draft): DocumentTable<Draft | Copies> {
    const { id, domain } = draft[0];
    if (!this.#byNode[id]) {
      this.#byNode[id] = this.#byDomain.get(domain) ?? new DocumentTable();
      this.#byDomain.set(domain, this.#byNode[id]);
    }
    return this.#byNode[id];
  }
}
