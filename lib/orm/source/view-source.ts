import type { ViewNode } from '../../model/views/view-tree.js';
import { iterableOf } from '../../support/cursor.js';
import type { Bag } from '../../support/json.js';
import { PageCursor } from '../keyset/page-cursor.js';
import { PageSize } from '../keyset/page-size.js';
import type { Model } from '../plan/model.js';
import type { Adapter } from './adapter.js';
import { PageLoader } from './page-loader.js';
import { checkQuery, type AnyQuery } from './query.js';
import { RootReader } from './root-reader.js';
import { Scope } from './scope.js';

/**
 * The rows of a query, with what a view needs of them. All checks are made before it returns.
 * @param source The repository, model or table that the application gave.
 */
export function viewSource<T, M extends Model>(
  node: ViewNode,
  source: unknown,
  query: unknown,
  adapterFor: (query: AnyQuery) => Adapter<M>,
): AsyncIterable<T> {
  checkQuery(query);
  const adapter = adapterFor(query);
  const scope = new Scope(adapter, source, query.around);
  const loader = new PageLoader(node, adapter, scope);
  const pageSize = new PageSize(query.pageSize, adapter.largestPage);
  const roots = new RootReader(adapter, scope, loader, pageSize, query);
  async function complete(items: Bag[]): Promise<Bag[]> {
    const kept = await loader.complete(items);
    pageSize.rowBytes = loader.rowBytes;
    return kept;
  }
  const pages = { read: () => roots.read(), complete, readsAhead: scope.allowsReadAhead };
  return iterableOf(new PageCursor(pages)) as AsyncIterable<T>;
}
