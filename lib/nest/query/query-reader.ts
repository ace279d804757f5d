import type { UnknownRecord } from '../../support/json.js';

/** One name in the query string, as OpenAPI and the generated client describe it. */
export interface QueryParameter {
  readonly name: string;
  readonly description: string;
  /** Its JSON Schema. The items of a list are separated by commas. */
  readonly schema: UnknownRecord;
}

/** A parameter whose value is not allowed. */
export interface Refusal {
  readonly name: string;
  readonly expected: string;
  readonly found: string;
}

/** What `@SortQuery()` or `@PageQuery()` makes of a request's query. */
export interface QueryReader {
  /** For messages, such as `@SortQuery()`. */
  readonly decorator: string;
  readonly parameters: readonly QueryParameter[];
  /** The handler's argument. It is not used if anything was refused. */
  read(query: UnknownRecord, refuse: (refusal: Refusal) => void): unknown;
}

/**
 * Whether a key of a parsed query belongs to the parameter `name`: `sort` and `sort[0]` belong to
 * `sort`, and `page` belongs to `page[size]`.
 */
export function concerns(key: string, name: string): boolean {
  return key === name || key.startsWith(`${name}[`) || name.startsWith(`${key}[`);
}

function valuesUnder(key: string, value: unknown, name: string): unknown[] {
  if (key === name || key === `${name}[]`) return [value].flat();
  if (key.startsWith(`${name}[`)) return [{ [key]: value }];
  if (!concerns(key, name) || typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([member, inner]) =>
    valuesUnder(`${key}[${member}]`, inner, name),
  );
}

/**
 * Every value that a query has for a name, without the empty ones that a form sends. Some parsers
 * make objects of `a[b]=c` and others keep the brackets in the key. Both give the same values here.
 */
export function valuesOf(query: UnknownRecord, name: string): unknown[] {
  return Object.getOwnPropertyNames(query)
    .flatMap((key) => valuesUnder(key, query[key], name))
    .filter((value) => value !== '' && value !== undefined && value !== null);
}
