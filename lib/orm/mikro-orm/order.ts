import { checkArgument } from '../../support/errors.js';
import { isObject, type Bag } from '../../support/json.js';
import { orderTerm, type Column, type Order, type OrderTerm } from '../keyset/order.js';
import type { Database } from '../source/databases.js';
import { keysetOf, keyTerms, unknownOrder } from '../source/sorting.js';
import { orderSuffixes } from '../source/sql.js';
import type { Fragments } from './fragments.js';
import { holdsForeignKey, type MikroModel } from './model.js';
import type { Support } from './support.js';
import type { EntityProperty, Fragment } from './types.js';

interface Term extends OrderTerm {
  /** Raw SQL to sort by. `property` is then the path of the relation that it stands under, if any. */
  readonly fragment?: Fragment;
}

/** The names in a path into a JSON column become part of the SQL. */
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
    if (!isSortable(root, path)) throw unknownOrder(root, path);
    return [orderTerm(path, direction)];
  });
}

/** The root's own columns behind a property, if `find` sorts by them as they are and a keyset is exact. */
function exactColumns(root: MikroModel, path: string, database: Database): Column[] | undefined {
  const property = root.properties.get(path);
  if (!property || (!root.columns.includes(path) && !holdsForeignKey(property))) return undefined;
  const { formula, customOrder, hasConvertToJSValueSQL, fieldNames, columnTypes } = property;
  // The key only breaks ties, so its stored form will do.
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

/** The place of nulls is left out where it is the usual one, since MySQL then uses no index. */
export function directionOf(term: Omit<OrderTerm, 'property'>, database: Database): string {
  const { direction, nulls } = term;
  return orderSuffixes(term, database)[0] === direction ? direction : `${direction} nulls ${nulls}`;
}

/** The `orderBy` of one source, checked against the model. */
export class SourceOrder {
  readonly keyset: Order | undefined;
  readonly #terms: readonly Term[];

  constructor(
    root: MikroModel,
    orderBy: unknown,
    private readonly support: Support,
  ) {
    const { database, fragments } = support;
    const terms = termsOf(root, orderBy ?? {}, fragments);
    const hasFragment = terms.some(({ fragment }) => fragment);
    const columnsOf = (path: string): Column[] | undefined => exactColumns(root, path, database);
    // MikroORM would sort by the converted value of a key that the order itself names.
    const namesConverted = terms.some(
      ({ property }) => root.properties.get(property)?.hasConvertToJSValueSQL,
    );
    this.keyset =
      hasFragment || namesConverted ? undefined : keysetOf(root, terms, database, columnsOf);
    const named = terms.map((it) => (it.fragment ? { ...it, property: '' } : it));
    this.#terms = [...terms, ...keyTerms(root, named)];
  }

  /** The total order in MikroORM's spelling, for one query. */
  toOrderBy(): Bag[] {
    const { database, fragments } = this.support;
    return this.#terms.map((term) => {
      const { property, fragment } = term;
      const direction = directionOf(term, database);
      const last = fragment ? fragments.entry(fragment.sql, fragment.params, direction) : direction;
      const steps = property ? property.split('.') : [];
      return steps.reduceRight((inner, step) => ({ [step]: inner }), last) as Bag;
    });
  }
}
