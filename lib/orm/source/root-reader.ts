import type { Bag } from '../../support/json.js';
import { KeyListReader, startAt, type Start } from '../key-list/key-list-reader.js';
import { keyListPositionOf } from '../key-list/key-list.js';
import { InexactKeyset, KeysetChecks } from '../keyset/keyset-checks.js';
import { checkUnique, KeysetReader } from '../keyset/keyset-reader.js';
import type { Order } from '../keyset/order.js';
import type { PageSize } from '../keyset/page-size.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import { unusablePosition, type Position } from '../keyset/position.js';
import { idOf } from '../keyset/sort-value.js';
import type { Model } from '../plan/model.js';
import type { Session } from './adapter.js';
import { keyQueriesOf, type SourceParts } from './parts.js';

/**
 * Reads the roots by keyset if that is exact. Otherwise, or once a check fails, it reads them by
 * key list.
 */
export class RootReader<M extends Model> {
  /** The items of the next page, which may be none. `undefined` after the last page. */
  #read: () => Promise<Bag[] | undefined>;

  constructor(
    private readonly parts: SourceParts<M>,
    private readonly pageSize: PageSize,
  ) {
    const { adapter, givenKeys } = parts;
    const { after } = parts.query;
    const position = keyListPositionOf(after);
    if (position) this.#read = this.#byKeyList(startAt(position));
    else if (!givenKeys && adapter.keyset) this.#read = this.#byKeyset(adapter.keyset);
    else if (after === undefined) this.#read = this.#byKeyList();
    else throw unusablePosition(adapter.root.name, after);
  }

  read(): Promise<Bag[] | undefined> {
    return this.#read();
  }

  #byKeyList(start?: Start): () => Promise<Bag[] | undefined> {
    const reader = new KeyListReader(keyQueriesOf(this.parts), this.pageSize, start);
    return () => reader.read();
  }

  #byKeyset(order: Order): () => Promise<Bag[] | undefined> {
    const { adapter, scope, loader, query } = this.parts;
    const pageOf = (request: PageRequest) => (session: Session<M>) =>
      this.#readPage(session, order, request);
    const checks = new KeysetChecks((request) => scope.run(pageOf(request)), {
      mayLowerLimit: adapter.altersQueries,
      mayDropRows: adapter.altersQueries,
      hasMisleadingText: adapter.database.hasMisleadingText,
    });
    const readPage = (request: PageRequest): Promise<PageRow<Bag>[]> =>
      loader.roots(pageOf(request));
    const reader = new KeysetReader(order, query.after, this.pageSize, readPage, checks);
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
    const { adapter, loader } = this.parts;
    const rows = await session.readPage(loader.plan, order, request);
    // Keys that the database tells apart may be equal as the ORM gives them.
    const ids = rows.flatMap(({ item }) => (item ? [idOf(adapter.keyOf(adapter.root, item))] : []));
    checkUnique(order, ids);
    return rows;
  }

  /** A key list can go on from a keyset's last row, if that row has not moved. */
  #startAfter(position: Position, checks: KeysetChecks<Bag>): Start {
    const { adapter } = this.parts;
    return async (list) => {
      if (position.values.length === 0) return 0;
      // The rows of a pinned tie were read in another order than the key list has, so it cannot go
      // on there.
      const item = position.pinned.length === 0 ? await checks.itemAt(position) : undefined;
      const id = item && idOf(adapter.keyOf(adapter.root, item));
      const at = list.slice(0).findIndex((key) => idOf(key) === id);
      if (at < 0) throw new InexactKeyset(position.order);
      return at + 1;
    };
  }
}
