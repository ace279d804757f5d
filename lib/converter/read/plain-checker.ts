import { inputError, type DtoIssue } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { MAX_ISSUES, Mismatch, mismatch, tooDeep, within } from '../../support/mismatch.js';
import {
  isKeyed,
  perNode,
  type Choice,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';
import { readCollection } from '../../model/leaves/collections.js';
import type { Scalar } from '../../model/leaves/scalars.js';
import { unknownBranch } from '../../model/forms/branches.js';
import type { BodyMode } from '../options.js';
import type { Draft } from './draft.js';

export interface CheckRules {
  readonly partial: boolean;
  /** Whether the keys that a view does not name may be absent. */
  readonly allowsMissingKeys: boolean;
  /** Whether a property that is not in the view is an error. */
  readonly strict: boolean;
  readonly maxDepth: number;
}

/** How the body of a request is checked. */
export interface BodyCheck {
  readonly mode?: BodyMode;
  /**
   * Collects the issues, instead of throwing them. In the result, each wrong value is a `Mismatch`.
   */
  readonly issues: DtoIssue[];
  /** Replaces the leaf type's `read`. */
  readonly readLeaf?: (scalar: Scalar, json: unknown, depth: number) => unknown;
}

const namesOf = perNode(({ fields, tag }) => {
  const members = tag ? [tag, ...fields] : fields;
  return new Set(['$keyOnly', '$magic', ...members.map(({ name }) => name)]);
});

/** Returns the properties whose names do not exactly match a field of the view. */
function unknownNamesOf(node: ViewNode, json: UnknownRecord): string[] {
  const names = namesOf(node);
  return Object.keys(json).filter((name) => !names.has(name));
}

function equalIgnoringCase(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** Returns the names in an object that match a field, ignoring case. More than one is an error. */
export function spellingsOf(node: ViewNode, json: UnknownRecord, name: string): string[] {
  if (json[name] !== undefined) return [name];
  return unknownNamesOf(node, json).filter((unknownName) => equalIgnoringCase(unknownName, name));
}

/** Whether an unknown property is an error, or may be a field's name in another letter case. */
export function hasRelevantUnknownName(
  node: ViewNode,
  json: UnknownRecord,
  strict: boolean,
): boolean {
  return unknownNamesOf(node, json).some(
    (unknownName) => strict || node.fields.some(({ name }) => equalIgnoringCase(unknownName, name)),
  );
}

/** Whether the input may lack a field. */
export function mayLack(node: ViewNode, field: FieldModel, rules: CheckRules): boolean {
  if (!field.required || !field.assigned) return true;
  if (node.keysOnly) return false;
  return rules.partial || (rules.allowsMissingKeys && !field.named);
}

/** Reads the member with this name, ignoring case. */
function memberOf(json: UnknownRecord, name: string): unknown {
  if (json[name] !== undefined) return json[name];
  const matches = Object.keys(json).filter((it) => equalIgnoringCase(it, name));
  if (matches.length > 1) {
    throw within(new Mismatch('one spelling', matches.slice(0, 2).join(' and ')), name);
  }
  return matches.length > 0 ? json[matches[0]] : undefined;
}

function branchIn(choice: Choice, json: UnknownRecord): ViewNode {
  const value = memberOf(json, choice.property);
  const branch = choice.branches.find(({ tag }) => tag.json === value);
  if (!branch) throw unknownBranch(choice, value);
  return branch;
}

/**
 * Whether an object has its whole key and no other field. In a body with a `mode`, that counts as a
 * stub.
 */
function isReference(node: ViewNode, json: UnknownRecord): boolean {
  const isSent = (field: FieldModel): boolean => memberOf(json, field.name) !== undefined;
  const fields = node.fields.filter((field) => field.assigned);
  return isKeyed(node) && fields.every((field) => isSent(field) === field.isKey);
}

/**
 * The plain checker, which the tuned readers must match. It accepts any formatting, and throws one
 * error that lists every problem.
 */
export function checkPlainly(
  type: ValueType,
  input: unknown,
  name: string,
  rules: CheckRules,
  body?: BodyCheck,
): unknown {
  const { mode, issues = [], readLeaf } = body ?? {};
  const path: (string | number)[] = [];
  const rootDepth = type.kind === 'list' ? rules.maxDepth - 1 : rules.maxDepth;

  /**
   * Runs one check. A failure is recorded rather than thrown, so that the other checks still run.
   */
  function attempt(step: string | number | undefined, check: () => unknown): unknown {
    if (issues.length >= MAX_ISSUES) return undefined;
    const length = path.length;
    if (step !== undefined) path.push(step);
    try {
      return check();
    } catch (error) {
      const wrong = within(error, ...path);
      issues.push(wrong.toIssue());
      return wrong;
    } finally {
      path.length = length;
    }
  }

  function checkValue(type: ValueType, json: unknown, depth: number): unknown {
    if (type.kind === 'scalar') {
      return readLeaf ? readLeaf(type.scalar, json, depth) : type.scalar.read(json, depth);
    }
    if (type.kind === 'view') return checkView(type.node, json, depth);
    return readCollection(type.kind, json, depth, (item, step) =>
      attempt(step, () => checkValue(type.of, item, depth - 1)),
    );
  }

  /** Returns the node for an object of the input: the full view, or its stub. */
  function formOf(node: ViewNode, json: UnknownRecord, isBodyRoot: boolean): ViewNode {
    const mayBeStub = isKeyed(node) && !isBodyRoot;
    const mark = json.$keyOnly;
    if (mark === true && mayBeStub) return node.stub;
    if (mark !== undefined && mark !== false) {
      attempt('$keyOnly', () => mismatch(mayBeStub ? 'a boolean' : 'no stub here', mark));
    }
    return mode && mayBeStub && isReference(node, json) ? node.stub : node;
  }

  function checkView(declared: ViewNode, json: unknown, depth: number): Draft {
    if (!isObject(json)) mismatch('an object', json);
    if (depth < 1) tooDeep();
    if (declared.choice) return checkView(branchIn(declared.choice, json), json, depth);
    const isBodyRoot = mode !== undefined && depth === rootDepth;
    const node = formOf(declared, json, isBodyRoot);
    let unknownNames = unknownNamesOf(node, json);

    function otherSpelling(name: string): unknown {
      const matches = unknownNames.filter((unknownName) => equalIgnoringCase(unknownName, name));
      unknownNames = unknownNames.filter((unknownName) => !matches.includes(unknownName));
      if (matches.length > 1) throw new Mismatch('one spelling', matches.slice(0, 2).join(' and '));
      return matches.length ? (json as UnknownRecord)[matches[0]] : undefined;
    }

    /** A new entity has no key yet, and a patch has only what changes. */
    function bodyMayLack(field: FieldModel): boolean {
      if (!mode || node.keysOnly) return false;
      return field.isKey || (isBodyRoot && mode === 'patch');
    }

    function checkField(field: FieldModel): unknown {
      let value = (json as UnknownRecord)[field.name];
      if (value === undefined && unknownNames.length) value = otherSpelling(field.name);
      if (!field.assigned || (isBodyRoot && field.isKey)) return undefined;
      if (value === undefined && (mayLack(node, field, rules) || bodyMayLack(field))) {
        return undefined;
      }
      return value === null && field.nullable ? null : checkValue(field.type, value, depth - 1);
    }

    const values = node.fields.map((field) => attempt(field.name, () => checkField(field)));
    // The tag was read earlier. If its letter case differs, it must not count as unknown.
    if (node.tag && json[node.tag.name] === undefined) otherSpelling(node.tag.name);
    if (rules.strict) {
      for (const unknownName of unknownNames) {
        attempt(unknownName, () => mismatch('no such field', json[unknownName]));
      }
    }
    return [node, ...values];
  }

  const result = attempt(undefined, () => checkValue(type, input, rules.maxDepth));
  if (issues.length > 0 && !body) throw inputError(name, ...issues);
  return result;
}
