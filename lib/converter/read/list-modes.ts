import { checkArgument } from '../../support/errors.js';
import { branchesOf, fitsBranch, hasIdentity } from '../../model/forms/branches.js';
import { isSameKey } from '../../model/identity/counterparts.js';
import { heldKey, isComplete } from '../../model/identity/identity-map.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { lookUp, store, KeyTable } from '../../model/identity/key-table.js';
import { isKeyed, type ViewNode } from '../../model/views/view-tree.js';
import { draftKey, draftRowKey, heldRowKey, type Draft } from './draft.js';
import type { Filler } from './filler.js';
import { rowIndexOf } from './row-index.js';
import { checkChoice, type ReadListOptions } from '../options.js';

/** Applies a list mode to a target, once. The drafts may come in several calls. */
export interface ListPass {
  apply(drafts: readonly Draft[]): { items: UnknownRecord[]; unmatched: UnknownRecord[] };
  /** Called when all drafts have come. */
  finish?(): void;
}

export function checkListOptions(node: ViewNode, options: ReadListOptions<unknown>): void {
  const { target, mode, reuse } = options;
  checkArgument(Array.isArray(target), 'target', 'an array', target);
  checkChoice('mode', mode ?? null, ['append', 'rewrite', 'update']);
  checkChoice('reuse', reuse, ['key', 'position']);
  checkArgument(
    mode !== 'update' || hasIdentity(node),
    'To update, the view',
    'of a class with a @Key',
    node.view,
  );
}

/**
 * Puts a row in the list. A reactive list wraps it in a proxy, which later changes must go through.
 */
function place(
  filler: Filler,
  draft: Draft,
  target: unknown[],
  at: number,
  item: UnknownRecord,
): UnknownRecord {
  target[at] = item;
  const row = target[at] as UnknownRecord;
  if (row !== item) {
    const key = draftKey(draft);
    if (isComplete(key)) store(filler.identities.table(draft[0].domain), key, row);
  }
  return row;
}

export function appendPass(filler: Filler, target: unknown[]): ListPass {
  return {
    apply: (drafts) => ({
      items: drafts.map((it) => place(filler, it, target, target.length, filler.resolve(it))),
      unmatched: [],
    }),
  };
}

/**
 * Refills a list from the start. `take` places the objects for some drafts, from the index `start`
 * on.
 */
function rewritePass(
  target: unknown[],
  take: (drafts: readonly Draft[], start: number) => UnknownRecord[],
): ListPass {
  let length = 0;
  return {
    apply(drafts) {
      const items = take(drafts, length);
      length += items.length;
      return { items, unmatched: [] };
    },
    finish() {
      target.length = length;
    },
  };
}

export function rewriteByKey(filler: Filler, node: ViewNode, target: unknown[]): ListPass {
  filler.adopt(node, target);
  const oldLength = target.length;
  const positions = new KeyTable();
  const note = (at: number): void => {
    const key = heldRowKey(node, target[at]);
    if (isComplete(key)) store(positions, key, at);
  };
  for (let at = 0; at < oldLength; at++) note(at);

  return rewritePass(target, (drafts, start) =>
    drafts.map((draft, offset) => {
      const at = start + offset;
      // A row that moves up swaps with the one it displaces, so that it is never in the list twice.
      const from = at < oldLength ? (lookUp(positions, draftRowKey(node, draft)) as number) : at;
      if (from > at) {
        target[from] = target[at];
        note(from);
      }
      return place(filler, draft, target, at, filler.resolve(draft));
    }),
  );
}

/** @param keepsOwnState Whether to reuse a row even if it has properties that no view names. */
export function rewriteByPosition(
  filler: Filler,
  node: ViewNode,
  target: unknown[],
  keepsOwnState: boolean,
): ListPass {
  filler.adopt(node, target);
  for (const row of target) filler.release(node, row);
  const unused = new Set(target.filter(isObject));

  /**
   * Returns the row for reuse, unless it is already in use or the draft's entity already has an
   * object.
   */
  function reusable(draft: Draft, row: UnknownRecord): UnknownRecord | undefined {
    const form = draft[0];
    if (!unused.delete(row) || !fitsBranch(form, row)) return undefined;
    const table = filler.identities.table(form.domain);
    const key = draftKey(draft);
    const own = heldKey(form, row);
    const taken = (isComplete(key) && lookUp(table, key)) || lookUp(table, own) === row;
    if (taken || form.keysOnly) return undefined;
    const isAnother = !isComplete(key) || !isSameKey(key, own);
    if (isAnother && !keepsOwnState && !filler.mayRecycle(draft, row)) return undefined;
    // Clear the row now, with an empty draft, since another copy of its new entity may be filled
    // first.
    if (isAnother && (keepsOwnState || isKeyed(form))) filler.fill([form], row, row, true);
    filler.claim(draft, row);
    return row;
  }

  return rewritePass(target, (drafts, start) => {
    // Rows get their keys first, so that a stub can find a row that comes later in the list.
    const rows = drafts.map((draft, at) => reusable(draft, target[start + at] as UnknownRecord));
    return drafts.map((draft, at) =>
      place(filler, draft, target, start + at, filler.resolve(draft, rows[at], true)),
    );
  });
}

/** Returns the nested drafts that have the same class as the rows of the list. */
function linkedDrafts(node: ViewNode, drafts: readonly Draft[]): Draft[] {
  const domains = new Set(branchesOf(node).map(({ domain }) => domain));
  const linked: Draft[] = [];
  for (const draft of drafts) {
    draft[0].fields.forEach(({ type }, at) => {
      const other = type.kind === 'view' ? (draft[at + 1] as Draft | null | undefined) : undefined;
      if (other && domains.has(other[0].domain)) linked.push(other);
    });
  }
  return linked;
}

export function updatePass(filler: Filler, node: ViewNode, target: unknown[]): ListPass {
  return {
    apply(drafts) {
      const index = rowIndexOf(node, target);
      const matches = drafts.map(
        (draft) => index.find(draftRowKey(node, draft)) as UnknownRecord[],
      );
      // A field that refers to another row of the list, such as `previous`, must find that row.
      const linked = linkedDrafts(node, drafts).flatMap((draft) =>
        index.find(draftRowKey(node, draft)),
      );
      filler.adopt(node, [...linked, ...matches.flat()]);
      const items: UnknownRecord[] = [];
      const unmatched: UnknownRecord[] = [];
      drafts.forEach((draft, at) => {
        const rows = matches[at];
        for (const row of rows) items.push(filler.fill(draft, row, row));
        if (rows.length === 0) unmatched.push(filler.resolve(draft));
      });
      return { items, unmatched };
    },
  };
}
