import { checkArgument } from '../../support/errors.js';
import {
  basesOf,
  choiceOf,
  declarationsOf,
  defineMetadata,
  isReserved,
  type AbstractClass,
} from './metadata.js';

/** The intersection of the instance types of several views. */
export type AllOf<Views> = Views extends readonly [AbstractClass<infer T>, ...infer Rest]
  ? T & AllOf<Rest>
  : unknown;

/** By first base. The same call gives the same class, so an inline view is analysed only once. */
const composed = new WeakMap<AbstractClass, AbstractClass[]>();

/** The same, for `oneOf()`. */
const choices = new WeakMap<AbstractClass, AbstractClass[]>();

export function namedClass(name: string): AbstractClass {
  return Object.defineProperty(class {}, 'name', { value: name });
}

function hasSameItems(a: Iterable<unknown>, b: Iterable<unknown>): boolean {
  const others = [...b];
  const items = [...a];
  return items.length === others.length && items.every((item, at) => item === others[at]);
}

function compose<T>(
  name: string,
  bases: readonly AbstractClass[],
  keep: (field: string) => boolean,
): abstract new () => T {
  const declarations = bases.flatMap((base) => [...declarationsOf(base, 'fields')]);
  const fields = new Map(declarations.filter(([field]) => keep(field)));
  const isSame = (view: AbstractClass): boolean =>
    view.name === name &&
    hasSameItems(basesOf(view)!, bases) &&
    hasSameItems(declarationsOf(view, 'fields').keys(), fields.keys());

  const known = composed.get(bases[0]) ?? [];
  let view = known.find(isSame);
  if (!view) {
    view = namedClass(name);
    defineMetadata(view, { bases, fields });
    composed.set(bases[0], [...known, view]);
  }
  return view as abstract new () => T;
}

function select<T>(
  verb: 'Pick' | 'Omit',
  view: AbstractClass,
  names: readonly string[],
): abstract new () => T {
  const fields = declarationsOf(view, 'fields');
  // A misspelt name in OmitView would send the field that it meant to hide.
  for (const name of names) {
    checkArgument(fields.has(name), `A name in ${verb}View`, `a field of ${view.name}`, name);
  }
  const keep = (field: string): boolean => names.includes(field) === (verb === 'Pick');
  return compose([view.name, verb, ...names].join('_'), [view], keep);
}

/**
 * A view with only the named fields of another. Register a class that extends it with the other
 * view's domain class, which has the key.
 *
 * @example
 * ```ts
 * abstract class GenreName extends PickView(Genre, ['name']) {}
 * DtoKitModule.forRoot({ views: [Genre, { provide: GenreName, useClass: Genre }] });
 * ```
 */
export function PickView<T extends object, K extends keyof T & string>(
  view: AbstractClass<T>,
  names: readonly K[],
): abstract new () => Pick<T, K> {
  return select('Pick', view, names);
}

/** A view with all but the named fields of another. */
export function OmitView<T extends object, K extends keyof T & string>(
  view: AbstractClass<T>,
  names: readonly K[],
): abstract new () => Omit<T, K> {
  return select('Omit', view, names);
}

/** A view with the fields of all the given ones. Where names clash, the last view wins. */
export function IntersectionView<Views extends readonly AbstractClass[]>(
  ...views: Views
): abstract new () => AllOf<Views> {
  return compose(views.map((view) => view.name).join('_And_'), views, () => true);
}

/** The union of the instance types of a `oneOf()`'s views. */
export type AnyOf<Views> = {
  [Label in keyof Views]: Views[Label] extends AbstractClass<infer T> ? T : never;
}[keyof Views];

/**
 * A view whose objects are each of one of several views. It stands wherever a view does, and needs
 * no registration. `property` tells the branch; where a source lacks it, its class does.
 */
export function oneOf<Views extends Readonly<Record<string, AbstractClass>>>(
  property: string,
  views: Views,
): abstract new () => AnyOf<Views> {
  const isName = typeof property === 'string' && property !== '' && !isReserved(property);
  checkArgument(isName, 'The property of oneOf()', 'a name that a field could have', property);
  const byLabel = new Map(Object.entries(views ?? {}));
  checkArgument(byLabel.size > 0, 'The views of oneOf()', 'an object with a view or more', views);
  for (const [label, view] of byLabel) {
    const isView = typeof view === 'function' && view.prototype && !choiceOf(view);
    const expected = 'one view (for a circular import, write () => oneOf(...))';
    checkArgument(isView, `The branch ${label} of oneOf()`, expected, view);
  }

  const branches = [...byLabel.values()];
  const known = choices.get(branches[0]) ?? [];
  let union = known.find((other) => {
    const choice = choiceOf(other)!;
    return (
      choice.property === property && hasSameItems([...choice.views].flat(), [...byLabel].flat())
    );
  });
  if (!union) {
    union = namedClass(branches.map((view) => view.name).join('_Or_'));
    defineMetadata(union, { choice: { property, views: byLabel } });
    choices.set(branches[0], [...known, union]);
  }
  return union as abstract new () => AnyOf<Views>;
}
