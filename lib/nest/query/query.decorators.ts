import { checkArgument } from '../../support/errors.js';
import { isPlainObject } from '../../support/json.js';
import { pageReader, type PageQueryOptions } from './page-reader.js';
import { queryArgument } from './query-argument.js';
import { sortReader, type SortQueryOptions } from './sort-reader.js';

/**
 * Reads `?sort=-title,author.name` into a `Sort`, which an ORM source takes as `orderBy`. Any other
 * name gets 400, with a list of the allowed ones.
 *
 * @param names What a client may sort by: a list of paths, or a map from public names to paths.
 *
 * @example
 * ```ts
 * @Get()
 * @DtoResponse([PostRow])
 * list(@SortQuery({ title: 'title', author: 'author.name' }, { default: 'title' }) orderBy: Sort) {
 *   return fromPrisma(this.builder, PostRow, this.prisma.post, { orderBy });
 * }
 * ```
 */
export function SortQuery<const Name extends string>(
  names: readonly Name[] | Readonly<Record<Name, string>>,
  options: SortQueryOptions<NoInfer<Name>> = {},
): ParameterDecorator {
  checkArgument(isPlainObject(options), 'The options of @SortQuery()', 'an object', options);
  return queryArgument(sortReader(names, options));
}

/**
 * Reads `?page=2&limit=50` into a `PageRequest`, which an ORM source's `page()` takes. By default a
 * page has 20 rows, and a client may ask for up to 100. A bad value gets 400.
 *
 * @example
 * ```ts
 * @Get()
 * @DtoResponse(PageOf(PostRow))
 * list(@PageQuery({ maxLimit: 500 }) page: PageRequest) {
 *   return fromPrisma(this.builder, PostRow, this.prisma.post).page(page);
 * }
 * ```
 */
export function PageQuery(options: PageQueryOptions = {}): ParameterDecorator {
  checkArgument(isPlainObject(options), 'The options of @PageQuery()', 'an object', options);
  return queryArgument(pageReader(options));
}
