// A urlencoded or multipart form holds only text, and cannot tell one value from a list of one.
// These functions convert that text to a field's type. Text that does not convert is left as it is,
// and the type check refuses it.
import { isDecimalText } from '../../model/leaves/numerals.js';
import type { Scalar } from '../../model/leaves/scalars.js';
import type { FieldModel, ValueType } from '../../model/views/view-tree.js';
import { isPlainObject, type UnknownRecord } from '../../support/json.js';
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

/** One step of a name, as `[0]` or `.price`. */
const STEP = /\[([^[\]]*)\]|\.([^[\].]+)/g;

/** Express's parser allows the same depth. */
const STEPS = new RegExp(`^(?:${STEP.source}){1,32}$`);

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
    // In a list of strings, `[1]` is one string and not JSON.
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
  return isIndexed ? Object.values(value as UnknownRecord) : [value];
}

/** The arrays whose indexes are known to be those that the form's names had. */
const numberedArrays = new WeakSet<readonly unknown[]>();

/**
 * One step of a form's names, with its own values and the steps below it. If a step has both, the
 * type check refuses it.
 */
class NameTree {
  readonly values: unknown[] = [];
  readonly below = new Map<string, NameTree>();
  isList = false;

  child(name: string): NameTree {
    if (!this.below.has(name)) this.below.set(name, new NameTree());
    return this.below.get(name)!;
  }

  members(): UnknownRecord {
    return Object.fromEntries([...this.below].map(([name, tree]) => [name, tree.value()]));
  }

  value(): unknown {
    const values = this.values.length === 1 && !this.isList ? this.values[0] : this.values.flat();
    if (this.below.size === 0) return values;
    const members = this.members();
    if (this.values.length > 0) return [this.values, members];
    if (!Object.keys(members).every((name, at) => name === String(at))) return members;
    const items = Object.values(members);
    numberedArrays.add(items);
    return items;
  }
}

/** The steps of a name such as `lines[0].price`. A dot counts only after the name of a field. */
function stepsOf(name: string, isField: (name: string) => boolean): string[] {
  const [beforeBrackets] = name.split('[', 1);
  const [beforeDots] = beforeBrackets.split('.', 1);
  const first = !isField(beforeBrackets) && isField(beforeDots) ? beforeDots : beforeBrackets;
  const rest = name.slice(first.length).replaceAll(/\[\](?=.)/g, '[0]');
  if (!first || !STEPS.test(rest)) return [name];
  const steps = [...rest.matchAll(STEP)].map(([, inBrackets, afterDot]) => inBrackets ?? afterDot);
  return [first, ...steps.filter(Boolean)];
}

/**
 * Nests the names that a parser has left flat. No parser nests at a dot, and Fastify's parser of
 * urlencoded forms does not nest at brackets either.
 * @param fields The names of the top-level fields.
 */
export function withNestedNames(form: unknown, fields: readonly string[]): unknown {
  if (!isPlainObject(form) || !Object.keys(form).some((name) => /[.[]/.test(name))) return form;
  const lowerCase = new Set(fields.map((name) => name.toLowerCase()));
  const root = new NameTree();
  for (const [name, value] of Object.entries(form)) {
    const steps = stepsOf(name, (it) => lowerCase.has(it.toLowerCase()));
    const tree = steps.reduce((parent, step) => parent.child(step), root);
    tree.values.push(value);
    tree.isList ||= steps[0] !== name && name.endsWith('[]');
  }
  return root.members();
}

/**
 * The entries of a map whose keys are 0, 1 and so on, which `withNestedNames` took for a list. An
 * array from a parser gives `undefined`, since its keys are lost: `stock[5]=2` has become `['2']`.
 */
export function numberedEntries(items: readonly unknown[]): UnknownRecord | undefined {
  return numberedArrays.has(items) ? Object.fromEntries(items.entries()) : undefined;
}
