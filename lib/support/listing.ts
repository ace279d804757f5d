/**
 * An order that a client has chosen, the most significant property first. `@SortQuery()` gives it,
 * and an ORM source takes it as `orderBy`.
 *
 * @example
 * const sort: Sort = [{ title: 'desc' }, { 'author.name': 'asc' }];
 */
export type Sort = readonly Readonly<Record<string, 'asc' | 'desc'>>[];

/** Which numbered page to read. `@PageQuery()` gives it, and an ORM source's `page()` takes it. */
export interface PageRequest {
  /** The number of the page. The first page is 1. */
  readonly page: number;
  /** The most top-level rows on a page. */
  readonly limit: number;
}

/** One numbered page, as an ORM source's `page()` gives it. Its view is `PageOf(View)`. */
export interface Page<T> extends PageRequest {
  /** The rows of this page. There are none after the last page. */
  readonly items: readonly T[];
  /** The number of top-level rows on all pages together. */
  readonly total: number;
}
