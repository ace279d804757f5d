import { fieldsAfterTag } from '../../../model/forms/branches.js';
import { shortcut } from '../../../model/leaves/inline-checks.js';
import { quote, type Refer } from '../../../support/codegen.js';
import { readCollection } from '../../../model/leaves/collections.js';
import {
  isKeyed,
  type Choice,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import { hasRelevantUnknownName } from '../plain-checker.js';
import { ENTRY_CHECK, nodeFunctions } from '../../shared-source.js';

// The generated functions turn parsed JSON into drafts. Names must match exactly. They take `value`
// (the JSON), `depth` (the levels left) and `rules`.

/** Returns an expression for the draft of the variable `value`. */
export function checkSource(type: ValueType, value: string, depth: string, ref: Refer): string {
  if (type.kind === 'view') return `check${type.node.id}(${value}, ${depth}, rules)`;
  if (type.kind === 'scalar') {
    return shortcut(type.scalar, value, `${ref(type.scalar.read)}(${value}, ${depth})`, ref);
  }
  const each = `((depth) => (value) => ${checkSource(type.of, 'value', 'depth', ref)})(${depth} - 1)`;
  return `${ref(readCollection)}("${type.kind}", ${value}, ${depth}, ${each})`;
}

/** Returns the statement to run if the input lacks a field. */
export function absenceSource(node: ViewNode, field: FieldModel): string {
  if (!field.required || !field.assigned) return '';
  if (node.keysOnly) return 'giveUp();';
  return field.named
    ? 'if (!rules.partial) giveUp();'
    : 'if (!rules.partial && !rules.allowsMissingKeys) giveUp();';
}

export function draftSource(node: ViewNode, ref: Refer): string {
  return `[${[ref(node), ...node.fields.map((_, at) => `field${at}`)].join()}]`;
}

/**
 * Returns source that declares `field<at>` as a field's draft, and counts it in `absent` if it is
 * missing.
 */
function fieldSource(node: ViewNode, field: FieldModel, at: number, ref: Refer): string {
  const name = `field${at}`;
  let draft = 'undefined';
  if (field.assigned) {
    draft = checkSource(field.type, name, 'depth - 1', ref);
    if (field.nullable) draft = `${name} === null ? null : ${draft}`;
  }
  return `let ${name} = value[${quote(field.name)}];
    if (${name} === undefined) { ${absenceSource(node, field)} absent++; }
    else ${name} = ${draft};`;
}

function choiceSource({ property, branches }: Choice): string {
  const cases = branches.map(
    ({ id, tag }) => `case ${JSON.stringify(tag.json)}: return check${id}(value, depth, rules);`,
  );
  return `${ENTRY_CHECK} switch (value[${quote(property)}]) { ${cases.join('\n')} } giveUp();`;
}

function viewSource(node: ViewNode, ref: Refer): string {
  if (node.choice) return choiceSource(node.choice);
  const members = fieldsAfterTag(node).length + (node.tag ? 1 : 0);
  const fields = node.fields.map((field, at) => fieldSource(node, field, at, ref));
  const asStub = isKeyed(node) ? `return check${node.stub.id}(value, depth, rules);` : 'giveUp();';
  // Counting the properties is the fast way to see that there are no unknown ones.
  return `${ENTRY_CHECK} const mark = value.$keyOnly;
    if (mark === true) { ${node.keysOnly ? '' : asStub} } else if (mark !== undefined) giveUp();
    let absent = 0; ${fields.join('\n')}
    if (absent > 0 || rules.strict) {
      let count = absent - (mark ? 1 : 0) - (value.$magic ? 1 : 0);
      for (const _ in value) count++;
      if (count !== ${members} && ${ref(hasRelevantUnknownName)}(${ref(node)}, value, rules.strict)) giveUp();
    }
    return ${draftSource(node, ref)};`;
}

export function checkFunctions(root: ViewNode, ref: Refer): string {
  return nodeFunctions(root, 'check', 'value, depth, rules', (node) => viewSource(node, ref));
}
