import {
  above,
  and,
  atLeast,
  atMost,
  below,
  compare,
  equal,
  or,
  type Condition,
} from './condition.js';
import type { Order, SortColumn } from './order.js';
import { rowId, type Position, type Tie } from './position.js';
import { isDate } from './sort-value.js';

/** The most rows of one millisecond that are remembered before their column is pinned. */
const LONGEST_TIE = 1000;

/** Consecutive rows of the order that one index scan can find. */
export interface Range {
  /** It is absent if the range has all rows. */
  readonly condition?: Condition;
  readonly pinned: readonly Tie[];
  /**
   * The rows that have been read already, but that the range starts with again. The last row that
   * was read is always among them.
   */
  readonly overlap?: Tie;
}

function present(...conditions: (Condition | undefined)[]): Condition[] {
  return conditions.filter((condition) => condition !== undefined);
}

/**
 * Builds the conditions for the rows after a position. It uses the columns up to the index `last`.
 */
class After {
  /** @param inclusive Rows that tie with the position in all these columns count too. */
  constructor(
    private readonly position: Pick<Position, 'order' | 'values'>,
    private readonly last: number,
    private readonly inclusive: boolean,
  ) {}

  /** The rows that are equal to the position in the first `count` columns. */
  prefix(count: number): Condition[] {
    return this.position.order.slice(0, count).map((_, at) => this.#equal(at));
  }

  /**
   * The same rows as `#from(at)`, split into several conditions where an OR would keep the database
   * from using an index.
   * @param longTie Whether so many rows tie in this column that skipping them would be slow.
   */
  pieces(at: number, longTie: boolean): Condition[] {
    if (at > this.last) return [];
    const rest = this.#from(at + 1);
    const tied = this.#tied(at, rest);
    if (this.position.values[at] === null) return present(tied, this.#acrossNulls(at));
    if (!rest || longTie) return present(tied, this.#beyond(at), this.#acrossNulls(at));
    return present(and(this.#reached(at), or(this.#beyond(at), rest)), this.#acrossNulls(at));
  }

  /**
   * The rows that are sorted later by the columns from `at` on, or `undefined` if there are none.
   */
  #from(at: number): Condition | undefined {
    if (at > this.last) return undefined;
    const rest = this.#from(at + 1);
    const beyond = this.position.values[at] === null ? undefined : this.#beyond(at);
    const parts = present(beyond, this.#acrossNulls(at), this.#tied(at, rest));
    return parts.length > 0 ? or(...parts) : undefined;
  }

  /** The rows that tie in this column, and meet the condition on the later ones. */
  #tied(at: number, rest: Condition | undefined): Condition | undefined {
    if (rest) return and(this.#equal(at), rest);
    // For any other value, `#beyond` takes in the ties.
    const endsWithNull = at === this.last && this.position.values[at] === null;
    return this.inclusive && endsWithNull ? this.#equal(at) : undefined;
  }

  #equal(at: number): Condition {
    return equal(this.position.order[at].name, this.position.values[at]);
  }

  #reached(at: number): Condition {
    const { name, direction } = this.position.order[at];
    return (direction === 'asc' ? atLeast : atMost)(name, this.position.values[at]);
  }

  #beyond(at: number): Condition {
    if (this.inclusive && at === this.last) return this.#reached(at);
    const { name, direction } = this.position.order[at];
    return (direction === 'asc' ? above : below)(name, this.position.values[at]);
  }

  /** The nulls that follow a value, or the values that follow a null. No comparison finds them. */
  #acrossNulls(at: number): Condition | undefined {
    const { name, nullable, nulls } = this.position.order[at];
    if (this.position.values[at] === null) {
      return nulls === 'first' ? compare(name, 'is not', null) : undefined;
    }
    return nullable && nulls === 'last' ? compare(name, 'is', null) : undefined;
  }
}

/** All rows after a position, in the order in which they are to be read. */
export function rangesAfter(position: Position, longTie: boolean): Range[] {
  const { order, values, tie, pinned } = position;
  if (values.length === 0) return [{ pinned }];
  const lastRow = { at: order.length - 1, ids: [rowId(order, values)], count: 1 };
  const overlap = (tie?.count ?? 0) < LONGEST_TIE ? (tie ?? lastRow) : undefined;
  const ranges: Range[] = [];
  let after = new After(position, tie?.at ?? order.length - 1, !!overlap);
  if (tie && !overlap) {
    ranges.push({ condition: and(...after.prefix(tie.at + 1)), pinned: [...pinned, tie] });
  }
  // Each pinned tie is finished before the rows after it are read, starting with the innermost tie.
  for (let depth = pinned.length; depth >= 0; depth--) {
    const first = depth > 0 ? pinned[depth - 1].at + 1 : 0;
    for (const piece of after.pieces(first, longTie)) {
      ranges.push({
        condition: and(...after.prefix(first), piece),
        pinned: pinned.slice(0, depth),
        overlap: ranges.length === 0 && depth === pinned.length ? overlap : undefined,
      });
    }
    after = new After(position, first - 1, false);
  }
  return ranges;
}

export function reversed(column: SortColumn): SortColumn {
  const direction = column.direction === 'asc' ? 'desc' : 'asc';
  return { ...column, direction, nulls: column.nulls === 'first' ? 'last' : 'first' };
}

/** The condition that finds a position's row by its key, even if it has moved. */
export function rowAt({ order, values }: Position): Condition {
  return and(...order.flatMap(({ name, isKey }, at) => (isKey ? [equal(name, values[at])] : [])));
}

/**
 * Queries that read backwards from a position. Each must start with the position's own row, or else
 * the text is sorted in one way and compared in another. There is one for each run of columns that
 * has text. A date ends a run, since it is not exact.
 */
export function lookingBack(position: Position): { condition: Condition; sortBy: Order }[] {
  const { order, values, pinned } = position;
  return [0, ...pinned.map(({ at }) => at + 1)].flatMap((start) => {
    const date = values.findIndex((value, at) => at >= start && isDate(value));
    const end = date < 0 ? order.length : date;
    const used = [...order.keys()].filter((at) => at >= start && (at < end || order[at].isKey));
    const hasText = values.slice(start, end).some((value) => typeof value === 'string');
    if (!hasText || used.some((at) => isDate(values[at]))) return [];
    const sortBy = used.map((at) => reversed(order[at]));
    const back = new After(
      { order: sortBy, values: used.map((at) => values[at]) },
      used.length - 1,
      true,
    );
    const prefix = new After(position, start - 1, false).prefix(start);
    return [{ condition: and(...prefix, back.pieces(0, false)[0]), sortBy }];
  });
}
