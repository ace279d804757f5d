import { writeDate } from '../../model/leaves/dates.js';
import type { PathPart } from '../../protocol/api-description.js';
import { checkArgument } from '../../support/errors.js';
import { hasTag, isPlainObject, type UnknownRecord } from '../../support/json.js';

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== null;
}

function textOf(name: string, value: unknown): string {
  if (hasTag(value, 'Date')) return writeDate(value);
  const isPrimitive = ['string', 'number', 'boolean', 'bigint'].includes(typeof value);
  checkArgument(isPrimitive, `The parameter ${name}`, 'text, a number, a boolean or a Date', value);
  return String(value);
}

function segmentOf(name: string, text: string): string {
  // A URL drops these segments however they are encoded, and another route would be called.
  const isKept = !['', '.', '..'].includes(text);
  checkArgument(isKept, `The parameter ${name}`, 'a segment that a URL keeps', text);
  return encodeURIComponent(text);
}

function valueOf(params: UnknownRecord, name: string): unknown {
  return Object.hasOwn(params, name) ? params[name] : undefined;
}

function isWanted(part: PathPart, params: UnknownRecord): boolean {
  if (typeof part === 'string') return false;
  if ('param' in part) return isGiven(valueOf(params, part.param));
  return part.optional.some((inner) => isWanted(inner, params));
}

function partText(part: PathPart, params: UnknownRecord): string {
  if (typeof part === 'string') return part;
  if ('optional' in part) return isWanted(part, params) ? pathOf(part.optional, params) : '';
  const { param, wildcard } = part;
  const text = textOf(param, valueOf(params, param));
  const segments = wildcard ? text.split('/') : [text];
  return segments.map((segment) => segmentOf(param, segment)).join('/');
}

function pathOf(parts: readonly PathPart[], params: UnknownRecord): string {
  return parts.map((part) => partText(part, params)).join('');
}

/** The limit also stops a query object that contains itself. */
const MAX_NESTING = 32;

/** The `name=value` pairs of one parameter, with brackets as the `qs` package reads them. */
function pairsOf(name: string, value: unknown, depth: number): string[] {
  if (!isGiven(value)) return [];
  checkArgument(depth <= MAX_NESTING, 'The depth of the query', `at most ${MAX_NESTING}`, depth);
  if (isPlainObject(value)) {
    return Object.entries(value).flatMap(([member, item]) => {
      const isName = /^[^[\]]+$/.test(member);
      checkArgument(isName, `A name inside ${name}`, 'text with no brackets', member);
      return pairsOf(`${name}[${member}]`, item, depth + 1);
    });
  }
  if (!Array.isArray(value)) {
    const encodedName = encodeURIComponent(name).replace(/%5[BD]/g, decodeURIComponent);
    return [`${encodedName}=${encodeURIComponent(textOf(name, value))}`];
  }
  const items = value.filter(isGiven);
  // Without indexes, a parser could not tell which members belong to one item.
  if (items.some((item) => isPlainObject(item) || Array.isArray(item))) {
    return items.flatMap((item, at) => pairsOf(`${name}[${at}]`, item, depth + 1));
  }
  // At the top level the name is repeated, which every parser reads. Below it, `[]` is added, so
  // that a single item still arrives as an array.
  return items.flatMap((item) => pairsOf(depth === 0 ? name : `${name}[]`, item, depth));
}

function queryOf(query: UnknownRecord): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => pairsOf(name, value, 0));
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

export function requestUrl(
  path: readonly PathPart[],
  params: UnknownRecord = {},
  query: UnknownRecord = {},
): string {
  return (pathOf(path, params) || '/') + queryOf(query);
}
