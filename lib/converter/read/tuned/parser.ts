import { isDate } from '../../../model/leaves/inline-checks.js';
import { quote, type Refer } from '../../../support/codegen.js';
import {
  isKeyed,
  type Choice,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import { absenceSource, checkSource, draftSource } from './checker.js';
import { nodeFunctions } from '../../source.js';
import { longestTagFirst, tagText } from '../../branch-source.js';
import { CODES } from '../../../support/json-codes.js';

// The generated functions turn text into drafts, without the objects that JSON.parse would make.
// They read only what the writer writes: no white space, and exactly the view's names in its order.
// They take i: the Input, d: the depth left, and r: the rules.

const { COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = CODES;

/** Conditions that `bytes` stand at `p + start`. */
function matchSources(bytes: Uint8Array, start: number): string[] {
  if (bytes.length < 4)
    return [...bytes].map((code, at) => `bytes[offset + ${start + at}] === ${code}`);
  const view = new DataView(bytes.buffer);
  const tests: string[] = [];
  for (let at = 0; at < bytes.length; at += 4) {
    // Four bytes at a time. The last four may overlap those before them.
    const word = Math.min(at, bytes.length - 4);
    tests.push(
      `dataView.getInt32(offset + ${start + word}, true) === ${view.getInt32(word, true)}`,
    );
  }
  return tests;
}

/** A condition that passes over fixed text if it is next, after the character `before` if given. */
export function skips(text: string, before?: string): string {
  const bytes = new TextEncoder().encode(text);
  const start = before ? 1 : 0;
  const end = `offset + ${start + bytes.length}`;
  const tests = [`${end} <= bytes.length`];
  if (before) tests.push(`bytes[offset] === ${before}`);
  tests.push(...matchSources(bytes, start));
  return `(offset = input.at, ${tests.join(' && ')} && (input.at = ${end}, true))`;
}

/** The variables that `skips` uses. */
export const SKIP_VARIABLES = 'const bytes = input.bytes, dataView = input.view; let offset;';

/** Reads the items of an array, running the statement `each` at every one. */
export function listSource(each: string): string {
  return `input.expect(${OPEN_BRACKET}); if (!input.skip(${CLOSE_BRACKET})) { do { ${each} } while (input.skip(${COMMA})); input.expect(${CLOSE_BRACKET}); }`;
}

/** Reads a value into the variable `target`. */
function valueSource(type: ValueType, target: string, level: number, ref: Refer): string {
  const depth = `depth - ${level}`;
  if (type.kind === 'view') return `${target} = parse${type.node.id}(input, ${depth}, rules);`;
  if (type.kind === 'list') {
    const item = `item${level}`;
    const each = `let ${item}; ${valueSource(type.of, item, level + 1, ref)} ${target}.push(${item});`;
    return `if (${depth} < 1) giveUp(); ${target} = []; ${listSource(each)}`;
  }
  if (type.kind === 'scalar' && isDate(type.scalar)) return `${target} = input.date();`;
  if (type.kind === 'scalar' && type.scalar.primitive) {
    return `${target} = input.${type.scalar.primitive}();`;
  }
  return `${target} = input.any(); ${target} = ${checkSource(type, target, depth, ref)};`;
}

/** `next` holds the character before a member: the brace at first, then a comma. */
function fieldSource(node: ViewNode, field: FieldModel, at: number, ref: Refer): string {
  const name = `field${at}`;
  if (field.name === node.tag?.name) return `const ${name} = ${ref(node.tag.value)};`;
  const orNull = field.nullable ? `if (${skips('null')}) ${name} = null; else` : '';
  const read = field.assigned
    ? `${orNull} { ${valueSource(field.type, name, 1, ref)} }`
    : 'input.any();';
  return `let ${name};
    if (${skips(`${quote(field.name)}:`, 'next')}) { next = ${COMMA}; ${read} }
    else { ${absenceSource(node, field)} }`;
}

/** Passes over the start of an object up to its first member, not counting `$magic`. */
const OPENING = `const start = input.at; let next = ${OPEN_BRACE};
  if (${skips('{"$magic":"applied"')}) next = ${COMMA};`;

/** Looks at the tag, and lets its branch read the object from the start. */
function choiceSource({ branches }: Choice): string {
  const cases = longestTagFirst(branches).map(
    ({ id, tag }) =>
      `if (${skips(tagText(tag), 'next')}) { input.at = start; return parse${id}(input, depth, rules); }`,
  );
  return `${SKIP_VARIABLES} ${OPENING} ${cases.join('\n')} giveUp();`;
}

function viewSource(node: ViewNode, ref: Refer): string {
  if (node.choice) return choiceSource(node.choice);
  const tag = node.tag
    ? `if (!${skips(tagText(node.tag), 'next')}) giveUp(); next = ${COMMA};`
    : '';
  const fields = node.fields.map((field, at) => fieldSource(node, field, at, ref));
  // A key that is a view has its own form in a stub, so such a stub is read again from its start.
  const sameKeys = node.stub.fields.every((key, at) => key.node === node.fields[at].node);
  const asStub = sameKeys
    ? draftSource(node.stub, ref)
    : `(input.at = start, parse${node.stub.id}(input, depth, rules))`;
  if (isKeyed(node)) {
    const lacksKey = node.stub.fields.map((_, at) => `field${at} === undefined`).join(' || ');
    const stubEnd = `if (${skips(',"$keyOnly":true}')}) { if (${lacksKey}) giveUp(); return ${asStub}; }`;
    fields.splice(node.stub.fields.length, 0, stubEnd);
  }
  return `if (depth < 1) giveUp();
    ${SKIP_VARIABLES} ${OPENING} ${tag}
    ${fields.join('\n')}
    if (next === ${OPEN_BRACE}) input.expect(${OPEN_BRACE});
    input.expect(${CLOSE_BRACE});
    return ${draftSource(node, ref)};`;
}

/** They call the functions of `checkFunctions`. */
export function parseFunctions(root: ViewNode, ref: Refer): string {
  return nodeFunctions(root, 'parse', 'input, depth, rules', (node) => viewSource(node, ref));
}
