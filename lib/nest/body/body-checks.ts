import type { BodyDrafts } from '../../converter/read/body-objects.js';
import { isPlaceholder } from '../../model/identity/identity-map.js';
import type { ValueType, ViewNode } from '../../model/views/view-tree.js';
import { asInstance, isObject, isPlainObject, type UnknownRecord } from '../../support/json.js';
import { Mismatch } from '../../support/mismatch.js';
import { branchIn, isReadObject, itemsOf, sentFor } from './body-parts.js';
import { isJsonType, typedProperty, withClasses } from './declared-types.js';
import type { DtoBodyOptions } from './dto-body.options.js';
import { fieldRulesOf, type FieldRules } from './field-rules.js';
import {
  asksForPresence,
  isCondition,
  isNesting,
  meetsConditions,
  rulesOfClass,
  type Rule,
} from './rule-metadata.js';
import { checksOf, failedCheck, thrownCheck, type Check, type Subject } from './rule-runner.js';
import type { RuleValues } from './rule-values.js';

/**
 * Yields checks, and the walks of nested values. `yield*` would overflow the stack on a long chain
 * of entities.
 */
type Walk = Generator<Check | Walk, void>;

/** The built-in rules that say the same as a type check. Their custom message serves for that check. */
const TYPE_RULES: unknown[] = [
  'isString',
  'isNumber',
  'isInt',
  'isBoolean',
  'isDate',
  'isDateString',
  'isIso8601',
  'isDecimal',
  'isEnum',
];

/** What the checks need to know about a body, apart from its value. */
export interface BodyFacts {
  readonly options: DtoBodyOptions;
  readonly drafts: BodyDrafts | undefined;
  readonly values: RuleValues;
  /** The path at which each list item was sent, since a schema may have moved it. */
  readonly paths: ReadonlyMap<unknown, string> | undefined;
}

function hasWrongItem(value: unknown): boolean {
  return value instanceof Mismatch || !!itemsOf(value)?.some(([, item]) => hasWrongItem(item));
}

/** Finds the calls of class-validator's rules that one body needs. */
class BodyWalker {
  /** Without a mode, a body's entities are shared and may form cycles. */
  readonly #visited = new Map<ViewNode, Set<object>>();

  constructor(private readonly facts: BodyFacts) {}

  *value(type: ValueType, value: unknown, path: string, isRoot = false): Walk {
    if ('of' in type) {
      for (const [step, item] of itemsOf(value) ?? []) {
        if (typeof item !== 'object') continue;
        yield this.value(type.of, item, this.facts.paths?.get(item) ?? `${path}/${step}`, isRoot);
      }
    } else if (isReadObject(value)) {
      // A schema may have turned the value into something else, to which these rules do not apply.
      yield type.kind === 'view'
        ? this.#object(type.node, value, path, isRoot)
        : this.#instance(value, path);
    }
  }

