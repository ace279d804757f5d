// The one place that reads class-validator's storage. The storage is a global, which exists as soon
// as one of its decorators has run. `rule-probe.ts` checks at start-up that it is as described here.
import { changedError } from '../probes/probe.js';

/** What class-validator gives a constraint and a message function. */
export interface RuleArguments {
  readonly targetName: string;
  readonly property: string;
  readonly object: object;
  readonly value: unknown;
  readonly constraints: readonly unknown[] | undefined;
}

/** One decorator of class-validator. */
export interface Rule {
  readonly type: string;
  readonly name?: string;
  readonly propertyName: string;
  readonly constraintCls?: unknown;
  readonly constraints?: readonly unknown[];
  readonly each?: boolean;
  readonly message?: string | ((args: RuleArguments) => string);
  readonly validateIf?: (object: object, value: unknown) => boolean;
}

export interface Constraint {
  readonly name?: string;
  readonly instance: {
    validate(value: unknown, args: RuleArguments): unknown;
    defaultMessage?(args: RuleArguments): string;
  };
}

/** The groups that a route has chosen. With none, every rule applies. */
export type Groups = readonly string[] | undefined;

interface Storage {
  getTargetValidationMetadatas(
    type: object,
    schema: string,
    always: false,
    strictGroups: false,
    groups: Groups,
  ): Rule[];
  getTargetValidatorConstraints(type: unknown): Constraint[];
}

function globalStorage(): Storage | undefined {
  return (globalThis as { classValidatorMetadataStorage?: Storage }).classValidatorMetadataStorage;
}

function unreadableStorage(): Error {
  return changedError('class-validator', ['the rules of a class']);
}

let firstStorage: Storage | undefined;

/**
 * Remembers the storage while decorators run. If something replaces it later, their rules are lost,
 * and `storage()` throws.
 */
export function noteStorage(): void {
  firstStorage ??= globalStorage();
}

function storage(): Storage | undefined {
  const found = globalStorage();
  if (firstStorage && found !== firstStorage) throw unreadableStorage();
  if (!found) return undefined;
  const hasMethods =
    typeof found.getTargetValidationMetadatas === 'function' &&
    typeof found.getTargetValidatorConstraints === 'function';
  if (!hasMethods) throw unreadableStorage();
  return found;
}

const rulesByClass = new WeakMap<object, Map<string, readonly Rule[]>>();

/** The rules of a class and its ancestors. Finding those goes through every class, so it is done once. */
export function rulesOfClass(type: object, groups?: Groups): readonly Rule[] {
  const byGroups = rulesByClass.get(type) ?? new Map<string, readonly Rule[]>();
  const key = JSON.stringify(groups ?? []);
  if (!byGroups.has(key)) {
    const rules = storage()?.getTargetValidationMetadatas(type, '', false, false, groups);
    rulesByClass.set(type, byGroups.set(key, rules ?? []));
  }
  return byGroups.get(key)!;
}

export function constraintsOf(rule: Rule): Constraint[] {
  return storage()!.getTargetValidatorConstraints(rule.constraintCls);
}

/** Whether a rule is `@IsOptional()` or `@ValidateIf()`. */
export function isCondition({ type }: Rule): boolean {
  return type === 'conditionalValidation';
}

/** Whether a rule is `@ValidateNested()`. */
export function isNesting({ type }: Rule): boolean {
  return type === 'nestedValidation';
}

/** Whether a rule is there to refuse an absent value. */
export function asksForPresence({ type, name }: Rule): boolean {
  return type === 'isDefined' || name === 'isNotEmpty';
}

type Condition = (object: object, value: unknown) => unknown;

/** Whether every `@IsOptional()` and `@ValidateIf()` among the rules lets the others run. */
export function meetsConditions(rules: readonly Rule[], object: object, value: unknown): boolean {
  return rules
    .filter(isCondition)
    .every((rule) => (rule.constraints![0] as Condition)(object, value));
}
