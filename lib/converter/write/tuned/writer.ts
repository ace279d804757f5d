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
import { ENTRY_CHECK, hasPrimitiveKey, nodeFunctions, placeSource } from '../../source.js';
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
  let source = `p = o.take(${length}); w = o.view;`;
  for (let at = 0; at < length; at += 8) {
    source += `w.setFloat64(p + ${at}, ${view.getFloat64(at, true)}, true);`;
  }
  return source;
}

/** Returns source that writes the variable `value<level>`. */
function valueSource(type: ValueType, level: number, ref: Refer): string {
  const value = `x${level}`;
  const depth = `d - ${level + 1}`;
  if (type.kind === 'view') return `write${type.node.id}(${value}, ${depth}, o, t);`;
  if (type.kind === 'scalar') {
    const { scalar } = type;
    if (isDate(scalar)) return `o.date(${value});`;
    if (scalar.primitive) {
      return `o.${scalar.primitive}(${shortcut(scalar, value, 'giveUp()', ref)});`;
    }
    return `o.json(${ref(scalar.write)}(${value}, ${depth}));`;
  }
  const check = `${ref(checkCollection)}("${type.kind}", ${value}, ${depth});`;
  const item = `x${level + 1}`;
  const writeItem = valueSource(type.of, level + 1, ref);
  if (type.kind === 'map') {
    return `{ ${check} const start = o.length;
      for (const [key, ${item}] of ${ref(entriesOf)}(${value})) {
        o.byte(${COMMA}); o.string(key); o.byte(${COLON}); ${writeItem}
      }
      o.enclose(start, ${OPEN_BRACE}, ${CLOSE_BRACE}); }`;
  }
  return `{ ${check} const start = o.length;
    for (const ${item} of ${value}) { o.byte(${COMMA}); ${writeItem} }
    o.enclose(start, ${OPEN_BRACKET}, ${CLOSE_BRACKET}); }`;
}

function fieldSource(node: ViewNode, field: FieldModel, before: string, ref: Refer): string {
  let value = valueSource(field.type, 0, ref);
  if (field.nullable) value = `if (x0 === null) { ${literal('null')} } else { ${value} }`;
  let member = literal(`${before}${quote(field.name)}:`) + value;
  if (!field.required) {
    const noteGap = node.hidesKeys ? '' : `t.noteGap(v, ${ref(field)});`;
    member = `if (x0 === undefined) { ${noteGap} } else { ${member} }`;
  }
  const holder = hasNeeds(node) ? `view.computeSource(${ref(field)}, v)` : 'v';
  const load = field.compute
    ? `const x0 = ${ref(computedValue)}(${ref(field)}, ${holder}, t.context);`
    : loadSource(field, 'v', 'x0', ref);
  return `{ ${load} ${member} }`;
}

function membersSource(node: ViewNode, style: WriteStyle, ref: Refer): string {
  const fixed = style.withMagic ? ['"$magic":"applied"'] : [];
  if (node.tag) fixed.push(tagText(node.tag));
  const fields = fieldsAfterTag(node);
  if (fixed.length === 0 && !fields[0]?.required) {
    // The first field may be absent, so the opening brace is put in afterwards.
    const members = fields.map((field) => fieldSource(node, field, ',', ref));
    return `let p, w; const start = o.length; ${members.join('\n')}
      o.enclose(start, ${OPEN_BRACE}, ${CLOSE_BRACE});`;
  }
  const members = fields.map((field, at) =>
    fieldSource(node, field, at === 0 && fixed.length === 0 ? '{' : ',', ref),
  );
  return `let p, w; ${fixed.length > 0 ? literal(`{${fixed.join()}`) : ''}
    ${members.join('\n')}
    ${literal(node.keysOnly ? ',"$keyOnly":true}' : '}')}`;
}

/**
 * Returns source that declares `table` and `atom`, which locate the object's key in
 * `view.entities`.
 */
function keySource(node: ViewNode, ref: Refer): string {
  if (hasPrimitiveKey(node) && node.stub.fields.every((key) => !key.fallback)) {
    const properties = node.stub.fields.map((key) => `v[${quote(key.stored)}]`);
    return placeSource('view.entities', properties);
  }
  const atoms = node.keyParts.map((_, at) => `key[${at}]`);
  return `const key = ${ref(keyAtoms)}(${ref(node)}, v); ${placeSource('view.entities', atoms)}`;
}

/**
 * Returns the condition under which a repeated entity is a stub. It handles the common cases
 * without calling `isStub`.
 */
function repeatSource(node: ViewNode, { stubRepeats }: WriteStyle): string {
  const addsNothing = `(first === v || alike${node.id}(first, v, t))`;
  const isStub = 'view.isStub(table, atom, v)';
  if (stubRepeats) return `(${addsNothing} || ${isStub})`;
  return isCyclic(node) || hasNeeds(node) ? isStub : `!${addsNothing} && ${isStub}`;
}

function viewSource(node: ViewNode, style: WriteStyle, ref: Refer): string {
  if (node.choice) {
    const branch = `${ref(branchOf)}(${ref(node)}, v)`;
    return ENTRY_CHECK + branchSwitch(node.choice, branch, 'write', 'v, d, o, t');
  }
  const check = `const view = t.views[${node.id}] ?? t.under(${ref(node)});
    if (v.constructor !== view.checkedClass) view.check(v);`;
  const members = membersSource(node, style, ref);
  if (node.hidesKeys && node.fields.some((field) => !field.isKey)) {
    return `${ENTRY_CHECK} if (${onlyKeysSource('v', ref)}) giveUp(); ${check} ${members}`;
  }
  if (node.keysOnly || !isKeyed(node)) return ENTRY_CHECK + check + members;

  const asStub = `return write${node.stub.id}(v, d, o, t);`;
  return `${ENTRY_CHECK} if (${onlyKeysSource('v', ref)}) { t.noteGap(v); ${asStub} }
    ${check} ${keySource(node, ref)}
    const first = table.claim(atom, v);
    if (first !== undefined && ${repeatSource(node, style)}) { ${membersSource(node.stub, style, ref)} return; }
    ${isCyclic(node) ? `view.open.push(v); ${members} view.open.pop();` : members}`;
}

function compile(root: ViewNode, style: WriteStyle): Compiled {
  return generate(
    (ref) => `${nodeFunctions(root, 'write', 'v, d, o, t', (node) => viewSource(node, style, ref))}
    ${alikeFunctions(root, ref)}
    return function (roots, d, o, t) {
      for (let at = 0; at < roots.length; at++) {
        if (at === ${SAMPLE_ROOTS}) o.foresee(roots.length / at);
        o.byte(${COMMA}); write${root.id}(roots[at], d, o, t);
      }
      o.enclose(0, ${OPEN_BRACKET}, ${CLOSE_BRACKET});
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
