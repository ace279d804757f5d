import type { AbstractClass } from '../../model/views/metadata.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { iterableOf, openCursor, type Source } from '../../support/cursor.js';
import { checkArgument, listError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { checkLoops, hasPath, unknownPath } from '../paths/paths.js';
import { generatedRowMapper } from './generated-row-mapper.js';
import type { RowSettings } from './planning/plan.js';
import { RootCursor } from './root-cursor.js';
import { RowFolder } from './row-folder.js';

// The steps for each row: `planning/` matches its columns to the view, `RowMapper` reads it into
// copies, `RowFolder` merges the copies of one root, and `SharedEntities` creates their objects.

function checkSettings(node: ViewNode, { columns, json }: RowSettings): void {
  const isJsonValid = json === undefined || json === 'parsed' || json === 'text';
  checkArgument(isJsonValid, 'json', 'one of parsed, text', json);
  const problems = Object.entries(columns).flatMap(([path, column]) => {
    const isName = column === undefined || typeof column === 'string';
    if (path === '/') {
      checkArgument(isName, 'The column of /', "the alias of the root's table", column);
      return [];
    }
    const isValid = isName || typeof column === 'function';
    checkArgument(isValid, `The column of ${path}`, 'a name or a function', column);
    return hasPath(node, path, { throughLists: true }) ? [] : unknownPath(node, path);
  });
  if (problems.length > 0) {
    throw listError('INVALID_COLUMN', `Cannot build ${node.name} from rows`, problems);
  }
}

/** Checks the view and the options at once, and returns the roots lazily. */
export function fromRows(
  registry: ViewRegistry,
  view: AbstractClass,
  rows: Source<UnknownRecord>,
  options: Pick<RowSettings, 'columns' | 'json'> & { readonly generate: boolean },
): AsyncIterable<UnknownRecord> {
  const cursor = openCursor(rows);
  try {
    const node = registry.node(view);
    const settings = { columns: options.columns, json: options.json, notices: registry.notices };
    checkLoops(node);
    checkSettings(node, settings);
    const folder = new RowFolder(node, settings, options.generate ? generatedRowMapper : undefined);
    return iterableOf(new RootCursor(cursor, folder));
  } catch (error) {
    // The rows may hold a database connection, and the caller will not close them.
    cursor.close().catch(() => {});
    throw error;
  }
}
