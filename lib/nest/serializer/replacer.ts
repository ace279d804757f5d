import { isDeepStrictEqual } from 'node:util';

// Express gives its `json replacer` the whole response. By then a chunk is plain data, so a replacer
// that goes by class (`this instanceof User`, a Date, a bigint) would no longer act. That part of
// its work is therefore done as the items are written, and the rest is left for the response.

/** The function form of the second argument of `JSON.stringify`. */
export type Replacer = (this: unknown, key: string, value: unknown) => unknown;

/** One member of an item, in the two forms in which a replacer can meet it. */
export interface Member {
  readonly holder: object;
  readonly key: string;
  /** What `JSON.stringify` would pass on a plain route: the value, after its `toJSON`. */
  readonly value: unknown;
  /** What JSON shows of the value. Its own members are not converted yet. */
  content(): unknown;
}

function withoutClass(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? [...(value as unknown[])] : { ...value };
}

/**
 * What a replacer returns for a member, if that depends on the member's class. Otherwise it returns
 * `undefined`, and Express applies the replacer later.
 */
export function replacedByClass(
  replacer: Replacer,
  { holder, key, value, content }: Member,
): { readonly value: unknown } | undefined {
  const replaced = replacer.call(holder, key, value);
  if (Object.is(replaced, value)) return undefined;
  if (typeof value === 'bigint') return { value: replaced };
  const plain = withoutClass(content());
  const plainHolder = Object.assign(Array.isArray(holder) ? [] : { ...holder }, { [key]: plain });
  const later = replacer.call(plainHolder, key, plain);
  const doesSameLater = isDeepStrictEqual(withoutClass(later), withoutClass(replaced));
  return doesSameLater ? undefined : { value: replaced };
}
