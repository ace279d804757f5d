import { checkArgument } from '../support/errors.js';

/** A count in the types that drivers return. `pg` returns `count(*)` as text. */
type Count = number | bigint | string;

/** A source together with its number of items. `withTotal()` returns it. */
export class SourceWithTotal<Source> {
  /** @internal */
  constructor(
    /** The source that was passed to `withTotal()`. */
    readonly source: Source,
    /** The count, as a number. */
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
 * Sends the total number of items with a list, in the `X-Partial-Loader-Total` header, for example
 * for a progress bar. If the count fails, that is logged and the header is left out.
 *
 * Under `@PartialLoad()`, no chunk waits for the count: the header is sent once it is known. Under
 * `@DtoResponse([View])`, the response waits for it.
 *
 * If another instance takes the load over, the first count is kept.
 *
 * @param count The size of the whole list: a number, a bigint, a string of digits, or a promise of
 * one.
 *
 * @example
 * ```ts
 * @Get()
 * @PartialLoad(PostRow)
 * list() {
 *   return withTotal(this.postsService.stream(), this.postsService.count());
 * }
 * ```
 */
export function withTotal<Source>(
  source: Source,
  count: Count | PromiseLike<Count>,
): SourceWithTotal<Source> {
  const total = Promise.resolve(count).then(totalOf);
  // The count may fail before the load has attached the handler that logs it.
  total.catch(() => {});
  return new SourceWithTotal(source, total);
}
