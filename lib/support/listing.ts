/**
 * A sort order, with the most significant property first. `@SortQuery()` reads it from a request,
 * and an ORM source accepts it as `orderBy`.
 *
 * @example
 * ```ts
 * const sort: Sort = [{ title: 'desc' }, { 'author.name': 'asc' }];
 * ```
 */
export type Sort = readonly Readonly<Record<string, 'asc' | 'desc'>>[];

/**
 * Which page to read. `@PageQuery()` reads it from a request, and an ORM source's `page()` accepts
 * it.
 */
export interface PageRequest {
  /** The number of the page. The first page is 1. */
  readonly page: number;
  /** The maximum number of top-level rows on a page. */
  readonly limit: number;
}

/** One numbered page, as an ORM source's `page()` returns it. Its view is `PageOf(View)`. */
export interface Page<T> extends PageRequest {
  /** The rows of this page. It is empty for a page after the last one. */
  readonly items: readonly T[];
  /** The number of top-level rows on all pages together. */
  readonly total: number;
}
