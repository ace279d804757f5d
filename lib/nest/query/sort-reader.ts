import { checkArgument, describe, DtoKitError } from '../../support/errors.js';
import { isPlainObject } from '../../support/json.js';
import type { Sort } from '../../support/listing.js';
import { valuesOf, type QueryReader, type Refusal } from './query-reader.js';

/** A name to sort by. With `-` before it, the order is descending. */
export type SortTerm<Name extends string> = Name | `-${Name}`;

/** The options of `@SortQuery()`. */
export interface SortQueryOptions<Name extends string = string> {
  /**
   * The order if the request asks for none, such as `'-createdAt'` or `['-createdAt', 'title']`.
   * Default: an empty order, for which an ORM source sorts by the key.
   */
  readonly default?: SortTerm<Name> | `${SortTerm<Name>},${string}` | readonly SortTerm<Name>[];
  /** The name of the query parameter. Default: `'sort'`. */
  readonly name?: string;
}

/** A sign or a space at the start would be read as a direction, and a comma as the next name. */
const PUBLIC_NAME = /^[^\s,+-][^\s,]*$/;

/** The path behind each public name. */
function pathsOf(names: unknown): Map<string, string> {
  const what = 'The names of @SortQuery()';
  const isList = Array.isArray(names);
  checkArgument(isList || isPlainObject(names), what, 'a list, or a map to paths', names);
  const entries = isList ? names.map((name: unknown) => [name, name]) : Object.entries(names);
  checkArgument(entries.length > 0, what, 'one or more', 0);
  for (const [name, path] of entries) {
    const isName = typeof name === 'string' && PUBLIC_NAME.test(name);
    const expected = 'text with no comma, no space and no sign at its start';
    checkArgument(isName, 'Each name of @SortQuery()', expected, name);
    const isPath = typeof path === 'string' && path !== '';
    checkArgument(
      isPath,
      `The path of ${name} in @SortQuery()`,
      "text such as 'author.name'",
      path,
    );
  }
  return new Map(entries as [string, string][]);
}

type Problem = Omit<Refusal, 'name'>;

/** Parses the values of `sort` into an order, or returns their first problem. */
function parseSort(values: readonly unknown[], paths: ReadonlyMap<string, string>): Sort | Problem {
  const allowed = (): string =>
    `one or more of ${[...paths.keys()].join(', ')} (put - before a name for descending order)`;
  const directions = new Map<string, 'asc' | 'desc'>();
  for (const value of values) {
    if (typeof value === 'object') return { expected: allowed(), found: describe(value) };
    // A + that was not escaped in the URL arrives as a space.
    for (const term of String(value)
      .split(',')
      .map((it) => it.trim())) {
      const name = term.replace(/^[+-]/, '');
      const path = paths.get(name);
      if (path === undefined) return { expected: allowed(), found: describe(term) };
      if (directions.has(path)) {
        return { expected: `${allowed()}, each only once`, found: `${describe(name)} again` };
      }
      directions.set(path, term.startsWith('-') ? 'desc' : 'asc');
    }
  }
  return [...directions].map(([path, direction]) => ({ [path]: direction }));
}

/** Checks the arguments of `@SortQuery()`, and gives the reader for its requests. */
export function sortReader(names: unknown, options: SortQueryOptions): QueryReader {
  const paths = pathsOf(names);
  const { name = 'sort', default: given = [] } = options;
  checkArgument(typeof name === 'string' && name, 'The option name of @SortQuery()', 'text', name);
  const defaults = [given].flat();
  const checked = parseSort(defaults, paths);
  if ('expected' in checked) {
    const message = `The default of @SortQuery() must be ${checked.expected}, not ${checked.found}.`;
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }

  const defaultTerms = defaults
    .flatMap((it) => it.split(','))
    .map((it) => it.trim().replace(/^\+/, ''));
  const schema = {
    type: 'array',
    items: { type: 'string', enum: [...paths.keys()].flatMap((it) => [it, `-${it}`]) },
    uniqueItems: true,
    ...(defaultTerms.length > 0 && { default: defaultTerms }),
  };
  const description =
    'What to sort by, the most significant name first. Put - before a name for descending order.';
  return {
    decorator: '@SortQuery()',
    parameters: [{ name, description, schema }],
    read(query, refuse) {
      const values = valuesOf(query, name);
      // The default is parsed for each request, since a handler may change the order that it gets.
      const sort = parseSort(values.length > 0 ? values : defaults, paths);
      if ('expected' in sort) refuse({ name, ...sort });
      return sort;
    },
  };
}
