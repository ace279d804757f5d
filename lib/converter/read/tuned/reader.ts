import { generate, type Refer } from '../../../support/codegen.js';
import { perNode, type ViewNode } from '../../../model/views/view-tree.js';
import type { TunedReader } from '../document-reader.js';
import { checkFunctions } from './checker.js';
import { createFunctions } from './creator.js';
import { Input } from '../input.js';
import { listSource, parseFunctions, SKIP_VARIABLES, skips } from './parser.js';
import { repeatFunctions } from './repeats.js';

/** Returns the body of a function that reads the whole of `json` into `result`. */
function wholeTextSource(read: string, ref: Refer): string {
  return `const input = new ${ref(Input)}(json); ${SKIP_VARIABLES}
    try { ${read} input.finish(); return result; } finally { input.release(); }`;
}

function readerSource(root: ViewNode, ref: Refer): string {
  const { id } = root;
  const one = `const result = parse${id}(input, rules.maxDepth, rules);`;
  const item = `if (nullEnding && ${skips('null')}) { result.push(null); break; }
    const draft = parse${id}(input, rules.maxDepth - 1, rules);
    result.push(filler ? create${id}(draft, filler) : draft);`;
  return `${checkFunctions(root, ref)}
    ${parseFunctions(root, ref)}
    ${createFunctions(root, ref)}
    ${repeatFunctions(root, ref)}
    return {
      hasRepeats,
      check: check${id},
      create: create${id},
      parse(json, rules) { ${wholeTextSource(one, ref)} },
      parseList(json, rules, nullEnding, filler) { ${wholeTextSource(`const result = []; ${listSource(item)}`, ref)} },
    };`;
}

/** Reads the same values as the plain reader, with generated functions for each view. */
export const tunedReader = perNode((root) =>
  generate<TunedReader>((ref) => readerSource(root, ref)),
);
