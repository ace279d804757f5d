import type { Refer } from '../../../support/codegen.js';
import { heldBranch } from '../../../model/forms/branches.js';
import { comparedValue } from '../../../model/views/orm-values.js';
import { branchSwitch } from '../../branch-source.js';
import { sameLeaf } from '../../../model/identity/same-leaf.js';
import type { FieldModel, ValueType, ViewNode } from '../../../model/views/view-tree.js';
import { isCyclic } from '../copy-comparison.js';
import { loadSource, onlyKeysSource } from './field-source.js';
import { nodeFunctions } from '../../shared-source.js';

// A generated shortcut for the common case that a later copy of an entity adds nothing to the
// first. A result of false only means that `CopyComparison` must decide. The functions take the
// `first` copy, the `later` copy, and `written`, which is the document's `WrittenEntities`.

/** Returns a condition that compares two values. They are loaded, not null, and not `===`. */
function alikeSource(type: ValueType, first: string, later: string): string {
  if (type.kind === 'view' && !isCyclic(type.node)) {
    return `alike${type.node.id}(${first}, ${later}, written)`;
  }
  if (type.kind !== 'list') return 'false';
  const item = `${later}Item`;
  const at = `${later}At`;
  const items = alikeSource(type.of, `${first}[${at}]`, item);
  return `(Array.isArray(${first}) && Array.isArray(${later}) && ${first}.length === ${later}.length
    && ${later}.findIndex((${item}, ${at}) => ${item} !== ${first}[${at}] && !(${items})) < 0)`;
}

/** Returns source that declares `variable` as the `comparedValue` of a field of `copy`. */
function compareSource(field: FieldModel, copy: string, variable: string, ref: Refer): string {
  if (!field.compute) return loadSource(field, copy, variable, ref);
  return `const ${variable} = ${ref(comparedValue)}(${ref(field)}, ${copy}, written.context);`;
}

function fieldSource(field: FieldModel, ref: Refer): string {
  const alike = field.node
    ? alikeSource(field.type, 'firstValue', 'laterValue')
    : `${ref(sameLeaf)}(${ref(field.type)}, firstValue, laterValue)`;
  return `{ ${compareSource(field, 'first', 'firstValue', ref)} ${compareSource(field, 'later', 'laterValue', ref)}
    if (firstValue !== laterValue && laterValue !== undefined && (firstValue === undefined || !${alike})) return false; }`;
}

function viewSource(node: ViewNode, ref: Refer): string {
  if (node.choice) {
    const branchOf = (copy: string): string => `${ref(heldBranch)}(${ref(node)}, ${copy})`;
    return `const branch = ${branchOf('first')};
      if (branch === undefined || branch !== ${branchOf('later')}) return false;
      ${branchSwitch(node.choice, 'branch', 'alike', 'first, later, written')}`;
  }
  return `const view = written.views[${node.id}];
    if (view === undefined || typeof first !== "object" || typeof later !== "object" || !first || !later) return false;
    if (first.constructor !== view.checkedClass || later.constructor !== view.checkedClass) return false;
    ${node.keysOnly ? '' : `if (${onlyKeysSource('first', ref)}) return false;`}
    ${node.stub.fields.map((key) => keySource(key, ref)).join('\n')}
    ${node.fields.map((field) => fieldSource(field, ref)).join('\n')}
    return true;`;
}

/** Other fields may be missing from the later copy, but a key may not. */
function keySource(key: FieldModel, ref: Refer): string {
  return `{ ${loadSource(key, 'later', 'laterValue', ref)} if (laterValue === undefined) return false; }`;
}

export function alikeFunctions(root: ViewNode, ref: Refer): string {
  return nodeFunctions(root, 'alike', 'first, later, written', (node) => viewSource(node, ref));
}
