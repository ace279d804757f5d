import type { Refer } from '../../../support/codegen.js';
import { heldBranch } from '../../../model/forms/branches.js';
import { comparedValue } from '../../../model/views/orm-values.js';
import { branchSwitch } from '../../branch-source.js';
import { sameLeaf } from '../../../model/identity/same-leaf.js';
import type { FieldModel, ValueType, ViewNode } from '../../../model/views/view-tree.js';
import { isCyclic } from '../copy-comparison.js';
import { loadSource, onlyKeysSource } from './field-source.js';
import { nodeFunctions } from '../../source.js';

// A generated shortcut for the common case that a later copy of an entity adds nothing to the
// first. A result of false only means that `CopyComparison` must decide. The functions take the
// `first` copy, the `later` copy, and `written`, which is the document's `WrittenEntities`.

/** Returns a condition that compares two values. They are loaded, not null, and not `===`. */
function alikeSource(type: ValueType, a: string, b: string): string {
  if (type.kind === 'view' && !isCyclic(type.node)) return `alike${type.node.id}(${a}, ${b}, t)`;
  if (type.kind !== 'list') return 'false';
  const item = `${b}Item`;
  const at = `${b}At`;
  const items = alikeSource(type.of, `${a}[${at}]`, item);
  return `(Array.isArray(${a}) && Array.isArray(${b}) && ${a}.length === ${b}.length
    && ${b}.findIndex((${item}, ${at}) => ${item} !== ${a}[${at}] && !(${items})) < 0)`;
}

/** Returns source that declares `variable` as the `comparedValue` of a field of `copy`. */
function compareSource(field: FieldModel, copy: string, variable: string, ref: Refer): string {
  if (!field.compute) return loadSource(field, copy, variable, ref);
  return `const ${variable} = ${ref(comparedValue)}(${ref(field)}, ${copy}, t.context);`;
}

function fieldSource(field: FieldModel, ref: Refer): string {
  const alike = field.node
    ? alikeSource(field.type, 'x', 'y')
    : `${ref(sameLeaf)}(${ref(field.type)}, x, y)`;
  return `{ ${compareSource(field, 'a', 'x', ref)} ${compareSource(field, 'b', 'y', ref)}
    if (x !== y && y !== undefined && (x === undefined || !${alike})) return false; }`;
}

function viewSource(node: ViewNode, ref: Refer): string {
  if (node.choice) {
    const branchOf = (copy: string): string => `${ref(heldBranch)}(${ref(node)}, ${copy})`;
    return `const branch = ${branchOf('a')};
      if (branch === undefined || branch !== ${branchOf('b')}) return false;
      ${branchSwitch(node.choice, 'branch', 'alike', 'a, b, t')}`;
  }
  return `const view = t.views[${node.id}];
    if (view === undefined || typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
    if (a.constructor !== view.checkedClass || b.constructor !== view.checkedClass) return false;
    ${node.keysOnly ? '' : `if (${onlyKeysSource('a', ref)}) return false;`}
    ${node.stub.fields.map((key) => keySource(key, ref)).join('\n')}
    ${node.fields.map((field) => fieldSource(field, ref)).join('\n')}
    return true;`;
}

/** Other fields may be missing from the later copy, but a key may not. */
function keySource(key: FieldModel, ref: Refer): string {
  return `{ ${loadSource(key, 'b', 'y', ref)} if (y === undefined) return false; }`;
}

export function alikeFunctions(root: ViewNode, ref: Refer): string {
  return nodeFunctions(root, 'alike', 'a, b, t', (node) => viewSource(node, ref));
}
