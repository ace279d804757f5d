import type { Bag } from '../../support/json.js';
import { idOf } from '../keyset/sort-value.js';
import { nestedEdges, type Plan } from '../plan/model.js';
import { familyOf, type TypeOrmModel } from './typeorm-model.js';
import type {
  ColumnMetadata,
  Driver,
  EntityMetadata,
  QueryBuilder,
  QueryRunner,
  RelationMetadata,
} from './typeorm-types.js';

export interface Session {
  readonly driver: Driver;
  /** That of a transaction. */
  readonly runner: QueryRunner | undefined;
}

interface Join {
  readonly path: string;
  readonly many: boolean;
  readonly reader: EntityReader;
}

/** What one class of a family takes from a row. */
interface Shape {
  readonly metadata: EntityMetadata;
  readonly cells: readonly { readonly name: string; readonly column: ColumnMetadata }[];
  readonly joins: readonly (Join & { readonly relation: RelationMetadata })[];
}

function isSameCell(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === 'object' && idOf([a]) === idOf([b]));
}

/**
 * Adds a plan to a query, and makes entities of its raw rows. TypeORM's metadata makes each object
 * and converts each value. Its own transformer also groups the rows anew for every relation of every
 * entity, which is slow.
 */
export class EntityReader {
  /** The names that the selected properties have in a raw row. */
  readonly #names = new Map<string, string>();
  readonly #keyNames: readonly string[];
  readonly #discriminator: string | undefined;
  readonly #shapes: readonly Shape[];

  constructor(
    private readonly session: Session,
    query: QueryBuilder,
    plan: Plan<TypeOrmModel>,
    alias: string,
  ) {
    const { metadata, key } = plan.model;
    const select = (path: string): string => this.#select(query, alias, path);
    plan.columns.forEach(select);
    this.#keyNames = key.map(select);
    this.#discriminator =
      metadata.discriminatorColumn && select(metadata.discriminatorColumn.propertyPath);
    const joins = nestedEdges(plan).map(({ path, many, plan: child }, at) => {
      const childAlias = `${alias}_${at}`;
      query.leftJoin(`${alias}.${path}`, childAlias);
      const reader = new EntityReader(session, query, child, childAlias);
      if (many) {
        this.#sortByKey(query);
        reader.#sortByKey(query);
      }
      return { path, many, reader };
    });
    this.#shapes = familyOf(metadata).map((member) => this.#shapeOf(member, joins));
  }

  /** One entity for each run of rows that have one key. */
  readAll(rows: readonly Bag[]): Bag[] {
    const entities: Bag[] = [];
    let start = 0;
    for (let end = 1; end <= rows.length; end++) {
      if (end < rows.length && this.#haveOneKey(rows[start], rows[end])) continue;
      const entity = this.read(rows.slice(start, end));
      if (entity) entities.push(entity);
      start = end;
    }
    return entities;
  }

  /** The entity that these rows are of. `null` if its join found none. */
  read(rows: readonly Bag[]): Bag | null {
    const [row] = rows;
    if (this.#isMissing(row)) return null;
    const { driver, runner } = this.session;
    const { metadata, cells, joins } = this.#shapeFor(row);
    const entity = metadata.create(runner, { fromDeserializer: true });
    for (const { name, column } of cells) {
      column.setEntityValue(entity, driver.prepareHydratedValue(row[name], column));
    }
    for (const { relation, many, reader } of joins) {
      relation.setEntityValue(entity, many ? reader.readAll(rows) : reader.read(rows));
    }
    return entity;
  }

  #select(query: QueryBuilder, alias: string, path: string): string {
    const known = this.#names.get(path);
    if (known) return known;
    const name = `${alias}_c${this.#names.size}`;
    this.#names.set(path, name);
    query.addSelect(`${alias}.${path}`, name);
    return name;
  }

  #sortByKey(query: QueryBuilder): void {
    this.#keyNames.forEach((name) => query.addOrderBy(name));
  }

  #shapeOf(metadata: EntityMetadata, joins: readonly Join[]): Shape {
    // A parent class lists the columns of its subclasses too.
    const isOwn = ({ target }: ColumnMetadata): boolean =>
      !metadata.childEntityMetadatas.some((child) => child.target === target);
    const cells = metadata.columns.flatMap((column) => {
      const name = this.#names.get(column.propertyPath);
      return name && !column.isVirtual && isOwn(column) ? [{ name, column }] : [];
    });
    const ownJoins = joins.flatMap((join) => {
      const relation = metadata.relations.find((it) => it.propertyPath === join.path);
      return relation ? [{ ...join, relation }] : [];
    });
    return { metadata, cells, joins: ownJoins };
  }

  #shapeFor(row: Bag): Shape {
    const [base] = this.#shapes;
    if (!this.#discriminator) return base;
    const value = row[this.#discriminator];
    return this.#shapes.find(({ metadata }) => metadata.discriminatorValue === value) ?? base;
  }

  #isMissing(row: Bag): boolean {
    return row[this.#keyNames[0]] === null;
  }

  #haveOneKey(a: Bag, b: Bag): boolean {
    return this.#keyNames.every((name) => isSameCell(a[name], b[name]));
  }
}
