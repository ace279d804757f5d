import { branchesOf } from '../../model/forms/branches.js';
import { DECIMAL_LIMIT } from '../../model/leaves/instances/primitive-form.js';
import { nodeUnder, type ValueType } from '../../model/views/view-tree.js';
import { describe, listError, type DtoIssue, type DtoKitError } from '../../support/errors.js';
import { MAX_ISSUES } from '../../support/mismatch.js';
import type { Breach } from './rule-runner.js';

/** An issue of a body, which always has a message. */
export type BodyIssue = Required<DtoIssue>;

/** How a message ends, where `must be` and the issue's `expected` would not read well. */
const WORDINGS: [expected: string, ending: string][] = [
  ['a finite number', 'must be a number'],
  ['a boolean', 'must be true or false'],
  ['an integer as decimal text', 'must be a whole number'],
  ['an array', 'must be a list'],
  [DECIMAL_LIMIT, 'must be a decimal number'],
  ['no such field', 'is not allowed'],
  ['no stub here', 'is not allowed'],
  ['one spelling', 'must be sent only once'],
  ['nesting within maxDepth', 'is nested too deeply'],
  ['a value', 'is not valid'],
  ['what toJSON gives', 'is not valid'],
];

/** What `describe` returns for an input that was left empty. */
const EMPTY = ['nothing', 'null', '""'];

function typeBelow(type: ValueType | undefined, step: string): ValueType | undefined {
  if (type?.kind !== 'view') return type && 'of' in type ? type.of : undefined;
  const fields = branchesOf(type.node).flatMap((branch) => branch.fields);
  return fields.find(({ name }) => name === step)?.type;
}

/** What a message calls the value at a path (`name`, or `item 2 of tags`), and that value's type. */
function placeAt(
  root: ValueType,
  path: string,
  rootLabel: string,
): { label: string; type: ValueType | undefined } {
  let label = rootLabel;
  let type: ValueType | undefined = root;
  for (const step of path.split('/').filter(Boolean)) {
    // A field's name or a map's key may be a number too.
    const isIndex = /^\d+$/.test(step) && type?.kind !== 'view' && type?.kind !== 'map';
    label = isIndex ? `item ${Number(step) + 1} of ${label}` : step;
    type = typeBelow(type, step);
  }
  return { label, type };
}

function typeMessage({ expected, found }: DtoIssue, label: string): string {
  const wording = WORDINGS.find(([start]) => expected.startsWith(start))?.[1];
  if (wording !== 'is not allowed' && EMPTY.includes(found)) {
    return found === 'nothing' ? `${label} is required` : `${label} must not be empty`;
  }
  return `${label} ${wording ?? `must be ${expected}`}`;
}

function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}/`);
}

/**
 * Lists a body's issues: first wrong types, then broken rules, and then the schema's issues. A
 * value of the wrong type gets only one issue. If a rule such as `@IsInt()` failed on it too, that
 * rule's message is used.
 */
export function joinIssues(
  wrongTypes: readonly DtoIssue[],
  breaches: readonly Breach[],
  ofSchema: readonly BodyIssue[],
): DtoIssue[] {
  const hasRightType = ({ path }: { path: string }): boolean =>
    !wrongTypes.some((wrong) => isWithin(path, wrong.path));
  const ofTypes = wrongTypes.map((issue) => ({
    ...issue,
    message: breaches.find(({ path }) => path === issue.path)?.message,
  }));
  // The value is left out, since it may be a password on its way to a log.
  const ofRules = breaches.filter(hasRightType).map(({ path, rule, message }) => ({
    path,
    expected: rule === 'nestedValidation' ? 'an object or a list' : message,
    found: `a value that fails ${rule}`,
    message,
  }));
  return [...ofTypes, ...ofRules, ...ofSchema.filter(hasRightType)];
}

/** The error for a body's issues. With `from`, the paths still start at the whole body. */
export function bodyError(
  root: ValueType,
  found: readonly DtoIssue[],
  from: string | undefined,
  isForm: boolean,
): DtoKitError {
  function messageOf(issue: DtoIssue): string {
    const { label, type } = placeAt(root, issue.path, from ?? 'the body');
    if (isForm && type?.kind === 'map' && issue.found === describe([])) {
      return `${label} must have keys. The form's parser drops a number in brackets, so write ${label}.5 and not ${label}[5]`;
    }
    return typeMessage(issue, label);
  }
  const issues = found.slice(0, MAX_ISSUES).map((issue) => {
    const below = issue.path === '/' ? '' : issue.path;
    const path = from === undefined ? issue.path : `/${from}${below}`;
    return { ...issue, path, message: issue.message ?? messageOf(issue) };
  });
  const lines = issues.map(({ path, message }) => `${path}: ${message}`);
  return listError('INVALID_INPUT', `Cannot read ${nodeUnder(root)!.name}`, lines, { issues });
}
