import { branchOf, fieldsAfterTag } from '../../../model/forms/branches.js';
import { computedValue } from '../../../model/views/orm-values.js';
import { branchSwitch, tagText } from '../../branch-source.js';
import { isDate, shortcut } from '../../../model/leaves/inline-checks.js';
import { generate, quote, type Refer } from '../../../support/codegen.js';
import { checkCollection, entriesOf } from '../../../model/leaves/collections.js';
import { keyAtoms } from '../../../model/identity/identity-map.js';
import {
  isKeyed,
  perNode,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import { isCyclic } from '../copy-comparison.js';
import type { WriteStyle } from '../plain-writer.js';
import type { TunedWriter } from '../document-writer.js';
import { hasNeeds, type WrittenEntities } from '../written-entities.js';
import { loadSource, onlyKeysSource } from './field-source.js';
import { alikeFunctions } from './likeness.js';
import { Output, SPARE } from './output.js';
import { ENTRY_CHECK, hasPrimitiveKey, nodeFunctions, placeSource } from '../../shared-source.js';
import { CODES } from '../../../support/json-codes.js';

// The generated functions take `value` (the domain object), `depth` (the levels left), `output` (an
// `Output`) and `written` (the document's `WrittenEntities`).

const { COMMA, COLON, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = CODES;

/** The total size is estimated after this many roots have been written. */
const SAMPLE_ROOTS = 1000;

type Compiled = (
  roots: readonly unknown[],
  depth: number,
  output: Output,
  written: WrittenEntities,
) => void;

/**
 * Returns source that writes fixed text, eight bytes at a time, as doubles. That is safe because no
 * eight bytes of UTF-8 form a NaN or an infinity, which a number literal could not represent.
 */
function literal(text: string): string {
  const bytes = new TextEncoder().encode(text + ' '.repeat(SPARE));
  const view = new DataView(bytes.buffer);
  const length = bytes.length - SPARE;
  let source = `offset = output.take(${length}); dataView = output.view;`;
  for (let at = 0; at < length; at += 8) {
    source += `dataView.setFloat64(offset + ${at}, ${view.getFloat64(at, true)}, true);`;
  }
  return source;
}

/** Returns source that writes the variable `value<level>`. */
function valueSource(type: ValueType, level: number, ref: Refer): string {
  const value = `value${level}`;
  const depth = `depth - ${level + 1}`;
  if (type.kind === 'view') return `write${type.node.id}(${value}, ${depth}, output, written);`;
  if (type.kind === 'scalar') {
    const { scalar } = type;
    if (isDate(scalar)) return `output.date(${value});`;
    if (scalar.primitive) {
      return `output.${scalar.primitive}(${shortcut(scalar, value, 'giveUp()', ref)});`;
    }
    return `output.json(${ref(scalar.write)}(${value}, ${depth}));`;
  }
  const check = `${ref(checkCollection)}("${type.kind}", ${value}, ${depth});`;
  const item = `value${level + 1}`;
  const writeItem = valueSource(type.of, level + 1, ref);
  if (type.kind === 'map') {
    return `{ ${check} const start = output.length;
      for (const [key, ${item}] of ${ref(entriesOf)}(${value})) {
        output.byte(${COMMA}); output.string(key); output.byte(${COLON}); ${writeItem}
      }
      output.enclose(start, ${OPEN_BRACE}, ${CLOSE_BRACE}); }`;
  }
  return `{ ${check} const start = output.length;
    for (const ${item} of ${value}) { output.byte(${COMMA}); ${writeItem} }
    output.enclose(start, ${OPEN_BRACKET}, ${CLOSE_BRACKET}); }`;
}

function fieldSource(node: ViewNode, field: FieldModel, before: string, ref: Refer): string {
  let value = valueSource(field.type, 0, ref);
  if (field.nullable) value = `if (value0 === null) { ${literal('null')} } else { ${value} }`;
  let member = literal(`${before}${quote(field.name)}:`) + value;
  if (!field.required) {
    const noteGap = node.hidesKeys ? '' : `written.noteGap(value, ${ref(field)});`;
    member = `if (value0 === undefined) { ${noteGap} } else { ${member} }`;
  }
  const holder = hasNeeds(node) ? `view.computeSource(${ref(field)}, value)` : 'value';
  const load = field.compute
    ? `const value0 = ${ref(computedValue)}(${ref(field)}, ${holder}, written.context);`
    : loadSource(field, 'value', 'value0', ref);
  return `{ ${load} ${member} }`;
}

function membersSource(node: ViewNode, style: WriteStyle, ref: Refer): string {
  const fixed = style.withMagic ? ['"$magic":"applied"'] : [];
  if (node.tag) fixed.push(tagText(node.tag));
  const fields = fieldsAfterTag(node);
  if (fixed.length === 0 && !fields[0]?.required) {
    // The first field may be absent, so the opening brace is put in afterwards.
    const members = fields.map((field) => fieldSource(node, field, ',', ref));
    return `let offset, dataView; const start = output.length; ${members.join('\n')}
      output.enclose(start, ${OPEN_BRACE}, ${CLOSE_BRACE});`;
  }
  const members = fields.map((field, at) =>
    fieldSource(node, field, at === 0 && fixed.length === 0 ? '{' : ',', ref),
  );
  return `let offset, dataView; ${fixed.length > 0 ? literal(`{${fixed.join()}`) : ''}
    ${members.join('\n')}
    ${literal(node.keysOnly ? ',"$keyOnly":true}' : '}')}`;
}

/**
 * Returns source that declares `table` and `atom`, which locate the object's key in
 * `view.entities`.
 */
function keySource(node: ViewNode, ref: Refer): string {
  if (hasPrimitiveKey(node) && node.stub.fields.every((key) => !key.fallback)) {
    const properties = node.stub.fields.map((key) => `value[${quote(key.stored)}]`);
    return placeSource('view.entities', properties);
  }
  const atoms = node.keyParts.map((_, at) => `key[${at}]`);
  return `const key = ${ref(keyAtoms)}(${ref(node)}, value); ${placeSource('view.entities', atoms)}`;
}

/**
 * Returns the condition under which a repeated entity is a stub. It handles the common cases
 * without calling `isStub`.
 */
function repeatSource(node: ViewNode, { stubRepeats }: WriteStyle): string {
  const addsNothing = `(first === value || alike${node.id}(first, value, written))`;
  const isStub = 'view.isStub(table, atom, value)';
  if (stubRepeats) return `(${addsNothing} || ${isStub})`;
  return isCyclic(node) || hasNeeds(node) ? isStub : `!${addsNothing} && ${isStub}`;
}

function viewSource(node: ViewNode, style: WriteStyle, ref: Refer): string {
  if (node.choice) {
    const branch = `${ref(branchOf)}(${ref(node)}, value)`;
    return (
      ENTRY_CHECK + branchSwitch(node.choice, branch, 'write', 'value, depth, output, written')
    );
  }
  const check = `const view = written.views[${node.id}] ?? written.under(${ref(node)});
    if (value.constructor !== view.checkedClass) view.check(value);`;
  const members = membersSource(node, style, ref);
  if (node.hidesKeys && node.fields.some((field) => !field.isKey)) {
    return `${ENTRY_CHECK} if (${onlyKeysSource('value', ref)}) giveUp(); ${check} ${members}`;
  }
  if (node.keysOnly || !isKeyed(node)) return ENTRY_CHECK + check + members;

  const asStub = `return write${node.stub.id}(value, depth, output, written);`;
  return `${ENTRY_CHECK} if (${onlyKeysSource('value', ref)}) { written.noteGap(value); ${asStub} }
    ${check} ${keySource(node, ref)}
    const first = table.claim(atom, value);
    if (first !== undefined && ${repeatSource(node, style)}) { ${membersSource(node.stub, style, ref)} return; }
    ${isCyclic(node) ? `view.open.push(value); ${members} view.open.pop();` : members}`;
}

function compile(root: ViewNode, style: WriteStyle): Compiled {
  return generate(
    (
      ref,
    ) => `${nodeFunctions(root, 'write', 'value, depth, output, written', (node) => viewSource(node, style, ref))}
    ${alikeFunctions(root, ref)}
    return function (roots, depth, output, written) {
      for (let at = 0; at < roots.length; at++) {
        if (at === ${SAMPLE_ROOTS}) output.reserve(roots.length / at);
        output.byte(${COMMA}); write${root.id}(roots[at], depth, output, written);
      }
      output.enclose(0, ${OPEN_BRACKET}, ${CLOSE_BRACKET});
    };`,
  );
}

const compiledFor = perNode((): Compiled[] => []);

/** Writes the same JSON as `plainWriter`, with one generated function for each view. */
export function tunedWriter(
  root: ViewNode,
  style: WriteStyle,
  written: WrittenEntities,
): TunedWriter {
  const variant = Number(style.stubRepeats) * 2 + Number(style.withMagic);
  const variants = compiledFor(root);
  variants[variant] ??= compile(root, style);
  const write = variants[variant];
  return (roots, depth) => {
    const output = new Output();
    write(roots, depth, output, written);
    return output.finish();
  };
}
