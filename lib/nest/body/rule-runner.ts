// class-validator's own `validate` runs every rule of a class. Here only those of a view's fields
// may run: the others would fail, or query the database, for values that the body cannot hold.
import { isThenable } from '../../support/cursor.js';
import { constraintsOf, type Constraint, type Rule, type RuleArguments } from './rule-metadata.js';

/** The most calls of asynchronous rules that one body has under way, so that it cannot flood a database. */
export const MAX_CONCURRENT_RULES = 32;

/** One property's value, and the object that holds it. */
export interface Subject {
  readonly object: object;
  readonly value: unknown;
}

/** A rule that a value breaks. */
export interface Breach {
  readonly path: string;
  readonly rule: string;
  readonly message: string;
}

/** One call of a rule. With `each`, the calls for a collection's items share their `breach`. */
export interface Check {
  readonly passes: () => unknown;
  readonly breach: () => Breach;
}

/** What a message's `$name` stands for. */
function tokenText(token: string, args: RuleArguments): string {
  const { value, property, targetName, constraints = [] } = args;
  if (token === '$property') return property;
  if (token === '$target') return targetName;
  if (token === '$value') {
    return typeof value === 'object' || value === undefined ? token : String(value);
  }
  const at = Number(token.slice('$constraint'.length)) - 1;
  return at < constraints.length ? [constraints[at]].flat().map(String).join(', ') : token;
}

function breachOf(path: string, rule: Rule, args: RuleArguments, constraint?: Constraint): Breach {
  const template =
    rule.message || constraint?.instance.defaultMessage?.(args) || '$property must be valid';
  const text = typeof template === 'function' ? template(args) : template;
  const message = String(text).replace(/\$(property|target|value|constraint\d+)/g, (token) =>
    tokenText(token, args),
  );
  return { path, rule: constraint?.name ?? rule.type, message };
}

function argumentsOf({ propertyName, constraints }: Rule, subject: Subject): RuleArguments {
  // JSON may have a member of its own that is named `constructor`.
  const targetName = Reflect.getPrototypeOf(subject.object)?.constructor.name ?? '';
  return { ...subject, targetName, property: propertyName, constraints };
}

/** The values that a rule is about: with `each`, the items of a collection. */
function valuesFor({ each }: Rule, value: unknown): Iterable<unknown> {
  const isCollection = Array.isArray(value) || value instanceof Set || value instanceof Map;
  return each && isCollection ? value.values() : [value];
}

/**
 * The calls of one rule. `@IsOptional()`, `@ValidateIf()` and `@ValidateNested()` have no
 * validator, so they yield none.
 */
export function* checksOf(rule: Rule, subject: Subject, path: string): Generator<Check> {
  if (rule.validateIf && !rule.validateIf(subject.object, subject.value)) return;
  const args = argumentsOf(rule, subject);
  for (const constraint of constraintsOf(rule)) {
    const { instance } = constraint;
    const breach = (): Breach => breachOf(path, rule, args, constraint);
    for (const item of valuesFor(rule, subject.value)) {
      yield { passes: () => instance.validate(item, args), breach };
    }
  }
}

/** For a rule that has no constraint to call, and is already known to be broken. */
export function failedCheck(rule: Rule, subject: Subject, path: string): Check {
  return { passes: () => false, breach: () => breachOf(path, rule, argumentsOf(rule, subject)) };
}

/**
 * A check that throws `error`, so that an error from a condition is handled like one from a rule.
 */
export function thrownCheck(error: unknown): Check {
  const fail = (): never => {
    throw error;
  };
  return { passes: fail, breach: fail };
}

/** What the checks found. `errors` has what the rules themselves threw. */
export interface Findings {
  readonly breaches: Breach[];
  readonly errors: unknown[];
}

/**
 * Runs checks until `limit` of them have failed, and gives the breaches in the order of the checks.
 * With `stopsOnError`, it starts no check after one has thrown. No rule is left running at the end.
 */
export async function runChecks(
  checks: Iterator<Check>,
  limit: number,
  stopsOnError: boolean,
): Promise<Findings> {
  const failedAt = new Map<Check['breach'], number>();
  const errors: unknown[] = [];
  let started = 0;

  async function work(): Promise<void> {
    while (failedAt.size < limit && errors.length < (stopsOnError ? 1 : limit)) {
      try {
        const next = checks.next();
        if (next.done) return;
        const { passes, breach } = next.value;
        if (failedAt.has(breach)) continue;
        const at = started++;
        const verdict = passes();
        if (!(isThenable(verdict) ? await verdict : verdict)) failedAt.set(breach, at);
      } catch (error) {
        errors.push(error);
      }
    }
  }

  await Promise.all(Array.from({ length: MAX_CONCURRENT_RULES }, work));
  const inOrder = [...failedAt].sort(([, a], [, b]) => a - b);
  return { breaches: inOrder.map(([breach]) => breach()), errors };
}