  *#object(declared: ViewNode, object: UnknownRecord, path: string, isRoot: boolean): Walk {
    const { mode, partial, groups } = this.facts.options;
    const node = this.#formOf(declared, object);
    if (!this.#isFirstVisit(node, object)) return;
    const isSparse = partial || (isRoot && mode === 'patch');
    // A rule may call a method of the domain class, or look its table up by its constructor.
    const holder = isPlainObject(object) ? asInstance(node.domain, object) : object;
    for (const rules of fieldRulesOf(node, groups)) {
      const { field } = rules;
      if (field.isKey && isRoot && mode) continue;
      const sent = sentFor(this.facts.drafts, object, field);
      const fieldPath = `${path}/${field.name}`;
      if (sent instanceof Mismatch) {
        yield this.#wrongField(rules, holder, sent, fieldPath);
        continue;
      }
      // A field that was not sent counts as missing, even if the constructor gave it a default.
      const isAbsent = sent === undefined || object[field.stored] === undefined;
      if (isAbsent && (isSparse || field.isKey)) continue;
      yield this.#field(
        node,
        rules,
        { object: holder, value: object[field.stored] },
        isAbsent,
        fieldPath,
      );
    }
  }

  /** The view that an object was read by, which for a reference has only the key. */
  #formOf(declared: ViewNode, object: UnknownRecord): ViewNode {
    const draft = this.facts.drafts?.get(object);
    if (draft) return draft[0];
    const branch = branchIn(declared, object);
    return isPlaceholder(object) ? branch.stub : branch;
  }

  #isFirstVisit(node: ViewNode, object: object): boolean {
    const visited = this.#visited.get(node) ?? new Set();
    if (visited.has(object)) return false;
    this.#visited.set(node, visited.add(object));
    return true;
  }

  *#field(
    node: ViewNode,
    all: FieldRules,
    subject: Subject,
    isAbsent: boolean,
    path: string,
  ): Walk {
    const { field, ofView, ofDomain } = all;
    const { object, value } = subject;
    // `@IsOptional()` or `@ValidateIf()` on the view also turns off the domain class's rules. On
    // the domain class, it does not turn off the view's.
    if (!meetsConditions(ofView, object, value)) return;
    const rules = meetsConditions(ofDomain, object, value) ? [...ofView, ...ofDomain] : ofView;
    // If an optional field is missing, only `@IsDefined()` and `@IsNotEmpty()` are checked. If it
    // has a condition that holds, all its rules are.
    const mayBeMissing = isAbsent && !rules.some(isCondition);
    const hasWrongItems = 'of' in field.type && hasWrongItem(value);
    for (const rule of mayBeMissing ? rules.filter(asksForPresence) : rules) {
      if (hasWrongItems && !rule.each) continue;
      const checked = hasWrongItems ? rightItems(value) : value;
      const seen = this.facts.values.valueFor(rule, field.type, checked);
      yield checksOf(rule, { object, value: seen }, path);
    }
    if (isAbsent) return;

    const nesting = rules.find(isNesting);
    if (!nesting) {
      // Where a field has @ValidateNested(), its groups and conditions decide.
      if (!declaresNesting(node, all)) yield this.value(field.type, value, path);
    } else if (field.node && value !== null) {
      yield this.value(field.type, value, path);
    } else {
      const property = isJsonType(field.type)
        ? typedProperty(node, field, object as UnknownRecord)
        : undefined;
      const typed = property
        ? withClasses(property, object as UnknownRecord, value, 'rules')
        : value;
      yield this.#nested(nesting, { object, value: typed }, path);
    }
  }

  /**
   * The rules of a field with the wrong type do not run. The ones here run only so that the type
   * error can use their message.
   */
  *#wrongField(rules: FieldRules, object: object, wrong: Mismatch, path: string): Walk {
    const value = this.facts.values.refused(wrong);
    const isMissing = value === undefined || value === null || value === '';
    const all = [...rules.ofView, ...rules.ofDomain].filter((rule) => !rule.each);
    const messageRules = [
      ...all.filter((rule) => isMissing && asksForPresence(rule)),
      ...all.filter((rule) => rule.message && TYPE_RULES.includes(rule.name)),
    ];
    for (const rule of messageRules) yield checksOf(rule, { object, value }, path);
  }

  /** An instance of a class that is no view, such as a value object, has all the rules of its class. */
  *#instance(object: UnknownRecord, path: string): Walk {
    // JSON may have a member of its own that is named `constructor`.
    const prototype = Reflect.getPrototypeOf(object);
    const rules = prototype ? rulesOfClass(prototype.constructor, this.facts.options.groups) : [];
    for (const name of new Set(rules.map((rule) => rule.propertyName))) {
      const own = rules.filter((rule) => rule.propertyName === name);
      const subject = { object, value: object[name] };
      if (!meetsConditions(own, object, subject.value)) continue;
      for (const rule of own) yield checksOf(rule, subject, `${path}/${name}`);
      const nesting = own.find(isNesting);
      if (nesting) yield this.#nested(nesting, subject, `${path}/${name}`);
    }
  }

  /** The checks of `@ValidateNested()` for a value that has no view, such as JSON. */
  *#nested(rule: Rule, { object, value }: Subject, path: string): Walk {
    const items = itemsOf(value);
    if (items) {
      for (const [step, item] of items) {
        const itemPath = this.facts.paths?.get(item) ?? `${path}/${step}`;
        yield this.#nested(rule, { object, value: item }, itemPath);
      }
    } else if (isReadObject(value)) {
      yield this.#instance(value, path);
    } else if (value !== undefined && !isObject(value)) {
      yield failedCheck(rule, { object, value }, path);
    }
  }
}

function rightItems(collection: unknown): unknown[] {
  return itemsOf(collection)!
    .map(([, item]) => item)
    .filter((item) => !hasWrongItem(item));
}

/** Whether a field has `@ValidateNested()` in any group. */
function declaresNesting(node: ViewNode, { field }: FieldRules): boolean {
  const { ofView, ofDomain } = fieldRulesOf(node).find((it) => it.field === field)!;
  return ofView.some(isNesting) || ofDomain.some(isNesting);
}

/** Every call of a rule that a body needs, in the order of its fields. */
export function* bodyChecks(type: ValueType, body: object, facts: BodyFacts): Generator<Check> {
  const open = [new BodyWalker(facts).value(type, body, '', true)];
  while (open.length > 0) {
    let next: IteratorResult<Check | Walk, void>;
    try {
      next = open.at(-1)!.next();
    } catch (error) {
      // A `@ValidateIf()` threw, which ends the walk of its field. `runChecks` decides whether the
      // other fields are still checked.
      yield thrownCheck(error);
      continue;
    }
    if (next.done) open.pop();
    else if ('passes' in next.value) yield next.value;
    else open.push(next.value);
  }
}
