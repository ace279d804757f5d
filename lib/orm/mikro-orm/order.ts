import { checkArgument } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { orderTerm, type Column, type Order, type OrderTerm } from '../keyset/order.js';
import { COUNT } from '../plan/count-order.js';
import type { Database } from '../source/databases.js';
import { keysetOf, keyTerms, sortPath, unknownOrder } from '../source/sorting.js';
import { orderSuffixes } from '../source/sql.js';
import type { Fragments } from './fragments.js';
import { holdsForeignKey, type MikroModel } from './model.js';
import type { Support } from './support.js';
import type { EntityProperty, Fragment } from './types.js';

interface Term extends OrderTerm {
  /**
   * Raw SQL to sort by. `property` is then the path of the relation that it is nested in, if any.
   */
  readonly fragment?: Fragment;
  /**
   * A collection to sort by the size of. `property` is then the path of the relation that has it,
   * if any.
   */
  readonly count?: readonly [model: MikroModel, path: string];
}

/**
 * The names in a path into a JSON column become part of the SQL, so only plain ones are allowed.
 */
const JSON_PATH = /^(\.[\p{L}\p{N}_-]+)+$/u;

function isJson({ object, customType, columnTypes }: EntityProperty): boolean {
  return !!object || /json/i.test(`${customType?.constructor.name} ${columnTypes?.[0]}`);
}

/** Whether a path ends at something that `find` can sort by. It may lead through any relation. */
function isSortable(model: MikroModel, path: string): boolean {
  const own = model.properties.get(path);
  if (own) return model.columns.includes(path) || model.relations.get(path)?.many === false;
  for (const [name, property] of model.properties) {
    if (!path.startsWith(`${name}.`)) continue;
    const relation = model.relations.get(name);
    if (relation) return isSortable(relation.target(), path.slice(name.length + 1));
    const isJsonColumn = model.columns.includes(name) && isJson(property);
    if (isJsonColumn) return JSON_PATH.test(path.slice(name.length));
  }
  return false;
}

function leadsToRelation(model: MikroModel, path: string): boolean {
  return [...model.relations].some(
    ([name, { target }]) =>
      name === path ||
      (path.startsWith(`${name}.`) && leadsToRelation(target(), path.slice(name.length + 1))),
  );
}

function passesCollection(model: MikroModel, path: string): boolean {
  return [...model.relations].some(
    ([name, { many, target }]) =>
      `${path}.`.startsWith(`${name}.`) &&
      (many || passesCollection(target(), path.slice(name.length + 1))),
  );
}

function countTerm(root: MikroModel, term: OrderTerm): Term {
  const { relations, model, property } = sortPath(root, term.property.slice(0, -COUNT.length - 1));
  if (!model.relations.get(property)?.many) throw unknownOrder(root, term.property);
  const above = relations.map(({ path }) => path).join('.');
  return { ...term, property: above, count: [model, property] };
}

function termsOf(root: MikroModel, orderBy: unknown, fragments: Fragments, above = ''): Term[] {
  if (Array.isArray(orderBy)) return orderBy.flatMap((it) => termsOf(root, it, fragments, above));
  checkArgument(isObject(orderBy), 'orderBy', "an object such as { created: 'desc' }", orderBy);
  return Reflect.ownKeys(orderBy).flatMap((key): Term[] => {
    const direction = orderBy[key as string];
    const fragment = fragments.take(key);
    if (direction === undefined) return [];
    if (fragment) {
      if (above && !leadsToRelation(root, above)) throw unknownOrder(root, above);
      return [{ ...orderTerm(fragment.sql, direction), property: above, fragment }];
    }
    const path = above ? `${above}.${String(key)}` : String(key);
    if (typeof direction === 'object' && direction) {
      return termsOf(root, direction, fragments, path);
    }
    if (path.endsWith(`.${COUNT}`)) return [countTerm(root, orderTerm(path, direction))];
    if (!isSortable(root, path)) throw unknownOrder(root, path);
    return [orderTerm(path, direction)];
  });
}

/**
 * The root's own columns behind a property, if `find` sorts by them as they are and a keyset is
 * exact.
 */
