import type { Key } from '../key-list/key-list.js';
import { KeyQueries, type KeySource } from '../key-list/key-queries.js';
import type { Model } from '../plan/model.js';
import type { Adapter } from './adapter.js';
import type { BatchLoader } from './batch-loader.js';
import type { AnyQuery } from './query.js';
import type { Scope } from './scope.js';

const MAX_KEYS = 1_000_000;

/** What all the ways of reading one source share. */
export interface SourceParts<M extends Model> {
  readonly adapter: Adapter<M>;
  readonly scope: Scope<M>;
  readonly loader: BatchLoader<M>;
  readonly query: AnyQuery;
  /** The option `keys`, with each key once. */
  readonly givenKeys: Promise<readonly Key[]> | undefined;
}

/** @param readRows By default, it reads all that the view needs. */
export function keyQueriesOf<M extends Model>(
  { adapter, scope, loader, query, givenKeys }: SourceParts<M>,
  readRows: KeySource['readRows'] = (keys) => loader.roots((it) => it.readRows(loader.plan, keys)),
): KeyQueries {
  return new KeyQueries({
    name: adapter.root.name,
    // Keys that the application gives are in memory already.
    maxKeys: query.maxKeys ?? (givenKeys ? Infinity : MAX_KEYS),
    keysPerQuery: Math.floor(adapter.database.maxKeyValues / adapter.root.key.length),
    altersQueries: !!adapter.altersQueries,
    readKeys: givenKeys
      ? async (limit, offset) => (await givenKeys).slice(offset, offset + limit)
      : (limit, offset) => scope.run((session) => session.readKeys(limit, offset, loader.plan)),
    readRows,
  });
}
