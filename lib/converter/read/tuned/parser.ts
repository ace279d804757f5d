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
import { nodeFunctions } from '../../shared-source.js';
import { longestTagFirst, tagText } from '../../branch-source.js';
import { CODES } from '../../../support/json-codes.js';

// The generated functions turn text into drafts, without making the objects that JSON.parse would.
// They accept only the writer's own output: no white space, and the view's exact names in order.
// They take `input`, `depth` (the levels left) and `rules`.

const { COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = CODES;

/** Returns the conditions that the input has `bytes` at `offset + start`. */
function matchSources(bytes: Uint8Array, start: number): string[] {
  if (bytes.length < 4) {
    return [...bytes].map((code, at) => `bytes[offset + ${start + at}] === ${code}`);
  }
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

/**
 * Returns a condition that skips `text` if it comes next. `before` is a character that must precede
 * it.
 */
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

/** Returns source that reads an array, and runs the statement `each` for every item. */
export function listSource(each: string): string {
  return `input.expect(${OPEN_BRACKET}); if (!input.skip(${CLOSE_BRACKET})) { do { ${each} } while (input.skip(${COMMA})); input.expect(${CLOSE_BRACKET}); }`;
}

/** Returns source that reads a value into the variable `target`. */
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

/**
 * Returns source that reads one field. `next` is the character before it: first a brace, then a
 * comma.
 */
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

/** Source that skips `$magic` if the object starts with it, and sets `next`. */
const OPENING = `const start = input.at; let next = ${OPEN_BRACE};
  if (${skips('{"$magic":"applied"')}) next = ${COMMA};`;

/** Returns source that reads the tag, and then lets its branch parse the object from the start. */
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
  // A key that is a view has fewer fields in a stub, so such a stub is parsed again from its start.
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

/** The generated functions call those of `checkFunctions`. */
export function parseFunctions(root: ViewNode, ref: Refer): string {
  return nodeFunctions(root, 'parse', 'input, depth, rules', (node) => viewSource(node, ref));
}
