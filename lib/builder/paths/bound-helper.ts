import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, listError } from '../../support/errors.js';
import { marksOf, type Mark } from './helper.js';
import { hasPath, pathEntries, unknownPath } from './paths.js';
import type { ValueHandler } from './value-request.js';

/** Returns a helper's methods for a path or a hook, bound to the helper. */
export type BoundHelper = (role: string) => readonly ValueHandler[];

function wrongPaths(paths: readonly string[], node: ViewNode): string[] {
  return paths.flatMap((path, at) => {
    if (paths.indexOf(path) < at) return `${path} has two methods. Remove one @Path.`;
    const exists = path === '/' || hasPath(node, path, { throughLists: false });
    return exists ? [] : unknownPath(node, path);
  });
}

function missingPaths(paths: readonly string[], node: ViewNode): string[] {
  // The method of a nested view may commit its value or set null, and then the paths below it are
  // not asked for.
  const isCovered = (path: string): boolean =>
    paths.some((marked) => marked === '/' || `${path}/`.startsWith(`${marked}/`));
  const problems = pathEntries(node)
    .filter(({ field }) => field.type.kind !== 'view' && !field.optional)
    .filter(({ path }) => !isCovered(path))
    .map(({ path }) => `${path} has no method. Add one with @Path.`);
  return [...new Set(problems)];
}

function checkHelper(name: string, marks: readonly Mark[], node: ViewNode): void {
  const roles = marks.map(([role]) => role);
  const paths = roles.filter((role) => role.startsWith('/'));
  const problems = wrongPaths(paths, node);
  // A hook may assign any path, so missing values can be reported only during the build.
  const hasRequestHook = roles.includes('Before') || roles.includes('After');
  if (!hasRequestHook) problems.push(...missingPaths(paths, node));
  if (problems.length > 0) {
    throw listError('INVALID_HELPER', `${name} cannot build ${node.name}`, problems);
  }
}

/** The views that each helper class has been checked against, by the class's marks. */
const checkedViews = new WeakMap<readonly Mark[], WeakSet<ViewNode>>();

/** Checks a helper against a view, once for each pair, and binds its methods. */
export function bindHelper(helper: object, node: ViewNode): BoundHelper {
  const marks = marksOf(helper);
  checkArgument(marks, 'The handler', 'a function, or an object with @Path methods', helper);
  const checked = checkedViews.get(marks) ?? new WeakSet();
  if (!checked.has(node)) {
    checkHelper(helper.constructor.name, marks, node);
    checked.add(node);
    checkedViews.set(marks, checked);
  }
  const methods = helper as Record<string | symbol, ValueHandler>;
  return (wanted) =>
    marks.filter(([role]) => role === wanted).map(([, method]) => methods[method].bind(helper));
}
