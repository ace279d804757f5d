import { checkChoice } from '../../converter/options.js';
import { hasIdentity } from '../../model/forms/branches.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import type { DtoList } from '../list/dto-list.js';

export interface IntoOptions {
  readonly into?: DtoList<object>;
  readonly at?: 'start' | 'end';
}

/**
 * Checks `into` before the request is sent, so that a wrong call writes nothing on the server.
 * @param node The view of the response, if the route has one.
 */
export function checkInto(
  { into, at }: IntoOptions,
  node: ViewNode | undefined,
  isPage = false,
): void {
  if (into === undefined) return;
  checkArgument(typeof into?.put === 'function', 'into', 'a list from createList()', into);
  checkChoice('at', at, ['start', 'end']);
  const rowNode = isPage ? node?.fields.find(({ name }) => name === 'items')?.node : node;
  if (!rowNode || !hasIdentity(rowNode)) {
    throw new DtoKitError(
      'INVALID_ARGUMENT',
      'into needs a route with a @DtoResponse() whose rows have a key. This route has none.',
    );
  }
}

/** Puts the row of a response into the list, or each row of an array or a page. */
export function putResult({ into, at }: IntoOptions, result: unknown, isPage = false): void {
  if (!into || result === undefined || result === null) return;
  const rows = isPage ? (result as { items: object[] }).items : [result as object].flat();
  // Each row that is added at the start goes before the previous one.
  for (const row of at === 'start' ? [...rows].reverse() : rows) into.put(row, { at });
}
