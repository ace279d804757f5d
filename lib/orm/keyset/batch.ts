import type { Condition } from './condition.js';
import type { Order } from './order.js';
import type { SortValue } from './sort-value.js';

/** The largest limit that every database and ORM takes. */
export const NO_LIMIT = 2 ** 31 - 1;

export interface BatchRequest {
  readonly condition: Condition | undefined;
  /** What to sort this batch by. It may lack a column of the whole order. */
  readonly sortBy: Order;
  readonly limit: number;
}

export interface BatchRow<T> {
  /** The row's value in each column of the whole order. */
  readonly values: readonly SortValue[];
  /** Absent if the row went away while its batch was being read. */
  readonly item: T | undefined;
}

/** Sends the query for one batch. No two of its rows may have the same key: see `checkUnique`. */
export type ReadBatch<T> = (request: BatchRequest) => Promise<readonly BatchRow<T>[]>;
