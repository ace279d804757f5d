import { readCollection } from '../../../model/leaves/collections.js';
import {
  isKeyed,
  perNode,
  type Choice,
  type ValueType,
  type ViewNode,
} from '../../../model/views/view-tree.js';
import { isObject } from '../../../support/json.js';
import { hasRelevantUnknownName, type CheckRules } from '../plain-checker.js';
import { allowAbsence, emptyDraft, giveUp } from './shared.js';

/**
 * Turns parsed JSON into a draft. Names must match exactly. `depth` is the number of levels left.
 */
export type Check = (json: unknown, depth: number, rules: CheckRules) => unknown;

export function valueChecker(type: ValueType): Check {
  if (type.kind === 'scalar') return (json, depth) => type.scalar.read(json, depth);
  if (type.kind === 'view') return viewChecker(type.node);
  const checkItem = valueChecker(type.of);
  return (json, depth, rules) =>
    readCollection(type.kind, json, depth, (item) => checkItem(item, depth - 1, rules));
}

function choiceChecker({ property, branches }: Choice): Check {
  const byTag = new Map<unknown, ViewNode>(branches.map((branch) => [branch.tag.json, branch]));
  return (json, depth, rules) => {
    const branch = isObject(json) ? byTag.get(json[property]) : undefined;
    return viewChecker(branch ?? giveUp())(json, depth, rules);
  };
}

export const viewChecker: (node: ViewNode) => Check = perNode((node) => {
  if (node.choice) return choiceChecker(node.choice);
  const { fields } = node;
  const empty = emptyDraft(node);
  // These are made on first use, since a view may nest itself.
  let checks: Check[] | undefined;
  let checkStub: Check | undefined;

  return (json, depth, rules) => {
    if (!isObject(json) || depth < 1) giveUp();
    const mark = json.$keyOnly;
    if (mark !== undefined && (mark !== true || !isKeyed(node))) giveUp();
    if (mark && !node.keysOnly) {
      checkStub ??= viewChecker(node.stub);
      return checkStub(json, depth, rules);
    }
    checks ??= fields.map((field) => valueChecker(field.type));
    const draft = empty.slice();
    let mayHaveUnknownNames = rules.strict;
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at];
      const value = json[field.name];
      if (value === undefined) {
        allowAbsence(node, field, rules);
        mayHaveUnknownNames = true;
      } else if (field.assigned) {
        draft[at + 1] =
          value === null && field.nullable ? null : checks[at](value, depth - 1, rules);
      }
    }
    if (mayHaveUnknownNames && hasRelevantUnknownName(node, json, rules.strict)) giveUp();
    return draft;
  };
});
