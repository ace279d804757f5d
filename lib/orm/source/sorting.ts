import type { DtoKitError } from '../../support/errors.js';
import {
  orderTerms,
  refusedOrder,
  totalOrder,
  type Column,
  type Order,
  type OrderTerm,
} from '../keyset/order.js';
import type { Model } from '../plan/model.js';
import type { Database } from './databases.js';

/** A dotted path of an order, split into the relations and the property at its end. */
export interface SortPath<M> {
  /** The to-one relations that it leads through, each with the model that has it. */
  readonly relations: readonly { readonly model: M; readonly path: string }[];
  /** The model at the end of the relations. */
  readonly model: M;
  /** The rest of the path. It is the application's text, so the adapter must look it up. */
  readonly property: string;
}

export function sortPath<M extends Model>(root: M, property: string): SortPath<M> {
  for (const [path, relation] of root.relations) {
    if (relation.many || !property.startsWith(`${path}.`)) continue;
    const rest = sortPath(relation.target(), property.slice(path.length + 1));
    return { ...rest, relations: [{ model: root, path }, ...rest.relations] };
  }
  return { relations: [], model: root, property };
}

/** The terms of an `orderBy` that is made of objects and lists, in the spelling of any ORM. */
export function sortTerms(root: Model, orderBy: unknown): OrderTerm[] {
  return orderTerms(orderBy, (path) => {
    const { model, property } = sortPath(root, path);
    return model.columns.includes(property);
  });
}

export function unknownOrder(root: Model, property: string): DtoKitError {
  const reason = `it is no column of ${root.name}, or of a row that ${root.name} has a to-one relation to.`;
  return refusedOrder(`${root.name}.${property}`, reason);
}

/**
 * The terms that break ties: the properties of the key that the order lacks. With one direction
 * throughout, an ordinary index serves the order, forwards or backwards.
 */
export function keyTerms({ name, key }: Model, terms: readonly OrderTerm[]): OrderTerm[] {
  if (key.length === 0) {
    throw refusedOrder(name, 'it has no primary key. Declare one, or use keysetPages().');
  }
  const direction = terms.at(-1)?.direction ?? 'asc';
  const missing = key.filter((part) => !terms.some(({ property }) => property === part));
  return missing.map((property) => ({ property, direction }));
}

/**
 * The order as a keyset, or `undefined` if it needs a key list.
 * @param exactColumns The root's own columns behind a property, if a keyset on them is exact.
 */
export function keysetOf(
  root: Model,
  terms: readonly OrderTerm[],
  { nulls }: Database,
  exactColumns: (property: string) => readonly Column[] | undefined,
): Order | undefined {
  const allTerms = [...terms, ...keyTerms(root, terms)];
  if (!allTerms.every(({ property }) => exactColumns(property))) return undefined;
  const columnsOf = (property: string): readonly Column[] => exactColumns(property)!;
  return totalOrder(terms, { key: root.key.flatMap(columnsOf), nulls, columnsOf });
}
