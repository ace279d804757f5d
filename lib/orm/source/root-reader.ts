import type { UnknownRecord } from '../../support/json.js';
import { KeyListReader, startAt, type Start } from '../key-list/key-list-reader.js';
import { keyListPositionOf } from '../key-list/key-list.js';
import { InexactKeyset, KeysetChecks } from '../keyset/keyset-checks.js';
import { checkUnique, KeysetReader } from '../keyset/keyset-reader.js';
import type { Order } from '../keyset/order.js';
import type { BatchSize } from '../keyset/batch-size.js';
import type { BatchRequest, BatchRow } from '../keyset/batch.js';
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
  /** The items of the next batch, which may be none. `undefined` after the last batch. */
  #read: () => Promise<UnknownRecord[] | undefined>;

  constructor(
    private readonly parts: SourceParts<M>,
    private readonly batchSize: BatchSize,
  ) {
    const { adapter, givenKeys } = parts;
    const { after } = parts.query;
    const position = keyListPositionOf(after);
    if (position) this.#read = this.#byKeyList(startAt(position));
    else if (!givenKeys && adapter.keyset) this.#read = this.#byKeyset(adapter.keyset);
    else if (after === undefined) this.#read = this.#byKeyList();
    else throw unusablePosition(adapter.root.name, after);
  }

  read(): Promise<UnknownRecord[] | undefined> {
    return this.#read();
  }

  #byKeyList(start?: Start): () => Promise<UnknownRecord[] | undefined> {
    const reader = new KeyListReader(keyQueriesOf(this.parts), this.batchSize, start);
    return () => reader.read();
  }

  #byKeyset(order: Order): () => Promise<UnknownRecord[] | undefined> {
    const { adapter, scope, loader, query } = this.parts;
    const batchOf = (request: BatchRequest) => (session: Session<M>) =>
      this.#readBatch(session, order, request);
    const checks = new KeysetChecks((request) => scope.run(batchOf(request)), {
      mayLowerLimit: adapter.altersQueries,
      mayDropRows: adapter.altersQueries,
      hasMisleadingText: adapter.database.hasMisleadingText,
    });
    const readBatch = (request: BatchRequest): Promise<BatchRow<UnknownRecord>[]> =>
      loader.roots(batchOf(request));
    const reader = new KeysetReader(order, query.after, this.batchSize, readBatch, checks);
    let mustAsk = !!adapter.altersQueries;
    return async () => {
      try {
        if (mustAsk && reader.position.values.length > 0) {
          mustAsk = false;
          const isAllowed = await scope.run(async (it) => it.allowsKeyset?.(order) ?? true);
          if (!isAllowed) throw new InexactKeyset(order);
        }
        return await reader.read();
      } catch (error) {
        if (!(error instanceof InexactKeyset)) throw error;
        this.#read = this.#byKeyList(this.#startAfter(reader.position, checks));
        return this.#read();
      }
    };
  }

  async #readBatch(
    session: Session<M>,
    order: Order,
    request: BatchRequest,
  ): Promise<BatchRow<UnknownRecord>[]> {
    const { adapter, loader } = this.parts;
    const rows = await session.readBatch(loader.plan, order, request);
    // Keys that the database tells apart may be equal as the ORM gives them.
    const ids = rows.flatMap(({ item }) => (item ? [idOf(adapter.keyOf(adapter.root, item))] : []));
    checkUnique(order, ids);
    return rows;
  }

  /** A key list can go on from a keyset's last row, if that row has not moved. */
  #startAfter(position: Position, checks: KeysetChecks<UnknownRecord>): Start {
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
