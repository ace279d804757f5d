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

/**
 * The composed views, by their first base. The same call returns the same class, so that an inline
 * view is analysed only once.
 */
const composed = new WeakMap<AbstractClass, AbstractClass[]>();

/** The classes that `oneOf()` has made, by their first branch, for the same reason. */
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
 * Makes a view with only the named fields of another view.
 *
 * Used inline, it needs no registration. If you extend it, register your class with the other
 * view's domain class, which has the key.
 *
 * @example
 * ```ts
 * abstract class PostTitle extends PickView(PostRow, ['title']) {}
 *
 * DtoKitModule.forFeature([{ provide: PostTitle, useClass: Post }]);
 * ```
 */
export function PickView<T extends object, K extends keyof T & string>(
  view: AbstractClass<T>,
  names: readonly K[],
): abstract new () => Pick<T, K> {
  return select('Pick', view, names);
}

/**
 * Makes a view with all but the named fields of another view. A name that is not a field is an
 * error. Nested views are not changed: omitting `title` here does not omit it further down.
 *
 * Used inline, it needs no registration. If you extend it, register your class with the other
 * view's domain class, which has the key.
 *
 * @example
 * ```ts
 * abstract class UntitledPost extends OmitView(PostRow, ['title']) {}
 *
 * DtoKitModule.forFeature([{ provide: UntitledPost, useClass: Post }]);
 * ```
 */
export function OmitView<T extends object, K extends keyof T & string>(
  view: AbstractClass<T>,
  names: readonly K[],
): abstract new () => Omit<T, K> {
  return select('Omit', view, names);
}

/**
 * Makes a view with the fields of all the given views. If two of them have a field of the same
 * name, the later view wins.
 *
 * Used inline, it needs no registration, provided that the views have the same domain class.
 *
 * @example
 * ```ts
 * abstract class PostBody {
 *   @Field(String) readonly body!: string;
 * }
 *
 * abstract class PostDetail extends IntersectionView(PostRow, PostBody) {}
 * ```
 */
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
 * Makes a view for objects of mixed classes. Each object is written through one of `views`, called
 * its branch. Use the result wherever a view is accepted, except as a key or as a branch of another
 * `oneOf()`. Register the branches, not the result.
 *
 * Branches may share a domain class, as with one table for all kinds. A field of this type is sent
 * in full, even from one of its own branches, unless it has `follow: 'keys'`. If a branch is
 * defined later, write `() => oneOf(...)`.
 *
 * @param property The property that names an object's branch. It is written first in the JSON. If
 * it is `undefined` or `null` on an object, the object's class decides. Its value is a string,
 * unless each branch declares it as a `Number`, `Boolean` or enum field.
 * @param views The view for each value of that property.
 *
 * @example
 * ```ts
 * class Photo {
 *   @Key(Number) id!: number;
 *   @Field(Number) width!: number;
 * }
 *
 * class Video {
 *   @Key(Number) id!: number;
 *   @Field(Number) seconds!: number;
 * }
 *
 * abstract class Album {
 *   @Field([oneOf('kind', { photo: Photo, video: Video })])
 *   readonly media!: (Photo | Video)[];
 * }
 * ```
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
