import { readersOf } from '../../builder/selection.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { iterableOf } from '../../support/cursor.js';
import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Page, PageRequest } from '../../support/listing.js';
import { BatchCursor } from '../keyset/batch-cursor.js';
import { BatchSize } from '../keyset/batch-size.js';
import { withCounts } from '../plan/count-order.js';
import type { Model } from '../plan/model.js';
import type { Adapter } from './adapter.js';
import { givenKeysOf } from './given-keys.js';
import { layoutOf } from './layout.js';
import { NumberedPages } from './numbered-pages.js';
import { BatchLoader } from './batch-loader.js';
import type { SourceParts } from './parts.js';
import { checkQuery, type AnyQuery } from './query.js';
import { RootReader } from './root-reader.js';
import { Scope } from './scope.js';

/**
 * The rows of a query, read from an ORM through a view. If you return it from a `@PartialLoad()`
 * route or iterate over it, it reads lazily, and can be read once. Its methods read at once and
 * hold nothing afterwards, so they also work in a transaction that ends with the request. Each call
 * of a method sends new queries.
 */
export interface OrmSource<T> extends AsyncIterable<T> {
  /**
   * Reads the first row, or gives `null` if there is none.
   *
   * @example
   * ```ts
   * const found = await fromPrisma(builder, PostRow, prisma.post, { where: { id } }).first();
   * ```
   */
  first(): Promise<T | null>;
  /**
   * Reads all rows.
   *
   * @example
   * ```ts
   * const rows = await fromPrisma(builder, PostRow, prisma.post).toArray();
   * ```
   */
  toArray(): Promise<T[]>;
  /**
   * Counts the top-level rows in the database, and loads none of them. It ignores `after`.
   *
   * @example
   * ```ts
   * return withTotal(source, await source.count());
   * ```
   */
  count(): Promise<number>;
  /**
   * Reads one numbered page, and the total. Pages count from 1, and `limit` counts top-level rows.
   *
   * @example
   * ```ts
   * const { items, total } = await source.page({ page: 2, limit: 20 });
   * ```
   */
  page(request: PageRequest): Promise<Page<T>>;
}

/** Reads the rows lazily, one batch at a time. */
function rowsOf<M extends Model>(parts: SourceParts<M>): AsyncIterable<UnknownRecord> {
  const { adapter, scope, loader, query } = parts;
  const batchSize = new BatchSize(query.pageSize, adapter.largestBatch);
  const roots = new RootReader(parts, batchSize);
  async function complete(items: UnknownRecord[]): Promise<UnknownRecord[]> {
    const kept = await loader.complete(items);
    batchSize.rowBytes = loader.rowBytes;
    return kept;
  }
  const batches = { read: () => roots.read(), complete, readsAhead: scope.allowsReadAhead };
  return iterableOf(new BatchCursor(batches));
}

async function firstOf<M extends Model>(parts: SourceParts<M>): Promise<UnknownRecord | null> {
  const { adapter, query, givenKeys } = parts;
  if (!givenKeys && query.after === undefined) {
    const [item] = await new NumberedPages(parts).range(1, 0);
    // An extension may have dropped the first row from the result, although later rows exist.
    if (item || !adapter.altersQueries) return item ?? null;
  }
  for await (const item of rowsOf(parts)) return item;
  return null;
}

async function arrayOf<M extends Model>(parts: SourceParts<M>): Promise<UnknownRecord[]> {
  const items: UnknownRecord[] = [];
  for await (const item of rowsOf(parts)) items.push(item);
  return items;
}

async function pageOf<M extends Model>(
  parts: SourceParts<M>,
  request: PageRequest,
): Promise<Page<UnknownRecord>> {
  if (parts.query.after === undefined) return new NumberedPages(parts).page(request);
  const message = 'page() counts its pages from the first row, so its query cannot have after.';
  throw new DtoKitError('INVALID_ARGUMENT', message);
}

/**
 * Makes the source that `fromTypeOrm` and its siblings return. It checks the query at once, and
 * sends no query for rows until they are wanted.
 * @param source The repository, model or table that the application gave.
 * @param ownOptions The options of the query that only this ORM has.
 */
export function viewSource<T, M extends Model>(
  node: ViewNode,
  source: unknown,
  query: unknown,
  adapterFor: (query: AnyQuery) => Adapter<M>,
  ownOptions: readonly string[] = [],
): OrmSource<T> {
  checkQuery(query, ownOptions);
  const adapter = adapterFor({ ...query, orderBy: withCounts(query.orderBy, readersOf(node)) });
  const givenKeys = givenKeysOf(adapter, query);
  const scope = new Scope(adapter, source, query.around);
  const loader = new BatchLoader(layoutOf(node, adapter, query.children), adapter, scope);
  const parts = { adapter, scope, loader, query, givenKeys };
  const rows: OrmSource<UnknownRecord> = {
    ...rowsOf(parts),
    first: () => firstOf(parts),
    toArray: () => arrayOf(parts),
    count: () => new NumberedPages(parts).count(),
    page: (request) => pageOf(parts, request),
  };
  return rows as OrmSource<T>;
}
