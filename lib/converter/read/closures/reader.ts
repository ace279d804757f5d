import { perNode } from '../../../model/views/view-tree.js';
import type { TunedReader } from '../document-reader.js';
import type { Draft } from '../draft.js';
import { Input } from '../input.js';
import type { CheckRules } from '../plain-checker.js';
import { viewChecker } from './checker.js';
import { viewCreator } from './creator.js';
import { listParser, NULL, viewParser, type Parse } from './parser.js';
import { giveUp } from './shared.js';

function parseWhole(json: string | Uint8Array, parse: Parse, rules: CheckRules): unknown {
  const input = new Input(json);
  try {
    const result = parse(input, rules.maxDepth, rules);
    input.finish();
    return result;
  } finally {
    input.release();
  }
}

/** The tuned reader for where code cannot be generated, such as under a Content Security Policy. */
export const closureReader = perNode((node): TunedReader => {
  const parse = viewParser(node);
  const create = viewCreator(node);
  return {
    create,
    check: viewChecker(node) as TunedReader['check'],
    parse: (json, rules) => parseWhole(json, parse, rules) as Draft,
    parseList(json, rules, nullEnding, filler) {
      let hasEnded = false;
      const parseItem: Parse = (input, depth) => {
        if (hasEnded) giveUp();
        hasEnded = nullEnding && input.skipText(NULL);
        if (hasEnded) return null;
        const draft = parse(input, depth, rules) as Draft;
        return filler ? create(draft, filler) : draft;
      };
      return parseWhole(json, listParser(parseItem), rules) as unknown[];
    },
  };
});
