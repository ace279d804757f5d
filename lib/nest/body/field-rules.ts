import { basesOf, declarationsOf, type AbstractClass } from '../../model/views/metadata.js';
import { perNode, type FieldModel, type ViewNode } from '../../model/views/view-tree.js';
import { rulesOfClass, type Groups, type Rule } from './rule-metadata.js';

/** A field that a body can set, with its class-validator rules. */
export interface FieldRules {
  readonly field: FieldModel;
  readonly ofView: readonly Rule[];
  readonly ofDomain: readonly Rule[];
}

/**
 * The views that `PickView()` or a similar function made this view from, or made one of its parents
 * from.
 */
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

/**
 * The views whose decorators apply to one field: the view itself, and those that it was composed
 * from.
 */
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

/** Remembers what was derived from a view under each choice of groups. */
export function perNodeAndGroups<T>(
  derive: (node: ViewNode, groups: Groups) => T,
): (node: ViewNode, groups?: Groups) => T {
  const known = perNode(() => new Map<string, T>());
  return (node, groups) => {
    const byGroups = known(node);
    const key = JSON.stringify(groups ?? []);
    if (!byGroups.has(key)) byGroups.set(key, derive(node, groups));
    return byGroups.get(key)!;
  };
}

/** The fields of a view that a body can set, with their rules in the given groups. */
export const fieldRulesOf = perNodeAndGroups(findRules);
