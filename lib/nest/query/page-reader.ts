import { checkArgument, describe } from '../../support/errors.js';
import { isPlainObject } from '../../support/json.js';
import type { PageRequest } from '../../support/listing.js';
import { valuesOf, type QueryReader } from './query-reader.js';

/** The options of `@PageQuery()`. */
export interface PageQueryOptions {
  /**
   * The number of rows on a page if the request has no `limit`. Default: 20, or `maxLimit` if that
   * is less.
   */
  readonly defaultLimit?: number;
  /** The largest `limit` that a request may ask for. A larger one gets 400. Default: 100. */
  readonly maxLimit?: number;
  /**
   * The names of the query parameters, such as `{ limit: 'per_page' }` or `{ page: 'page[number]'
   * }`. Default: `{ page: 'page', limit: 'limit' }`.
   */
  readonly names?: { readonly page?: string; readonly limit?: string };
}

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 100;

function isWithin(value: number, max: number): boolean {
  return Number.isInteger(value) && value >= 1 && value <= max;
}

function withDefaults(options: PageQueryOptions): {
  readonly defaultLimit: number;
  readonly maxLimit: number;
  readonly names: Readonly<Record<keyof PageRequest, string>>;
} {
  const option = (name: string): string => `The option ${name} of @PageQuery()`;
  const { maxLimit = MAX_LIMIT, names = {} } = options;
  const isMax = isWithin(maxLimit, Number.MAX_SAFE_INTEGER);
  checkArgument(isMax, option('maxLimit'), 'a whole number from 1 up', maxLimit);
  const { defaultLimit = Math.min(DEFAULT_LIMIT, maxLimit) } = options;
  const range = `a whole number from 1 to maxLimit (${maxLimit})`;
  checkArgument(isWithin(defaultLimit, maxLimit), option('defaultLimit'), range, defaultLimit);
  checkArgument(isPlainObject(names), option('names'), '{ page, limit }', names);
  const { page = 'page', limit = 'limit' } = names as NonNullable<PageQueryOptions['names']>;
  checkArgument(typeof page === 'string' && page, option('names.page'), 'text', page);
  const isOther = typeof limit === 'string' && limit && limit !== page;
  checkArgument(isOther, option('names.limit'), 'text that differs from names.page', limit);
  return { defaultLimit, maxLimit, names: { page, limit } };
}

/** `NaN` unless the value is plain digits. A Fastify schema may have made a number of it already. */
function numberOf(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : NaN;
}

/** Checks the options of `@PageQuery()`, and gives the reader for its requests. */
export function pageReader(options: PageQueryOptions): QueryReader {
  const { defaultLimit, maxLimit, names } = withDefaults(options);
  // Up to this page, a row's offset is a safe integer for any allowed limit.
  const maxPage = Math.floor(Number.MAX_SAFE_INTEGER / maxLimit);
  return {
    decorator: '@PageQuery()',
    parameters: [
      {
        name: names.page,
        description: 'The number of the page. The first page is 1.',
        schema: { type: 'integer', minimum: 1, maximum: maxPage, default: 1 },
      },
      {
        name: names.limit,
        description: 'The most items on a page.',
        schema: { type: 'integer', minimum: 1, maximum: maxLimit, default: defaultLimit },
      },
    ],
    read(query, refuse): PageRequest {
      function readNumber(name: string, fallback: number, max: number): number {
        const values = valuesOf(query, name);
        if (values.length === 0) return fallback;
        const value = values.length === 1 ? numberOf(values[0]) : NaN;
        if (isWithin(value, max)) return value;
        // The largest page number is huge, so the message names it only if the request exceeded it.
        const upTo = name === names.limit || value > max ? `to ${max}` : 'up';
        const found = values.length === 1 ? describe(values[0]) : `${values.length} values`;
        refuse({ name, expected: `a whole number from 1 ${upTo}`, found });
        return fallback;
      }
      return {
        page: readNumber(names.page, 1, maxPage),
        limit: readNumber(names.limit, defaultLimit, maxLimit),
      };
    },
  };
}
