import { isObservable } from 'rxjs';
import { PartialLoader } from '../../loader/partial-loader.js';
import { isPage } from '../../model/views/metadata.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { SourceWithTotal } from '../../sessions/with-total.js';
import { isThenable, openCursor, type Source, type Step } from '../../support/cursor.js';
import { describe, DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';

function isSource(result: unknown): result is Source<unknown> {
  return isObject(result) && (Symbol.iterator in result || Symbol.asyncIterator in result);
}

async function collect(source: Source<unknown>): Promise<unknown[]> {
  const cursor = openCursor(source);
  const items: unknown[] = [];
  try {
    for (;;) {
      const next = cursor.next();
      const step = isThenable(next) ? await next : (next as Step<unknown>);
      if (step.done) return items;
      items.push(step.value);
    }
  } finally {
    // By now either all the items are read or the source's own error is being thrown, so an error
    // from closing is ignored.
    await cursor.close().catch(() => {});
  }
}

/** Iterating a loader gives only its next chunk. */
async function collectChunks(loader: PartialLoader<unknown>): Promise<unknown[]> {
  const chunks: unknown[][] = [];
  do {
    chunks.push(await collect(loader));
  } while (loader.state === 'Partial');
  if (loader.state !== 'Full') {
    throw new DtoKitError('INVALID_STATE', `The handler's loader ended as ${loader.state}.`);
  }
  return chunks.flat().filter((item) => item !== null);
}

function wrongShape(route: string, expected: string, found: string, fix: string): DtoKitError {
  const message = `${route} returned ${found}, but its @DtoResponse() needs ${expected}. ${fix}`;
  return new DtoKitError('INVALID_VALUE', message, { issues: [{ path: '/', expected, found }] });
}

/** The rows of the result of a `@DtoResponse([View])` route. */
export async function listOf(result: unknown, node: ViewNode, route: string): Promise<unknown[]> {
  if (Array.isArray(result)) return result as unknown[];
  if (result instanceof PartialLoader) return collectChunks(result);
  if (isSource(result)) return collect(result);
  const single = isObject(result) ? `a single object (${describe(result)})` : describe(result);
  throw wrongShape(
    route,
    `a list of ${node.name}: an array, an iterable or a stream`,
    isObservable(result) ? 'an Observable inside withTotal()' : single,
    `For an Observable of single rows, add .pipe(toArray()). For one object, write @DtoResponse(${node.name}).`,
  );
}

/** Whether an iterable is really one object of the view. A domain object may be iterable too. */
function hasFieldOf(node: ViewNode, value: UnknownRecord): boolean {
  if (node.choice) return node.choice.branches.some((branch) => hasFieldOf(branch, value));
  const isData = (member: unknown): boolean => member !== undefined && typeof member !== 'function';
  return value instanceof node.domain || node.fields.some(({ stored }) => isData(value[stored]));
}

function listShapeOf(result: unknown, node: ViewNode): string | undefined {
  if (Array.isArray(result)) return 'a list (an array)';
  if (result instanceof SourceWithTotal) return 'a list (from withTotal())';
  const isList = isSource(result) && !hasFieldOf(node, result as unknown as UnknownRecord);
  return isList ? 'a list (an iterable or a stream)' : undefined;
}

/** Throws if the result of a `@DtoResponse(View)` route is a list. */
export function checkSingle(result: unknown, node: ViewNode, route: string): void {
  const found = listShapeOf(result, node);
  if (!found) return;
  const source: unknown = result instanceof SourceWithTotal ? result.source : result;
  if (isSource(source)) {
    // A stream may already hold a connection, so it is closed. The wrong shape is reported, and not
    // an error from closing.
    openCursor(source)
      .close()
      .catch(() => {});
  }
  if (isPage(node.view)) {
    const itemView = node.fields.find(({ name }) => name === 'items')!.node!.name;
    const fix = `Return an ORM source's .page(request), or { items, total, page, limit }. For a plain list, with any total in a header, write @DtoResponse([${itemView}]).`;
    throw wrongShape(route, `a page of ${itemView}`, found, fix);
  }
  const fix = `Write @DtoResponse([${node.name}]), or return one row.`;
  throw wrongShape(route, `a single ${node.name} object`, found, fix);
}
