import type { Bag } from '../../support/json.js';
import { KeyListReader, startAt, type Start } from '../key-list/key-list-reader.js';
import { keyListPositionOf } from '../key-list/key-list.js';
import { KeyQueries } from '../key-list/key-queries.js';
import { InexactKeyset, KeysetChecks } from '../keyset/keyset-checks.js';
import { checkUnique, KeysetReader } from '../keyset/keyset-reader.js';
import type { Order } from '../keyset/order.js';
import type { PageSize } from '../keyset/page-size.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import { unusablePosition, type Position } from '../keyset/position.js';
import { idOf } from '../keyset/sort-value.js';
import type { Model } from '../plan/model.js';
import type { Adapter, Session } from './adapter.js';
import type { PageLoader } from './page-loader.js';
import type { AnyQuery } from './query.js';
import type { Scope } from './scope.js';

const MAX_KEYS = 1_000_000;

/** Reads the roots by keyset where that is exact, and by key list where it is not, or stops being so. */
export class RootReader<M extends Model> {
  /** The items of the next page, which may be none. `undefined` after the last page. */
  #read: () => Promise<Bag[] | undefined>;

  constructor(
    private readonly adapter: Adapter<M>,
    private readonly scope: Scope<M>,
    private readonly loader: PageLoader<M>,
    private readonly pageSize: PageSize,
    private readonly query: AnyQuery,
  ) {
    const { after } = query;
    const position = keyListPositionOf(after);
    if (position) this.#read = this.#byKeyList(startAt(position));
    else if (adapter.keyset) this.#read = this.#byKeyset(adapter.keyset);
    else if (after === undefined) this.#read = this.#byKeyList();
    else throw unusablePosition(adapter.root.name, after);
  }

  read(): Promise<Bag[] | undefined> {
    return this.#read();
  }

  #byKeyList(start?: Start): () => Promise<Bag[] | undefined> {
    const { adapter, scope, loader } = this;
    const queries = new KeyQueries({
      name: adapter.root.name,
      maxKeys: this.query.maxKeys ?? MAX_KEYS,
      batchSize: Math.floor(adapter.database.maxKeyValues / adapter.root.key.length),
      altersQueries: !!adapter.altersQueries,
      readKeys: (limit, offset) => scope.run((session) => session.readKeys(limit, offset)),
      readRows: (keys) => loader.roots((session) => session.readRows(loader.plan, keys)),
    });
    const reader = new KeyListReader(queries, this.pageSize, start);
    return () => reader.read();
  }

  #byKeyset(order: Order): () => Promise<Bag[] | undefined> {
    const { adapter, scope, loader } = this;
    const pageOf = (request: PageRequest) => (session: Session<M>) =>
      this.#readPage(session, order, request);
    const checks = new KeysetChecks((request) => scope.run(pageOf(request)), {
      mayLowerLimit: adapter.altersQueries,
      mayDropRows: adapter.altersQueries,
      hasMisleadingText: adapter.database.hasMisleadingText,
    });
    const readPage = (request: PageRequest): Promise<PageRow<Bag>[]> =>
      loader.roots(pageOf(request));
    const reader = new KeysetReader(order, this.query.after, this.pageSize, readPage, checks);
    return async () => {
      try {
        return await reader.read();
      } catch (error) {
        if (!(error instanceof InexactKeyset)) throw error;
        this.#read = this.#byKeyList(this.#startAfter(reader.position, checks));
        return this.#read();
      }
    };
  }

  async #readPage(
    session: Session<M>,
    order: Order,
    request: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    const { adapter } = this;
    const rows = await session.readPage(this.loader.plan, order, request);
    // Keys that the database tells apart may be equal as the ORM gives them.
    const ids = rows.flatMap(({ item }) => (item ? [idOf(adapter.keyOf(adapter.root, item))] : []));
    checkUnique(order, ids);
    return rows;
  }

  /** A key list can go on from a keyset's last row, if that row has not moved. */
  #startAfter(position: Position, checks: KeysetChecks<Bag>): Start {
    const { adapter } = this;
    return async (list) => {
      if (position.values.length === 0) return 0;
      // A tie that was pinned has been read in an order of its own.
      const item = position.pinned.length === 0 ? await checks.itemAt(position) : undefined;
      const id = item && idOf(adapter.keyOf(adapter.root, item));
      const at = list.slice(0).findIndex((key) => idOf(key) === id);
      if (at < 0) throw new InexactKeyset(position.order);
      return at + 1;
    };
  }
}
