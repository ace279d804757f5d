import { branchesOf } from '../../model/forms/branches.js';
import { isObject } from '../../support/json.js';
import { basesOf, declarationsOf, type AbstractClass } from '../../model/views/metadata.js';
import {
  nodesBelow,
  perNode,
  type FieldModel,
  type ViewNode,
} from '../../model/views/view-tree.js';
import { isCondition, rulesOfClass, type Groups, type Rule } from './rule-metadata.js';

/** A field that a body can set, with its class-validator rules. */
export interface FieldRules {
  readonly field: FieldModel;
  readonly ofView: readonly Rule[];
  readonly ofDomain: readonly Rule[];
}

/** The views that a view was composed from by `PickView` and its kind, also if it extends such a view. */
function composedFrom(view: AbstractClass | null, name: string): AbstractClass[] {
  if (!view) return [];
  const bases = basesOf(view);
  if (!bases) return composedFrom(Object.getPrototypeOf(view) as AbstractClass | null, name);
  const isKept = declarationsOf(view, 'fields').has(name);
  // The decorators of a field that was left out do not apply to a later field of its name.
  return bases
    .filter((base) => isKept || !declarationsOf(base, 'fields').has(name))
    .flatMap((base) => viewsBehind(base, name));
}

/** A view, and the views from which it has the decorators of one field. */
export function viewsBehind(view: AbstractClass, name: string): AbstractClass[] {
  return [view, ...composedFrom(view, name)];
}

function findRules({ view, domain, fields }: ViewNode, groups: Groups): FieldRules[] {
  return fields
    .filter((field) => !field.computed)
    .map((field) => {
      const rulesIn = (type: AbstractClass): Rule[] =>
        rulesOfClass(type, groups).filter(
          ({ propertyName }) => propertyName === field.name || propertyName === field.stored,
        );
      const ofView = [...new Set(viewsBehind(view, field.name).flatMap(rulesIn))];
      const ofDomain = rulesIn(domain).filter((rule) => !ofView.includes(rule));
      return { field, ofView, ofDomain };
    });
}

const knownRules = perNode(() => new Map<string, FieldRules[]>());

/** The fields of a view that a body can set, with their rules in the given groups. */
export function fieldRulesOf(node: ViewNode, groups?: Groups): FieldRules[] {
  const byGroups = knownRules(node);
  const key = JSON.stringify(groups ?? []);
  if (!byGroups.has(key)) byGroups.set(key, findRules(node, groups));
  return byGroups.get(key)!;
}

/** The rules of the class of value objects in a declared type, under any lists, sets and maps. */
function rulesOfLeaf(type: unknown): readonly Rule[] {
  if (Array.isArray(type)) return rulesOfLeaf(type[0]);
  if (isObject(type)) return rulesOfLeaf(type.of);
  return typeof type === 'function' ? rulesOfClass(type) : [];
}

function hasRules({ field, ofView, ofDomain }: FieldRules): boolean {
  const ofLeaf = field.node ? [] : rulesOfLeaf(field.nominalType);
  return [...ofView, ...ofDomain, ...ofLeaf].some((rule) => !isCondition(rule));
}

/** The fields of a view that have rules, at any depth, such as `UserInput.email`. */
export function fieldsWithRules(root: ViewNode): string[] {
  const nodes = [...branchesOf(root), ...nodesBelow(root)];
  const names = nodes.flatMap((node) =>
    fieldRulesOf(node)
      .filter(hasRules)
      .map(({ field }) => `${node.name}.${field.name}`),
  );
  return [...new Set(names)];
}
