import { DtoKitError } from '../../support/errors.js';
import { POSITION, type Positioned } from '../../support/position.js';
import type { Condition } from './condition.js';
import { refusedOrder, type Order } from './order.js';
import type { PageSize } from './page-size.js';
import { idsOf, rowId, startingPosition, type Position } from './position.js';
import { rangesAfter, type Range } from './ranges.js';
import { isSameValue, type Id, type SortValue } from './sort-value.js';

export interface PageRequest {
  readonly condition: Condition | undefined;
  /** What to sort this page by. It may lack a column of the whole order. */
  readonly sortBy: Order;
  readonly limit: number;
}

export interface PageRow<T> {
  /** One for each column of the whole order. */
  readonly values: readonly SortValue[];
  /** Absent if the row went away while its page was being read. */
  readonly item: T | undefined;
}

/** No two of its rows may have one key: see `checkUnique`. */
export type ReadPage<T> = (request: PageRequest) => Promise<readonly PageRow<T>[]>;

export interface PagingOptions<After> {
  /** What `@ResumeAfter()` gives. Reading goes on after that item. */
  readonly after?: After;
  /** The rows of one query. The first has at most 100. Default: 1000, which ORM sources adapt. */
  readonly pageSize?: number;
}

/** The one keyset loop. It holds its position, and nothing of the pages that it has read. */
export class KeysetReader<T extends object> {
  #position: Position;
  /** What is left to read. */
  #ranges: Range[];
  #rowsRead = 0;

  constructor(
    order: Order,
    after: unknown,
    private readonly pageSize: PageSize,
    private readonly readPage: ReadPage<T>,
  ) {
    this.#position = startingPosition(order, after);
    this.#ranges = rangesAfter(this.#position, false);
  }

  /** The items of the next page, which may be none. `undefined` after the last page. */
  async read(): Promise<T[] | undefined> {
    const [range] = this.#ranges;
    if (!range) return undefined;
    const before = this.#position;
    const limit = this.pageSize.after(this.#rowsRead) + (range.overlap?.count ?? 0);
    const sortBy = before.order.filter((_, at) => !range.pinned.some((tie) => tie.at === at));
    const rows = await this.readPage({ condition: range.condition, sortBy, limit });
    const items = this.#advance(range, rows);
    this.#rowsRead += items.length;
    if (rows.length < limit) {
      this.#ranges.shift();
      return items;
    }
    this.#checkProgress(before);
    const longTie = isSameValue(rows[0].values[0], this.#position.values[0]);
    this.#ranges = rangesAfter(this.#position, longTie);
    return items;
  }

  /** Moves past the rows, and returns those that are new, each with its position. */
  #advance({ pinned, overlap }: Range, rows: readonly PageRow<T>[]): T[] {
    const { order, resumedAt } = this.#position;
    const passed = new Set(overlap && idsOf(overlap));
    const delivered = new Set([...resumedAt, ...pinned.flatMap(idsOf)]);
    // A page has each row once, and its other rows need no id once these have been met.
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

  #checkProgress(before: Position): void {
    const now = this.#position;
    const isStuck =
      now.pinned.length === before.pinned.length &&
      now.values.every((value, at) => isSameValue(value, before.values[at]));
    if (isStuck) {
      const message =
        'A page ended with the same row as the one before it. Its query must apply page.where(), and give the columns of the order unrounded.';
      throw new DtoKitError('INVALID_SOURCE', message);
    }
  }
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
