import { isDate } from '../../../model/leaves/inline-checks.js';
import {
  isKeyed,
  perNode,
  type Choice,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import { longestTagFirst, tagText } from '../../branch-source.js';
import { CODES } from '../../../support/json-codes.js';
import { FixedText, type Input } from '../input.js';
import type { CheckRules } from '../plain-checker.js';
import { valueChecker } from './checker.js';
import { allowAbsence, emptyDraft, giveUp } from './shared.js';

// These parsers accept only the writer's own output: no white space, and the view's exact names in
// order.

const { COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = CODES;

export const NULL = new FixedText('null');
const MAGIC = new FixedText('{"$magic":"applied"');
const STUB_END = new FixedText(',"$keyOnly":true}');

/** Turns the next value of the text into a draft. `depth` is the number of levels left. */
export type Parse = (input: Input, depth: number, rules: CheckRules) => unknown;

const PRIMITIVE_PARSERS: Record<string, Parse> = {
  string: (input) => input.string(),
  number: (input) => input.number(),
  boolean: (input) => input.boolean(),
};

export function listParser(parseItem: Parse): Parse {
  return (input, depth, rules) => {
    if (depth < 1) giveUp();
    const items: unknown[] = [];
    input.expect(OPEN_BRACKET);
    if (input.skip(CLOSE_BRACKET)) return items;
    do {
      items.push(parseItem(input, depth - 1, rules));
    } while (input.skip(COMMA));
    input.expect(CLOSE_BRACKET);
    return items;
  };
}

function valueParser(type: ValueType): Parse {
  if (type.kind === 'view') return viewParser(type.node);
  if (type.kind === 'list') return listParser(valueParser(type.of));
  if (type.kind === 'scalar' && isDate(type.scalar)) return (input) => input.date();
  if (type.kind === 'scalar' && type.scalar.primitive) {
    return PRIMITIVE_PARSERS[type.scalar.primitive];
  }
  const check = valueChecker(type);
  return (input, depth, rules) => check(input.any(), depth, rules);
}

/**
 * Returns a function that makes a stub's draft from the keys of an object that began at `start`.
 */
function stubMaker(
  node: ViewNode,
): (draft: unknown[], start: number, ...rest: Parameters<Parse>) => unknown {
  const keys = node.stub.fields;
  // A key that is a view has fewer fields in a stub, so such a stub is parsed again from its start.
  const hasSameKeys = keys.every((key, at) => key.node === node.fields[at].node);
  return (draft, start, input, depth, rules) => {
    if (hasSameKeys) {
      const stub = draft.slice(0, keys.length + 1);
      stub[0] = node.stub;
      return stub;
    }
    input.at = start;
    return viewParser(node.stub)(input, depth, rules);
  };
}

/** Reads the tag, and then lets its branch parse the object from the start. */
function choiceParser({ branches }: Choice): Parse {
  const tags = longestTagFirst(branches).map((branch) => ({
    branch,
    text: new FixedText(tagText(branch.tag)),
  }));
  return (input, depth, rules) => {
    const start = input.at;
    const separator = input.skipText(MAGIC) ? COMMA : OPEN_BRACE;
    const { branch } = tags.find(({ text }) => input.skipMember(separator, text)) ?? giveUp();
    input.at = start;
    return viewParser(branch)(input, depth, rules);
  };
}

export const viewParser: (node: ViewNode) => Parse = perNode((node) => {
  if (node.choice) return choiceParser(node.choice);
  const { fields, tag } = node;
  // A tag that is also a key is rare, so that case is left to the checker.
  if (fields.some(({ name }) => name === tag?.name)) return giveUp;
  const tagMember = tag && new FixedText(tagText(tag));
  const empty = emptyDraft(node);
  const names = fields.map((field) => new FixedText(`${JSON.stringify(field.name)}:`));
  const lastKeyAt = isKeyed(node) ? node.stub.fields.length - 1 : -1;
  const asStub = stubMaker(node);
  // These are made on first use, since a view may nest itself.
  let parsers: Parse[] | undefined;

  return (input, depth, rules) => {
    if (depth < 1) giveUp();
    parsers ??= fields.map((field) => valueParser(field.type));
    const start = input.at;
    const draft = empty.slice();
    let separator = input.skipText(MAGIC) ? COMMA : OPEN_BRACE;
    if (tagMember) {
      if (!input.skipMember(separator, tagMember)) giveUp();
      separator = COMMA;
    }
    let hasAllKeys = true;
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at];
      if (!input.skipMember(separator, names[at])) {
        if (field.isKey) hasAllKeys = false;
        allowAbsence(node, field, rules);
        continue;
      }
      separator = COMMA;
      if (!field.assigned) input.any();
      else if (field.nullable && input.skipText(NULL)) draft[at + 1] = null;
      else draft[at + 1] = parsers[at](input, depth - 1, rules);
      if (at === lastKeyAt && hasAllKeys && input.skipText(STUB_END)) {
        return asStub(draft, start, input, depth, rules);
      }
    }
    if (separator === OPEN_BRACE) input.expect(OPEN_BRACE);
    input.expect(CLOSE_BRACE);
    return draft;
  };
});