function exactColumns(root: MikroModel, path: string, database: Database): Column[] | undefined {
  const property = root.properties.get(path);
  if (!property || (!root.columns.includes(path) && !holdsForeignKey(property))) return undefined;
  const { formula, customOrder, hasConvertToJSValueSQL, fieldNames, columnTypes } = property;
  // Here the primary key only breaks ties, so it can be sorted as it is stored.
  const isConverted = hasConvertToJSValueSQL && !property.primary;
  const isInParentTable = root.metadata.root.tableName !== root.metadata.tableName;
  if (formula || customOrder || isConverted || isInParentTable) return undefined;
  if (!fieldNames.every((_, at) => database.exactTypes.test(columnTypes?.[at]))) return undefined;
  const isUnchanged = property.kind === 'scalar' && !property.customType;
  return fieldNames.map((name) => ({
    name,
    // The table may have nulls that the entity does not declare.
    nullable: true,
    property: isUnchanged ? path : undefined,
  }));
}

/**
 * A direction for MikroORM. `nulls first` or `nulls last` is added only if it changes the order,
 * since it keeps MySQL from using an index.
 */
export function directionOf(term: Omit<OrderTerm, 'property'>, database: Database): string {
  const { direction, nulls } = term;
  return orderSuffixes(term, database)[0] === direction ? direction : `${direction} nulls ${nulls}`;
}

function isSql({ fragment, count }: Term): boolean {
  return !!fragment || !!count;
}

/** The `orderBy` of one source or nested list, checked against the model. */
export class SourceOrder {
  /** Whether it joins a collection, which gives a row once for each of its children. */
  readonly joinsCollection: boolean;
  /**
   * Whether `find` with a limit can sort by it. It cannot through a collection, or by raw SQL that
   * is nested in a relation, which it would use twice.
   */
  readonly worksWithFindLimit: boolean;
  readonly #asked: readonly Term[];
  readonly #terms: readonly Term[];

  constructor(
    private readonly root: MikroModel,
    orderBy: unknown,
    private readonly support: Support,
  ) {
    const terms = termsOf(root, orderBy ?? {}, support.fragments);
    const named = terms.map((it) => (isSql(it) ? { ...it, property: '' } : it));
    this.#asked = terms;
    this.#terms = [...terms, ...keyTerms(root, named)];
    this.joinsCollection = terms.some(({ property }) => passesCollection(root, property));
    this.worksWithFindLimit =
      !this.joinsCollection && !terms.some((it) => isSql(it) && it.property);
  }

  /** The paths of the to-one relations that it joins. Each comes after the one that leads to it. */
  toOnePaths(): string[] {
    return this.#asked.flatMap((term) => {
      const { relations } = sortPath(this.root, isSql(term) ? `${term.property}.` : term.property);
      const steps = relations.map(({ path }) => path);
      return steps.map((_, at) => steps.slice(0, at + 1).join('.'));
    });
  }

  /** The order as a keyset, or `undefined` if it needs a key list. */
  toKeyset(): Order | undefined {
    const { root } = this;
    const { database } = this.support;
    // MikroORM sorts by the converted value of a key too, if the order itself names it.
    const needsList = (term: Term): boolean =>
      isSql(term) || !!root.properties.get(term.property)?.hasConvertToJSValueSQL;
    if (this.#asked.some(needsList)) return undefined;
    return keysetOf(root, this.#asked, database, (path) => exactColumns(root, path, database));
  }

  /** MikroORM's `orderBy` for one query, with the primary key added to break ties. */
  async toOrderBy(
    countSql: (model: MikroModel, path: string) => Promise<Fragment>,
  ): Promise<UnknownRecord[]> {
    const { database, fragments } = this.support;
    const orderBy: UnknownRecord[] = [];
    for (const term of this.#terms) {
      const fragment = term.count ? await countSql(...term.count) : term.fragment;
      const direction = directionOf(term, database);
      const last = fragment ? fragments.entry(fragment.sql, fragment.params, direction) : direction;
      const steps = term.property ? term.property.split('.') : [];
      orderBy.push(steps.reduceRight((inner, step) => ({ [step]: inner }), last) as UnknownRecord);
    }
    return orderBy;
  }
}
