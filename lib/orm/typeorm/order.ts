import { refusedOrder, type Order, type OrderTerm } from '../keyset/order.js';
import { COUNT } from '../plan/count-order.js';
import { keysetOf, keyTerms, sortPath, sortTerms, unknownOrder } from '../source/sorting.js';
import type { Dialect } from './dialect.js';
import {
  isToMany,
  relationAt,
  type ColumnMetadata,
  type RelationMetadata,
  type TypeOrmModel,
} from './model.js';

/**
 * A term of an order, looked up in the metadata. It holds none of the application's text, so it is
 * safe in SQL.
 */
export interface SortTerm extends Omit<OrderTerm, 'property'> {
  /** The to-one relations that lead to the row which is sorted by. */
  readonly through: readonly RelationMetadata[];
  /** The model of that row. */
  readonly model: TypeOrmModel;
  /** Columns of that row, or a collection whose rows are counted. */
  readonly by: readonly ColumnMetadata[] | RelationMetadata;
}

/** The columns of a model's own table behind a property. A relation stands for its foreign key. */
function columnsAt(model: TypeOrmModel, property: string): ColumnMetadata[] | undefined {
  const relation = model.allRelations.find((it) => it.propertyPath === property);
  if (relation?.isWithJoinColumn) return relation.joinColumns;
  const column = model.allColumns.find((it) => it.propertyPath === property);
  return column && [column];
}

function countedAt(model: TypeOrmModel, property: string): RelationMetadata | undefined {
  const isNamed = (it: RelationMetadata): boolean => property === `${it.propertyPath}.${COUNT}`;
  return model.allRelations.find((it) => isToMany(it) && isNamed(it));
}

function lookUp(root: TypeOrmModel, { property, direction, nulls }: OrderTerm): SortTerm {
  // The path `author.id` is the root's own foreign key, and needs no join.
  const own = columnsAt(root, property);
  if (own) return { direction, nulls, through: [], model: root, by: own };
  const path = sortPath(root, property);
  const by = columnsAt(path.model, path.property) ?? countedAt(path.model, path.property);
  if (by) {
    const through = path.relations.map((it) => relationAt(it.model, it.path));
    return { direction, nulls, through, model: path.model, by };
  }
  const collection = path.property.split('.').slice(0, -1).join('.');
  if (!path.model.relations.get(collection)?.many) throw unknownOrder(root, property);
  const reason = `it is no column of one row, but of the collection ${collection}. To sort that collection, use the option children.`;
  throw refusedOrder(`${root.name}.${property}`, reason);
}

/** The order that an `orderBy` asks for, with the key added to break ties. */
export function orderOf(model: TypeOrmModel, orderBy: unknown): SortTerm[] {
  const terms = sortTerms(model, orderBy);
  return [...terms, ...keyTerms(model, terms)].map((term) => lookUp(model, term));
}

/** The same order as a keyset, if that is known to be exact. */
export function keysetFor(
  root: TypeOrmModel,
  orderBy: unknown,
  dialect: Dialect,
): Order | undefined {
  return keysetOf(root, sortTerms(root, orderBy), dialect.database, (property) => {
    const columns = columnsAt(root, property);
    if (!columns?.every((it) => dialect.isExact(it))) return undefined;
    return columns.map(({ databaseName, transformer }) => ({
      name: databaseName,
      // The table may have nulls that the entity does not declare.
      nullable: true,
      property: root.relations.has(property) || transformer ? undefined : property,
    }));
  });
}
