import { nodesBelow, type ViewNode } from '../model/views/view-tree.js';

/** Source that gives up unless `value` is an object and `depth` allows one more level. */
export const ENTRY_CHECK =
  'if (typeof value !== "object" || value === null || Array.isArray(value) || depth < 1) giveUp();';

/** Declares a function `<name><id>` for `root`, each node below it, and their stubs. */
export function nodeFunctions(
  root: ViewNode,
  name: string,
  parameters: string,
  body: (node: ViewNode) => string,
): string {
  const nodes = new Set([root, ...nodesBelow(root)].flatMap((node) => [node, node.stub]));
  return [...nodes]
    .map((node) => `function ${name}${node.id}(${parameters}) {\n${body(node)}\n}\n`)
    .join('');
}

/** Whether the values of a node's key fields can be compared with `===` as they are. */
export function hasPrimitiveKey(node: ViewNode): boolean {
  return node.stub.fields.every(({ type }) => type.kind === 'scalar' && !type.scalar.atom);
}

/**
 * Returns source that declares `table` and `atom`, which locate a key in the table `root`. `atoms`
 * are the expressions of the key's parts.
 */
export function placeSource(root: string, atoms: readonly string[]): string {
  const levels = atoms.slice(0, -1).map((atom) => `.under(${atom})`);
  return `const table = ${root}${levels.join('')}; const atom = ${atoms.at(-1)};`;
}

/** Returns the expressions for the parts of a primitive key in the variable `draft`. */
export function draftAtoms(node: ViewNode): string[] {
  return node.keyParts.map((_, at) => `draft[${at + 1}]`);
}

/** Whether a copy of an entity can be nested inside another copy of it. */
export function mayHoldItself(node: ViewNode): boolean {
  return [...nodesBelow(node)].some((below) => !below.keysOnly && below.domain === node.domain);
}
