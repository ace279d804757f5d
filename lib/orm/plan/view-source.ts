import type { ViewNode } from '../../model/views/view-tree.js';
import { iterableOf } from '../../support/cursor.js';
import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject, type Bag } from '../../support/json.js';
import { idOf } from '../keyset/sort-value.js';
import { checkUnique, KeysetReader, type PagingOptions } from '../keyset/keyset-reader.js';
import {
  orderTerms,
  refusedOrder,
  totalOrder,
  type Column,
  type Order,
  type OrderBy,
} from '../keyset/order.js';
import { KeysetChecks } from '../keyset/keyset-checks.js';
import type { ReadPage } from '../keyset/page.js';
import { PageCursor } from '../keyset/page-cursor.js';
import { PageSize } from '../keyset/page-size.js';
import type { Adapter, Model } from './model.js';
import { PageGraph, plansToVisit } from './page-graph.js';
import { planOf } from './planner.js';
import { rowBytes } from './row-bytes.js';
import { UnreadGuard } from './unread-guard.js';

/** Which rows an ORM source reads, and in which order. The view says the rest. */
export interface OrmQuery<View, Where, Property extends string> extends PagingOptions<View> {
  /** The ORM's own filter. */
  readonly where?: Where;
  /** Columns of the root, in or outside the view. Its primary key is added. Default: that key. */
  readonly orderBy?: OrderBy<Property>;
}

type AnyQuery = OrmQuery<unknown, unknown, string>;

const OPTIONS = ['where', 'orderBy', 'after', 'pageSize'];

/** An option of the ORM's own `find`, such as `order` or `take`, must not pass unnoticed. */
function checkQuery(query: AnyQuery): void {
  checkArgument(isObject(query), 'The query', 'an object', query);
  const unknown = Object.keys(query).find((name) => !OPTIONS.includes(name));
  if (unknown !== undefined) {
    const message = `The query has no option ${unknown}. Its options are ${OPTIONS.join(', ')}.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
}

function orderOf(adapter: Adapter<Model>, orderBy: unknown): Order {
  const { name, key } = adapter.root;
  function columnsOf(property: string): readonly Column[] {
    const columns = adapter.sortColumns(property);
    if (columns) return columns;
    const reason = `it is no column of ${name}'s own table. Order by such columns, or use keysetPages().`;
    throw refusedOrder(`${name}.${property}`, reason);
  }
  if (key.length === 0) {
    throw refusedOrder(name, 'it has no primary key. Declare one, or use keysetPages().');
  }
  return totalOrder(
    orderTerms(orderBy, () => false),
    { key: key.flatMap(columnsOf), nulls: 'largest', columnsOf },
  );
}

/** The conditions and casts are PostgreSQL's, and elsewhere a row might be lost without an error. */
export function checkPostgres(source: string, isPostgres: boolean): void {
  if (!isPostgres) {
    const message = `${source} needs PostgreSQL. For another database, use keysetPages().`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
}

/** The rows of a query, with what a view needs of them. All checks are made before it returns. */
export function viewSource<T, M extends Model>(
  node: ViewNode,
  adapter: Adapter<M>,
  query: AnyQuery,
): AsyncIterable<T> {
  checkQuery(query);
  const plan = planOf(node, adapter.root, adapter.nests);
  const order = orderOf(adapter, query.orderBy);
  const guard = new UnreadGuard(plan, !!adapter.sharesObjects);
  const visited = plansToVisit(plan, (it) => guard.covers(it));
  const pageSize = new PageSize(query.pageSize, adapter.largestPage);
  const readPage: ReadPage<Bag> = async (request) => {
    const rows = await adapter.readPage(plan, order, request);
    const items = rows.map(({ item }) => item).filter((item) => item !== undefined);
    // Keys that the database tells apart may be equal as the ORM gives them.
    checkUnique(
      order,
      items.map((item) => idOf(adapter.keyOf(adapter.root, item))),
    );
    return rows;
  };
  const reader = new KeysetReader(
    order,
    query.after,
    pageSize,
    readPage,
    new KeysetChecks(readPage, {}),
  );
  async function complete(items: Bag[]): Promise<Bag[]> {
    const graph = new PageGraph(adapter as never, visited, 4000);
    await graph.complete(plan, items);
    if (items.length > 0) pageSize.rowBytes = rowBytes(plan, items);
    guard.protect(graph.rows);
    return items.filter((item) => !graph.gone.has(item));
  }
  const pages = { read: () => reader.read(), complete, readsAhead: adapter.hasPool };
  return iterableOf(new PageCursor(pages)) as AsyncIterable<T>;
}
