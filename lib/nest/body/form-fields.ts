// A urlencoded or multipart form holds only text, and cannot tell one value from a list of one.
// These functions give what it means for a type. What does not convert is left for the type check.
import { isDecimalText } from '../../model/leaves/numerals.js';
import type { Scalar } from '../../model/leaves/scalars.js';
import type { FieldModel, ValueType } from '../../model/views/view-tree.js';
import { isPlainObject, type Bag } from '../../support/json.js';
import { isJsonType } from './declared-types.js';

/** A checkbox with no `value` sends `on`. */
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['on', true],
  ['false', false],
  ['0', false],
  ['off', false],
]);

/** A name such as `lines[0][price]` or `tags[]`. Express's parser allows the same depth. */
const BRACKETED_NAME = /^[^[\]]+(\[[^[\]]*\]){1,32}$/;

const INDEX = /^(0|[1-9]\d{0,8})$/;

function parsed(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}

function isText(type: ValueType): boolean {
  return type.kind === 'scalar' && type.scalar.typeName === 'string' && !type.scalar.schema.format;
}

/** The value of a part that holds JSON, or `undefined` if the text is not JSON for this type. */
export function jsonPart(type: ValueType, text: string): unknown {
  if (
    type.kind === 'scalar' &&
    ['string', 'number', 'integer', 'boolean'].includes(type.scalar.schema.type as string)
  ) {
    return undefined;
  }
  const json = parsed(text);
  if (type.kind === 'list' || type.kind === 'set') {
    // `[1]` may well be one tag.
    const isList =
      Array.isArray(json) && (!isText(type.of) || json.every((it) => typeof it === 'string'));
    return isList ? json : undefined;
  }
  return isJsonType(type) || typeof json === 'object' ? json : undefined;
}

/** Whether the text for a `Json` field starts as an object or a list, though it did not parse. */
export function isBrokenJson(type: ValueType, text: string): boolean {
  return type.kind === 'scalar' && isJsonType(type) && /^\s*[[{]/.test(text);
}

export function booleanOf(text: string): unknown {
  return BOOLEANS.get(text.trim().toLowerCase()) ?? text;
}

export function leafOf({ schema }: Scalar, text: string): unknown {
  if (schema.type === 'boolean') return booleanOf(text);
  const digits = text.trim();
  if ((schema.type !== 'number' && schema.type !== 'integer') || !isDecimalText(digits)) {
    return text;
  }
  const number = Number(digits);
  const losesDigits = /^[+-]?\d+$/.test(digits) && !Number.isSafeInteger(number);
  return losesDigits || !Number.isFinite(number) ? text : number;
}

/** What an input that was left empty means. It stays text for a string, and for a required field. */
export function emptyInputOf({ type, nullable, optional, isKey }: FieldModel): unknown {
  if (isText(type)) return isKey ? undefined : '';
  if (nullable) return null;
  if (type.kind === 'list' || type.kind === 'set') return [];
  return optional || isKey ? undefined : '';
}

/** The items of a list. Indexes only give the order, and a parser may have kept them as names. */
export function itemsIn(value: unknown): unknown[] {
  if (Array.isArray(value)) return Object.values(value);
  const names = isPlainObject(value) ? Object.keys(value) : [];
  const isIndexed = names.length > 0 && names.every((name) => INDEX.test(name));
  return isIndexed ? Object.values(value as Bag) : [value];
}

/** A name's value, or the names below it. A form that has both for one name fails the type check. */
class NameTree {
  readonly values: unknown[] = [];
  readonly below = new Map<string, NameTree>();
  isList = false;

  child(name: string): NameTree {
    if (!this.below.has(name)) this.below.set(name, new NameTree());
    return this.below.get(name)!;
  }

  members(): Bag {
    return Object.fromEntries([...this.below].map(([name, tree]) => [name, tree.value()]));
  }

  value(): unknown {
    const members = this.members();
    const isArray = Object.keys(members).every((name, at) => name === String(at));
    const nested = this.below.size === 0 ? [] : [isArray ? Object.values(members) : members];
    const all = [...this.values, ...nested];
    return all.length === 1 && !this.isList ? all[0] : all.flat();
  }
}

/** Nests the names with brackets, which Fastify's parser of urlencoded forms leaves flat. */
export function withNestedNames(form: unknown): unknown {
  if (!isPlainObject(form) || !Object.keys(form).some((name) => name.endsWith(']'))) return form;
  const root = new NameTree();
  for (const [name, value] of Object.entries(form)) {
    const isBracketed = BRACKETED_NAME.test(name);
    const steps = isBracketed
      ? name
          .replaceAll('[][', '[0][')
          .split(/[[\]]+/)
          .filter(Boolean)
      : [name];
    const tree = steps.reduce((parent, step) => parent.child(step), root);
    tree.values.push(value);
    tree.isList ||= isBracketed && name.endsWith('[]');
  }
  return root.members();
}
