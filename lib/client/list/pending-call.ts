import { draftKey, type Draft } from '../../converter/read/draft.js';
import { IdentityMap } from '../../model/identity/identity-map.js';
import { lookUp, store, type KeyAtoms } from '../../model/identity/key-table.js';
import type { ViewNode } from '../../model/views/view-tree.js';

/** A call with `into` that has no response yet, and what has happened to its list since it began. */
export class PendingCall {
  wasCleared = false;
  wasReplaced = false;
  /** The keys of the rows that a later edit has put or removed, or that a replace has dropped. */
  readonly #barred = new IdentityMap();

  /** @param began The list's edit number when the call began. */
  constructor(readonly began: number) {}

  /** Stops the response from adding the row with this key. */
  bar(node: ViewNode, key: KeyAtoms): void {
    store(this.#barred.table(node.domain), key, node);
  }

  /** Whether the response may add this row to the list. */
  mayAdd(draft: Draft): boolean {
    return !this.wasReplaced && !lookUp(this.#barred.table(draft[0].domain), draftKey(draft));
  }
}
