import { hasIdentity } from '../../../model/forms/branches.js';
import { markPlaceholder } from '../../../model/identity/identity-map.js';
import type { KeyTable } from '../../../model/identity/key-table.js';
import {
  isKeyed,
  perNode,
  unload,
  type FieldModel,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import type { UnknownRecord } from '../../../support/json.js';
import { hasPrimitiveKey, mayHoldItself } from '../../shared-source.js';
import type { Draft } from '../draft.js';
import type { Filler } from '../filler.js';

/**
 * Handles the two common cases, a new object and a stub of a known one. The filler handles the
 * rest.
 */
type Create = (draft: Draft, filler: Filler) => UnknownRecord;

type CreateEdge = (drafts: never, filler: Filler) => unknown;

function edgeCreator({ node, type }: FieldModel): CreateEdge | undefined {
  if (!node) return undefined;
  // The filler marks an object without a key, so that a second copy can add to it.
  if (type.kind === 'view' && hasIdentity(node)) return viewCreator(node);
  return (drafts, filler) => filler.nested(type, drafts);
}

function fieldAssigner(
  node: ViewNode,
): (draft: Draft, object: UnknownRecord, filler: Filler) => UnknownRecord {
  const { fields } = node;
  const mayContainItself = mayHoldItself(node);
  // These are made on first use, since a view may nest itself.
  let edges: (CreateEdge | undefined)[] | undefined;

  return (draft, object, filler) => {
    edges ??= fields.map(edgeCreator);
    if (mayContainItself) filler.enter(object);
    for (let at = 0; at < fields.length; at++) {
      const value = draft[at + 1];
      const edge = edges[at];
      if (value === undefined) unload(fields[at], object);
      else {
        object[fields[at].stored] = edge && value !== null ? edge(value as never, filler) : value;
      }
    }
    if (mayContainItself) filler.leave(object);
    return object;
  };
}

/** The table that holds the last part of a draft's key, or `undefined` if the draft lacks a part. */
function tableOf(draft: Draft, filler: Filler): KeyTable | undefined {
  const { id, domain, keyParts } = draft[0];
  filler.tables[id] ??= filler.identities.table(domain);
  let table = filler.tables[id];
  for (let at = 1; at <= keyParts.length; at++) {
    if (draft[at] === undefined) return undefined;
    if (at < keyParts.length) table = table.under(draft[at]);
  }
  return table;
}

export const viewCreator: (node: ViewNode) => Create = perNode((node): Create => {
  if (node.choice) return (draft, filler) => viewCreator(draft[0])(draft, filler);
  const assign = fieldAssigner(node);
  if (!isKeyed(node)) {
    return (draft, filler) => assign(draft, node.create() as UnknownRecord, filler);
  }
  if (!hasPrimitiveKey(node)) return (draft, filler) => filler.resolvePlainly(draft);
  const createStub = node.keysOnly ? undefined : viewCreator(node.stub);

  return (draft, filler) => {
    if (draft[0] !== node) return createStub!(draft, filler);
    const table = tableOf(draft, filler);
    const atom = draft[node.keyParts.length];
    const known = table?.get(atom) as UnknownRecord | undefined;
    if (known && node.keysOnly && !node.tag) return known;
    if (known || !table) return filler.resolvePlainly(draft);
    const object = node.create() as UnknownRecord;
    table.set(atom, object);
    if (node.keysOnly) markPlaceholder(object);
    return assign(draft, object, filler);
  };
});
