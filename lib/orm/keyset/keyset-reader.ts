import type { DtoKitError } from '../../support/errors.js';
import { POSITION, type Positioned } from '../../support/position.js';
import { InexactKeyset, type KeysetChecks } from './keyset-checks.js';
import { refusedOrder, type Order } from './order.js';
import type { BatchRow, ReadBatch } from './batch.js';
import type { BatchSize } from './batch-size.js';
import { idsOf, rowId, startingPosition, type Position } from './position.js';
import { rangesAfter, type Range } from './ranges.js';
import { isSameValue, type Id, type SortValue } from './sort-value.js';

export interface PagingOptions<After> {
  /**
   * The item that `@ResumeAfter()` gives. Reading goes on after it. Default: from the first row.
   */
  readonly after?: After;
  /**
   * The number of rows in one batch. The first batch has at most 100, so that it comes at once.
   * Default: 1000. An ORM source then lowers it if a batch would take more than about 2 MiB, and
   * raises it up to 4000 in a long load. Set it if a few rows are far larger than the rest.
   */
  readonly pageSize?: number;
}

/** Reads batch after batch by keyset. It remembers its position, but none of the rows. */
export class KeysetReader<T extends object> {
  #position: Position;
  /** The ranges of rows that are still to be read. */
  #ranges: Range[];
  #rowsRead = 0;
  /** The last batch brought nothing new, although its range has more rows. */
  #hasStalled = false;

  constructor(
    order: Order,
    after: unknown,
    private readonly batchSize: BatchSize,
    private readonly readBatch: ReadBatch<T>,
    private readonly checks: KeysetChecks<T>,
  ) {
    this.#position = startingPosition(order, after);
    this.#ranges = rangesAfter(this.#position, false);
  }

  get position(): Position {
    return this.#position;
  }

  /**
   * The items of the next batch, which may be none. `undefined` after the last batch. It throws an
   * `InexactKeyset`, and stays where it is, if going on might lose or repeat a row.
   */
  async read(): Promise<T[] | undefined> {
    const [range] = this.#ranges;
    if (!range) return undefined;
    const before = this.#position;
    const limit = this.batchSize.after(this.#rowsRead) + (range.overlap?.count ?? 0);
    const sortBy = before.order.filter((_, at) => !range.pinned.some((tie) => tie.at === at));
    const request = { condition: range.condition, sortBy, limit };
    const rows = await this.readBatch(request);
    if (range.overlap) await this.checks.checkStart(before, range.overlap, rows);
    const items = this.#advance(range, rows);
    this.#rowsRead += items.length;
    if (rows.length < limit && !this.checks.mayLowerLimit) {
      this.#ranges.shift();
    } else if (hasMoved(before, this.#position)) {
      this.#hasStalled = false;
      const longTie = rows.length > 1 && isSameValue(rows[0].values[0], this.#position.values[0]);
      this.#ranges = rangesAfter(this.#position, longTie);
    } else if (rows.length < limit && (await this.checks.isAll(before.order, request, rows))) {
      this.#hasStalled = false;
      this.#ranges.shift();
    } else {
      // A row may have been added between the two queries, so the batch is tried once more.
      if (this.#hasStalled) throw new InexactKeyset(before.order);
      this.#hasStalled = true;
    }
    return items;
  }

  /** Moves past the rows, and returns those that are new, each with its position. */
  #advance({ pinned, overlap }: Range, rows: readonly BatchRow<T>[]): T[] {
    const { order, resumedAt } = this.#position;
    const passed = new Set(overlap && idsOf(overlap));
    const delivered = new Set([...resumedAt, ...pinned.flatMap(idsOf)]);
    // A batch has each row once. So when all these ids have been met, no more ids are worked out.
    const tickOff = (ids: Set<string>, values: readonly SortValue[]): boolean =>
      ids.size > 0 && ids.delete(rowId(order, values));
    const items: T[] = [];
    for (const { values, item } of rows) {
      if (tickOff(passed, values)) continue;
      this.#position = this.#position.next(values, pinned);
      if (!item || tickOff(delivered, values)) continue;
      (item as Positioned)[POSITION] = this.#position;
      items.push(item);
    }
    return items;
  }
}

function hasMoved(before: Position, now: Position): boolean {
  const hasSameValues = now.values.every((value, at) => isSameValue(value, before.values[at]));
  return now.pinned.length !== before.pinned.length || !hasSameValues;
}

export function checkUnique(order: Order, ids: readonly Id[]): void {
  if (new Set(ids).size < ids.length) throw sharedKey(order);
}

export function sharedKey(order: Order): DtoKitError {
  const key = order.filter(({ isKey }) => isKey).map(({ name }) => name);
  const reason =
    'two rows have the same key. It must be unique, and a date in it to the millisecond.';
  return refusedOrder(key.join(', '), reason);
}
