import { checkArgument, DtoKitError } from '../../support/errors.js';
import { isObject } from '../../support/json.js';
import { POSITION, type Positioned } from '../../support/position.js';
import { refusedOrder, type Order } from './order.js';
import {
  idOf,
  isDate,
  isSameValue,
  valueFromJson,
  valueToJson,
  type SortValue,
  type SortValueJson,
} from './sort-value.js';

/**
 * The rows of one millisecond that have been read already. Prisma and most drivers give a `Date`,
 * which has no microseconds. So the next batch starts with that millisecond again, and skips these
 * rows by their keys. Many positions share one `ids` array, and each uses its first `count`
 * entries.
 */
export interface Tie {
  /** The column, as an index into the order. */
  readonly at: number;
  readonly ids: string[];
  readonly count: number;
}

/**
 * A position as it is stored in a checkpoint. Other releases read it, so members may only be added.
 */
interface PositionJson {
  readonly order: string;
  readonly values: readonly SortValueJson[];
  readonly tie?: Tie;
  readonly pinned: readonly Tie[];
  readonly resumedAt: readonly string[];
}

export function idsOf({ ids, count }: Tie): string[] {
  return ids.slice(0, count);
}

function ownPart(tie: Tie): Tie {
  return { ...tie, ids: idsOf(tie) };
}

function signatureOf(order: Order): string {
  return order.map(({ name, direction, nulls }) => `${name} ${direction} ${nulls}`).join();
}

/** The key of the row that has these values in the columns of the order. */
export function keyIn(order: Order, values: readonly SortValue[]): SortValue[] {
  return values.filter((_, at) => order[at].isKey);
}

/** The id by which a position remembers the row that has these values. */
export function rowId(order: Order, values: readonly SortValue[]): string {
  return String(idOf(keyIn(order, values)));
}

/** How far a keyset has been read. It stays valid if rows are deleted. */
export class Position {
  constructor(
    readonly order: Order,
    /** The sort values of the last row that was read. It is empty at the start. */
    readonly values: readonly SortValue[],
    /** The tie in the first column that has a `Date` and is not pinned. */
    readonly tie: Tie | undefined,
    /**
     * A tie is pinned when it has too many rows to remember. The rest of that millisecond is then
     * sorted by the other columns alone.
     */
    readonly pinned: readonly Tie[],
    /**
     * The rows that the load was resumed after. If one has moved since, it must not be sent again.
     */
    readonly resumedAt: readonly string[],
  ) {}

  /** The position of the next row, which was read with the columns of `pinned` left out. */
  next(values: readonly SortValue[], pinned: readonly Tie[]): Position {
    const lastPinned = pinned.at(-1)?.at ?? -1;
    const at = values.findIndex((value, index) => index > lastPinned && isDate(value));
    const tie = at < 0 ? undefined : this.#tieWith(at, values);
    return new Position(this.order, values, tie, pinned, this.resumedAt);
  }

  toJSON(): PositionJson {
    return {
      order: signatureOf(this.order),
      values: this.values.map(valueToJson),
      tie: this.tie && ownPart(this.tie),
      pinned: this.pinned.map(ownPart),
      resumedAt: this.resumedAt,
    };
  }

  #tieWith(at: number, values: readonly SortValue[]): Tie {
    const goesOn = this.tie?.at === at && isSameValue(this.values[at], values[at]);
    const ids = goesOn ? this.tie.ids : [];
    ids.push(rowId(this.order, values));
    return { at, ids, count: ids.length };
  }
}

function otherOrder(): DtoKitError {
  return new DtoKitError('LOAD_GONE', 'This load began in another order. Start a new one.');
}

function noPosition(subject: string): DtoKitError {
  const reason =
    '`after` does not carry its position. Pass on what @ResumeAfter() gives, and yield the items of this source, or copies made with { ...item }.';
  return refusedOrder(subject, reason);
}

/** The error for an `after` that a key list cannot go on from. */
export function unusablePosition(subject: string, after: unknown): DtoKitError {
  const hasPosition = isObject(after) && (after as Positioned)[POSITION] !== undefined;
  return hasPosition ? otherOrder() : noPosition(subject);
}

function resumed(order: Order, position: unknown): Position {
  const json = JSON.parse(JSON.stringify(position)) as PositionJson;
  if (json.order !== signatureOf(order)) throw otherOrder();
  const values = json.values.map(valueFromJson);
  const resumedAt = [...json.resumedAt, rowId(order, values)];
  return new Position(order, values, json.tie, json.pinned, resumedAt);
}

/**
 * The position of an item that carries none. Only its key can be trusted, since any other value may
 * have been rounded or converted.
 */
function keyPosition(order: Order, item: Record<string, unknown>): Position {
  const values = order.map(({ name, isKey, property }) => {
    const value = isKey && property !== undefined ? item[property] : undefined;
    if (value !== undefined && typeof value !== 'object') return value as SortValue;
    throw noPosition(name);
  });
  return new Position(order, values, undefined, [], []);
}

/** Where reading starts: after an item that an earlier source gave, or at the beginning. */
export function startingPosition(order: Order, after: unknown): Position {
  if (after === undefined) return new Position(order, [], undefined, [], []);
  checkArgument(isObject(after), 'after', 'an item or undefined', after);
  const position = (after as Positioned)[POSITION];
  return position === undefined ? keyPosition(order, after) : resumed(order, position);
}
