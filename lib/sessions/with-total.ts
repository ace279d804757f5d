import { checkArgument } from '../support/errors.js';

/** A count as drivers give it. `pg` gives that of `count(*)` as text. */
type Count = number | bigint | string;

/** What `withTotal` returns. */
export class SourceWithTotal<Source> {
  /** @internal */
  constructor(
    readonly source: Source,
    readonly total: Promise<number>,
  ) {}
}

function totalOf(count: unknown): number {
  const isDigits = typeof count === 'string' && /^\d+$/.test(count);
  const total = isDigits || typeof count === 'bigint' ? Number(count) : count;
  const valid = typeof total === 'number' && Number.isSafeInteger(total) && total >= 0;
  checkArgument(valid, 'The count of withTotal()', 'a whole number from 0', count);
  return total;
}

/**
 * Gives the result of a `@PartialLoad()` handler the number of all its items, for a progress bar.
 * No chunk waits for the count, and one that fails is only logged. Under `@DtoResponse([View])`,
 * the response waits for the count, and has it in the same header.
 */
export function withTotal<Source>(
  source: Source,
  count: Count | PromiseLike<Count>,
): SourceWithTotal<Source> {
  const total = Promise.resolve(count).then(totalOf);
  // The count may fail before the load is there to log that.
  total.catch(() => {});
  return new SourceWithTotal(source, total);
}
