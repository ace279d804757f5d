import { checkChoice } from '../../converter/options.js';
import { branchesOf, hasIdentity } from '../../model/forms/branches.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import { intoTargets, type DtoList, type IntoTarget } from '../list/dto-list.js';

export interface IntoOptions {
  readonly into?: DtoList<object>;
  readonly at?: 'start' | 'end';
}

/** Checks that `into` is a list, and that every row of `rowNode` is of a class that it holds. */
export function intoTarget(into: DtoList<object>, rowNode: ViewNode | undefined): IntoTarget {
  const target = intoTargets.get(into?.put);
  checkArgument(target, 'into', 'a list from createList()', into);
  // Compare names, because each generated client has classes of its own.
  const held = branchesOf(target.node).map(({ domain }) => domain.name);
  const other = rowNode && branchesOf(rowNode).find(({ domain }) => !held.includes(domain.name));
  if (!other) return target;
  throw new DtoKitError(
    'INVALID_ARGUMENT',
    `into is a list of ${target.node.name}, but this route returns ${other.name}, a view of another class.`,
  );
}

/**
 * Sends a request, and puts the row of its response into the list, or each row of an array or a
 * page. It checks `into` first, so that a wrong call writes nothing on the server.
 * @param node The view of the response, if the route has one.
 */
export function sendInto(
  send: () => Promise<unknown>,
  { into, at }: IntoOptions,
  node: ViewNode | undefined,
  isPage = false,
): Promise<unknown> {
  if (into === undefined) return send();
  checkChoice('at', at, ['start', 'end']);
  const rowNode = isPage ? node?.fields.find(({ name }) => name === 'items')?.node : node;
  if (!rowNode || !hasIdentity(rowNode)) {
    throw new DtoKitError(
      'INVALID_ARGUMENT',
      'into needs a route with a @DtoResponse() whose rows have a key. This route has none.',
    );
  }
  const rowsOf = (result: unknown): unknown[] => {
    if (result === undefined || result === null) return [];
    return isPage ? (result as { items: unknown[] }).items : [result].flat();
  };
  return intoTarget(into, rowNode).putResult(send, rowsOf, at);
}
