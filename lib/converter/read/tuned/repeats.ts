import { DocumentTable, tableFor } from '../../../model/identity/document-table.js';
import {
  isKeyed,
  nodesBelow,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import type { Refer } from '../../../support/codegen.js';
import { branchSwitch } from '../../branch-source.js';
import { draftAtoms, hasPrimitiveKey, nodeFunctions, placeSource } from '../../shared-source.js';
import { draftKey } from '../draft.js';

// The generated functions check whether any entity occurs in full twice. In most documents none
// does, and `DraftConflicts` can be skipped. They take a `draft` and `tables`, one for each class.

/** Returns source that returns true if the variable `value<level>` holds a repeated entity. */
function valueSource(type: ValueType, level: number): string {
  const value = `value${level}`;
  if (type.kind === 'scalar') return '';
  if (type.kind === 'view') return `if (repeats${type.node.id}(${value}, tables)) return true;`;
  return `for (const value${level + 1} of ${value}.values()) { ${valueSource(type.of, level + 1)} }`;
}

function keySource(node: ViewNode, table: string, ref: Refer): string {
  if (!hasPrimitiveKey(node)) {
    return `const key = ${ref(draftKey)}(draft);
      if (${ref(tableFor)}(${table}, key).claim(key.at(-1), true)) return true;`;
  }
  return `${placeSource(table, draftAtoms(node))} if (table.claim(atom, true)) return true;`;
}

function viewSource(node: ViewNode, domains: readonly unknown[], ref: Refer): string {
  if (node.keysOnly) return 'return false;';
  if (node.choice) return branchSwitch(node.choice, 'draft[0]', 'repeats', 'draft, tables');
  const edges = node.fields.map((field, at) =>
    field.node
      ? `{ const value0 = draft[${at + 1}]; if (value0) { ${valueSource(field.type, 0)} } }`
      : '',
  );
  return `if (draft[0] !== ${ref(node)}) return false;
    ${isKeyed(node) ? keySource(node, `tables[${domains.indexOf(node.domain)}]`, ref) : ''}
    ${edges.join('\n')}
    return false;`;
}

/** Declares `hasRepeats(drafts)`. */
export function repeatFunctions(root: ViewNode, ref: Refer): string {
  const domains = [...new Set([root, ...nodesBelow(root)].map((node) => node.domain))];
  return `${nodeFunctions(root, 'repeats', 'draft, tables', (node) => viewSource(node, domains, ref))}
    function hasRepeats(drafts) {
      const tables = [${domains.map(() => `new ${ref(DocumentTable)}()`).join()}];
      return drafts.some((draft) => draft !== null && repeats${root.id}(draft, tables));
    }`;
}
