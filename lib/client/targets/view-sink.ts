import type { ReadListOptions } from '../../converter/options.js';
import { draftKey, type Draft } from '../../converter/read/draft.js';
import type { Filler } from '../../converter/read/filler.js';
import {
  appendPass,
  checkListOptions,
  updatePass,
  type ListPass,
} from '../../converter/read/list-modes.js';
import { lookUp } from '../../model/identity/key-table.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import type { Conversion } from '../conversion.js';
import { listModeOf, type LoadMode } from '../load-mode.js';
import { checkEarlyUpdates, listTarget } from './list-target.js';
import type { Sink } from './sink.js';

/** For a route with a view: the items become domain objects, and rows are filled in place. */
export function viewSink(
  conversion: Conversion,
  view: AbstractClass<unknown>,
  given: Omit<ReadListOptions<unknown>, 'mode'> & { readonly mode: LoadMode },
): Sink<Draft> {
  const options = { ...given, mode: listModeOf(given.mode) };
  const isReplace = given.mode === 'replace';
  const node = conversion.node(view);
  checkListOptions(node, options);
  const { target, mode } = options;
  const { identities, early } = listTarget(target);
  const filler = conversion.reader.filler(
    { ...options, identities: options.identities ?? identities },
    mode === 'update',
  );
  const read = conversion.chunkReader(node, options, mode);
  // Register the target's entities by key. A rewrite's pass does this itself.
  if (mode !== 'rewrite' || isReplace) filler.adopt(node, target);
  if (mode === 'update') return { read, ...updating(filler, node, target) };

  const pass = isReplace
    ? replacePass(filler, target)
    : conversion.reader.listPass(node, filler, options);
  return {
    read,
    add(drafts) {
      if (early.size > 0) {
        for (const draft of drafts) early.delete(knownObject(filler, draft));
      }
      return pass.apply(drafts).items;
    },
    finish() {
      pass.finish?.();
      if (mode === 'rewrite') early.clear();
      return target;
    },
  };
}

/** Empties the target when the first chunk arrives. The filler still finds old rows by key. */
function replacePass(filler: Filler, target: unknown[]): ListPass {
  const append = appendPass(filler, target);
  let hasOldRows = true;
  function dropOldRows(): void {
    if (hasOldRows) target.length = 0;
    hasOldRows = false;
  }
  return {
    apply(drafts) {
      dropOldRows();
      return append.apply(drafts);
    },
    finish: dropOldRows,
  };
}

/** Applies updates by key. An update that comes before its row creates the object for that row. */
function updating(filler: Filler, node: ViewNode, target: unknown[]): Omit<Sink<Draft>, 'read'> {
  const { early } = listTarget(target);
  const earlyDrafts: Draft[] = [];

  function update(draft: Draft): unknown {
    if (knownObject(filler, draft)) return filler.resolve(draft);
    checkEarlyUpdates(early.size + 1);
    earlyDrafts.push(draft);
    const object = filler.resolve(draft);
    early.add(object);
    return object;
  }

  return {
    add: (drafts) => drafts.map(update),
    finish() {
      for (const draft of earlyDrafts) early.delete(knownObject(filler, draft));
      // The application may have added rows of its own meanwhile, which the map has not seen.
      const { unmatched } = updatePass(filler, node, target).apply(earlyDrafts);
      for (const object of unmatched) early.add(object);
      return target;
    },
  };
}

function knownObject(filler: Filler, draft: Draft): unknown {
  return lookUp(filler.identities.table(draft[0].domain), draftKey(draft));
}
