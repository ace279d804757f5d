import type { BranchNode, Choice, Tag } from '../model/views/view-tree.js';
import { quote } from '../support/codegen.js';

// What the tuned writer and readers share for a oneOf().

/** Returns the JSON member that starts a branch's object, such as `"kind":"photo"`. */
export function tagText({ name, json }: Tag): string {
  return `${quote(name)}:${JSON.stringify(json)}`;
}

/** Sorts branches for matching their tags in text. The tag 12 must be tried before the tag 1. */
export function longestTagFirst(branches: readonly BranchNode[]): BranchNode[] {
  return [...branches].sort((a, b) => tagText(b.tag).length - tagText(a.tag).length);
}

/**
 * Returns a `switch` statement that calls the function `<name><id>` of the right branch. `branch`
 * is an expression for the branch's node or its stub.
 */
export function branchSwitch(choice: Choice, branch: string, name: string, args: string): string {
  const cases = choice.branches.map(({ id, stub }) => {
    const labels = [...new Set([id, stub.id])].map((it) => `case ${it}:`).join(' ');
    return `${labels} return ${name}${id}(${args});`;
  });
  return `switch (${branch}.id) { ${cases.join('\n')} } giveUp();`;
}
