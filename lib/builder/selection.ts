// Works out what a view needs from storage. `needsOf` is the only place that interprets a field's
// `needs`. The ORM sources, `DtoBuilder.selection()` and `stored-fields.ts` all build on it.
import { branchesOf } from '../model/forms/branches.js';
import type { FieldModel, Tag, ViewNode } from '../model/views/view-tree.js';
import { DtoKitError } from '../support/errors.js';

/** The stored properties that a view reads. `DtoBuilder.selection()` returns it. */
export interface Selection {
  /** The properties to select as they are: leaves, keys, and the `needs` of computed fields. */
  readonly properties: readonly string[];
  /** The properties of the key. A key that is itself a view is also in `nested`. */
  readonly keys: readonly string[];
  /** Relations and embedded objects, by property. */
  readonly nested: Readonly<Record<string, NestedSelection>>;
  /**
   * The collection that each `count` field counts, by the field's name. Absent if there are none.
   */
  readonly counts?: Readonly<Record<string, string>>;
}

/** The selection for a relation or an embedded object. */
export interface NestedSelection extends Selection {
  /** Whether the view declares a list, a set or a map. */
  readonly many: boolean;
  /**
   * Whether the same view also occurs higher up, so that only the data limits the depth. `nested`
   * is then empty.
   */
  readonly repeats: boolean;
}

/** Everything that reads one object: its views, and the computed fields of its parents. */
export interface Readers {
  readonly nodes: readonly ViewNode[];
  readonly paths: readonly NeededPath[];
}

/** The part of a `needs` entry that applies to this object, such as `name` of `author.name`. */
export interface NeededPath {
  readonly steps: readonly string[];
  readonly askedBy: string;
}

/** One stored property, and what is read of it. */
export interface Need {
  readonly property: string;
  /**
   * The field's name. With `@ActualProperty`, the ORM may know the property by this name instead.
   */
  readonly alias?: string;
  /** For messages, such as `PostRow.title`. */
  readonly askedBy: string;
  readonly optional: boolean;
  readonly isKey: boolean;
  readonly many: boolean;
  /** Whether the whole value is read, even if it is a relation or an embedded object. */
  readonly whole: boolean;
  readonly below: Readers;
  /** On a `count` field: the collection to count. `property` is then the name for the number. */
  readonly count?: string;
}

export const NO_READERS: Readers = { nodes: [], paths: [] };

export function readersOf(node: ViewNode): Readers {
  return { nodes: branchesOf(node), paths: [] };
}

/** Returns a string that is equal for readers of the same views and paths. */
export function readersId({ nodes, paths }: Readers): string {
  const names = [...nodes.map(({ id }) => id), ...paths.map(({ steps }) => `.${steps.join('.')}`)];
  return [...new Set(names)].sort().join();
}

export function isRead({ nodes, paths }: Readers): boolean {
  return nodes.length > 0 || paths.length > 0;
}

/**
 * Whether a getter or `compute` gets the object, and so might read more than its `needs` declare.
 */
export function runsCode({ nodes }: Readers): boolean {
  return nodes.some(
    ({ fields, tag }) => tag?.assigned === false || fields.some((it) => it.computed && !it.count),
  );
}

function pathNeed({ steps, askedBy }: NeededPath): Need {
  const [property, ...rest] = steps;
  const whole = rest.length === 0;
  const below = whole ? NO_READERS : { nodes: [], paths: [{ steps: rest, askedBy }] };
  return { property, askedBy, optional: false, isKey: false, many: false, whole, below };
}

function fieldNeeds(node: ViewNode, field: FieldModel): Need[] {
  const askedBy = `${node.name}.${field.name}`;
  if (field.count) {
    const need = pathNeed({ steps: [field.name], askedBy });
    return [{ ...need, optional: field.optional, count: field.count }];
  }
  if (field.computed) {
    return (field.needs ?? []).map((path) => pathNeed({ steps: path.split('.'), askedBy }));
  }
  const need = {
    property: field.stored,
    alias: field.name,
    askedBy,
    optional: field.optional,
    isKey: field.isKey,
    many: 'of' in field.type,
    whole: !field.node,
    below: field.node ? readersOf(field.node) : NO_READERS,
  };
  return [need];
}

/** The tag is optional, since an object's class can also decide its branch. */
function tagNeed({ parent, name, stored }: Tag): Need {
  const need = pathNeed({ steps: [stored], askedBy: parent.name });
  return { ...need, alias: name, optional: true };
}

function nodeNeeds(node: ViewNode): Need[] {
  const ofTag = node.tag?.assigned ? [tagNeed(node.tag)] : [];
  return [...ofTag, ...node.fields.flatMap((field) => fieldNeeds(node, field))];
}

export function countedTwice(name: string, first: string, second: string): DtoKitError {
  const message = `${name} counts ${first} in one view and ${second} in another. Rename one of the two fields.`;
  return new DtoKitError('INVALID_MODEL', message);
}

/**
 * Throws if two fields of the same name, as in two branches of a `oneOf()`, disagree on what they
 * count. One property cannot hold both values.
 */
function checkSameCount(a: Need, b: Need): void {
  const isField = ({ count, alias }: Need): boolean => count !== undefined || alias !== undefined;
  if (a.count === b.count || !isField(a) || !isField(b)) return;
  if (a.count && b.count) throw countedTwice(a.askedBy, a.count, b.count);
  const message = `${a.askedBy} and ${b.askedBy} are read from the same rows, but only one of them is a count. Rename one of the two fields.`;
  throw new DtoKitError('INVALID_MODEL', message);
}

function merge(a: Need, b: Need): Need {
  checkSameCount(a, b);
  return {
    ...a,
    alias: a.alias ?? b.alias,
    count: a.count ?? b.count,
    optional: a.optional && b.optional,
    isKey: a.isKey || b.isKey,
    many: a.many || b.many,
    whole: a.whole || b.whole,
    below: {
      nodes: [...new Set([...a.below.nodes, ...b.below.nodes])],
      paths: [...a.below.paths, ...b.below.paths],
    },
  };
}

/** Returns what the readers need from one object, with each property listed once. */
export function needsOf({ nodes, paths }: Readers): Need[] {
  const needs = new Map<string, Need>();
  for (const need of [...nodes.flatMap(nodeNeeds), ...paths.map(pathNeed)]) {
    const earlier = needs.get(need.property);
    needs.set(need.property, earlier ? merge(earlier, need) : need);
  }
  return [...needs.values()];
}

function select(readers: Readers, above: readonly string[]): Selection {
  const needs = needsOf(readers);
  const id = readersId(readers);
  const trail = [...above, id];
  const edges = above.includes(id) ? [] : needs.filter((need) => isRead(need.below));
  const nested = edges.map(({ property, many, below }): [string, NestedSelection] => {
    const repeats = trail.includes(readersId(below));
    return [property, { ...select(below, trail), many, repeats }];
  });
  const counts = needs.flatMap(({ property, count }) =>
    count ? [[property, count] as const] : [],
  );
  return {
    properties: needs.filter((need) => need.whole && !need.count).map((need) => need.property),
    keys: needs.filter((need) => need.isKey).map((need) => need.property),
    nested: Object.fromEntries(nested),
    ...(counts.length > 0 && { counts: Object.fromEntries(counts) }),
  };
}

export function selectionOf(node: ViewNode): Selection {
  return select(readersOf(node), []);
}
