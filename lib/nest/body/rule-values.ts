// A field such as a Date has two forms: the text that was sent, and the value that the handler gets.
// `@IsISO8601()` is about the first, and `@MinDate()` about the second.
import type { Scalar } from '../../model/leaves/scalars.js';
import type { ValueType } from '../../model/views/view-tree.js';
import { describe } from '../../support/errors.js';
import { MAX_DEPTH } from '../../support/json.js';
import { within, type Mismatch } from '../../support/mismatch.js';
import type { Rule } from './rule-metadata.js';
import type { BuiltInRules } from './rule-probe.js';

/** The built-in rules that are about the decoded value. */
const VALUE_RULES: unknown[] = [
  'isDefined',
  'isEmpty',
  'isNotEmpty',
  'isDate',
  'minDate',
  'maxDate',
  'isInstance',
  'isEnum',
  'isObject',
];

/** The rules that compare a value with their argument. They are about text if that argument is text. */
const COMPARING_RULES: unknown[] = [
  'equals',
  'notEquals',
  'isIn',
  'isNotIn',
  'arrayContains',
  'arrayNotContains',
];

/** The rules that take only a number, which is the decoded value of a numeric enum. */
const NUMBER_RULES: unknown[] = [
  'isNumber',
  'isInt',
  'min',
  'max',
  'isPositive',
  'isNegative',
  'isDivisibleBy',
];

/** Gives each rule a field's value in the form that the rule is about. */
export class RuleValues {
  /** The JSON behind each decoded object of a body, such as a Date, and behind each `Mismatch`. */
  readonly #sent = new Map<unknown, unknown>();

  constructor(private readonly builtIn: BuiltInRules) {}

  /** Reads a leaf, and remembers what was sent for it. */
  read(scalar: Scalar, json: unknown, depth: number): unknown {
    try {
      const value = scalar.read(json, depth);
      if (typeof value === 'object') this.#sent.set(value, json);
      return value;
    } catch (error) {
      const wrong = within(error);
      this.#sent.set(wrong, json);
      throw wrong;
    }
  }

  /**
   * The JSON that a type check refused. For a view or a collection it is not kept, so a description
   * stands in for it.
   */
  refused(wrong: Mismatch): unknown {
    if (this.#sent.has(wrong)) return this.#sent.get(wrong);
    return wrong.found === describe(undefined) ? undefined : wrong.found;
  }

  /** An application's own rule gets the value as the handler does. */
  valueFor(rule: Rule, type: ValueType, value: unknown): unknown {
    if (!this.builtIn.has(rule.name) || value === undefined || value === null) return value;
    if (type.kind === 'view') return value;
    if (type.kind === 'scalar') return this.#leafFor(rule, type.scalar, value);
    const itemFor = (item: unknown): unknown => this.valueFor(rule, type.of, item);
    if (!rule.each && VALUE_RULES.includes(rule.name)) return value;
    // The rules for lists and objects do not know a Set or a Map.
    if (Array.isArray(value) || value instanceof Set) return [...value].map(itemFor);
    if (!(value instanceof Map)) return value;
    const entries = [...value].map(([key, item]) => [key, itemFor(item)] as const);
    return rule.each ? new Map(entries) : Object.fromEntries(entries);
  }

  #leafFor({ name, constraints = [] }: Rule, scalar: Scalar, value: unknown): unknown {
    if (typeof value === 'string' || scalar.primitive || VALUE_RULES.includes(name)) return value;
    if (name === 'arrayUnique' && constraints[0]) return value;
    const json = this.#jsonOf(scalar, value);
    if (typeof json === 'object') return value;
    if (NUMBER_RULES.includes(name)) {
      if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
      return typeof value === 'number' ? value : json;
    }
    if (!COMPARING_RULES.includes(name)) return json;
    return [constraints[0]].flat().some((it) => typeof it === typeof value) ? value : json;
  }

  /**
   * The JSON that was sent for a value. A primitive, or a value from a transform or a schema, is
   * not in `#sent`, so it is written again.
   */
  #jsonOf(scalar: Scalar, value: unknown): unknown {
    if (this.#sent.has(value)) return this.#sent.get(value);
    try {
      return scalar.write(value, MAX_DEPTH);
    } catch {
      return value;
    }
  }
}
