import { quote, type Refer } from '../../../support/codegen.js';
import { assignTag, hasIdentity } from '../../../model/forms/branches.js';
import { markPlaceholder } from '../../../model/identity/identity-map.js';
import { isKeyed, unload, type FieldModel, type ViewNode } from '../../../model/views/view-tree.js';
import { branchSwitch } from '../../branch-source.js';
import {
  draftAtoms,
  hasPrimitiveKey,
  mayHoldItself,
  nodeFunctions,
  placeSource,
} from '../../shared-source.js';

// The generated functions handle the two common cases: a new object, and a stub of a known one.
// They take a `draft` and the `filler`, which handles every other case.

function fieldSource(field: FieldModel, at: number, ref: Refer): string {
  const { node, type, stored } = field;
  // The filler marks an object without a key, so that a second copy can add to it.
  const nested =
    type.kind === 'view' && hasIdentity(type.node)
      ? `create${type.node.id}(value, filler)`
      : `filler.nested(${ref(type)}, value)`;
  const value = node ? `value === null ? null : ${nested}` : 'value';
  return `value = draft[${at + 1}];
    if (value !== undefined) object[${quote(stored)}] = ${value};
    else ${ref(unload)}(${ref(field)}, object);`;
}

/** Returns the statement for an entity whose object already exists as `known`. */
function knownSource(node: ViewNode, ref: Refer): string {
  if (!node.keysOnly) return 'return filler.resolvePlainly(draft);';
  return `${node.tag ? `${ref(assignTag)}(${ref(node)}, known);` : ''} return known;`;
}

function viewSource(node: ViewNode, ref: Refer): string {
  if (node.choice) return branchSwitch(node.choice, 'draft[0]', 'create', 'draft, filler');
  const assignments = node.fields.map((field, at) => fieldSource(field, at, ref)).join('\n');
  const fields = mayHoldItself(node)
    ? `let value; filler.enter(object); ${assignments} filler.leave(object); return object;`
    : `let value; ${assignments} return object;`;
  const create = `const object = ${ref(node.create)}();`;
  if (!isKeyed(node)) return create + fields;
  if (!hasPrimitiveKey(node)) return 'return filler.resolvePlainly(draft);';
  const atoms = draftAtoms(node);
  const incomplete = atoms.map((atom) => `${atom} === undefined`).join(' || ');
  const otherCases = `if (draft[0] !== ${ref(node)}) return create${node.stub.id}(draft, filler);
    if (${incomplete}) return filler.resolvePlainly(draft);`;
  return `${node.keysOnly ? '' : otherCases}
    filler.tables[${node.id}] ??= filler.identities.table(${ref(node.domain)});
    ${placeSource(`filler.tables[${node.id}]`, atoms)}
    const known = table.get(atom);
    if (known !== undefined) { ${knownSource(node, ref)} }
    ${create} table.set(atom, object); ${node.keysOnly ? `${ref(markPlaceholder)}(object);` : ''}
    ${fields}`;
}

export function createFunctions(root: ViewNode, ref: Refer): string {
  return nodeFunctions(root, 'create', 'draft, filler', (node) => viewSource(node, ref));
}
