import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import type { Key } from '../key-list/key-list.js';
import { hasKey, type Condition } from '../keyset/condition.js';
import type { OrderTerm } from '../keyset/order.js';
import type { Plan } from '../plan/model.js';
import { POSTGRES } from '../source/databases.js';
import { conditionSql, orderSuffixes } from '../source/sql.js';
import type { Dialect } from './dialect.js';
import type { Query } from './find-query.js';
import { relationAt, type RelationMetadata, type TypeOrmModel } from './model.js';
import type { SortTerm } from './order.js';
import { isInnerJoined } from './required-relations.js';
import { copyOfWhere } from './where.js';

/** What all statements of a session share. */
export interface Context {
  readonly dialect: Dialect;
  readonly manager: EntityManager;
  readonly runner: QueryRunner | undefined;
  readonly withDeleted: boolean;
}

/** An expression of `ORDER BY`, with its direction and the place of its nulls. */
export type SortSql = readonly [sql: string, way: Omit<OrderTerm, 'property'>];

type CellSql = (name: string) => string;

/**
 * A TypeORM query builder, with methods that join, filter and sort by metadata. A "cell" is one
 * named value of a raw row, and a "part" is a subquery.
 */
export class Statement {
  readonly alias: string;
  /** The alias of each relation that has been joined. */
  readonly #joins = new Map<string, string>();
  /** The aliases that `find` joins with an inner join. */
  readonly #required = new Set<string>();
  #names = 0;

  /** It removes the query's selection and order, and keeps its filter. */
  constructor(
    readonly context: Context,
    readonly metadata: EntityMetadata,
    readonly query: Query,
  ) {
    this.alias = query.alias;
    // A cached batch would not fit together with the others.
    query.select([]).orderBy().setOption('disable-global-order').cache(false);
  }

  /**
   * The rows of an entity that pass a filter. The alias is that of `find`, which `Raw()` may name.
   */
  static of(context: Context, metadata: EntityMetadata, where?: unknown): Statement {
    const { manager, runner, withDeleted } = context;
    const options = { where: copyOfWhere(where), withDeleted, loadEagerRelations: false };
    const query = manager.createQueryBuilder(metadata.target, metadata.name, runner);
    return new Statement(context, metadata, query.setFindOptions(options));
  }

  /** A new name for a table, a cell or a parameter. */
  #newName(): string {
    return `dtokit${this.#names++}`;
  }

  /** Selects an expression, and returns its name in a raw row. */
  select(sql: string): string {
    const name = this.#newName();
    this.query.addSelect(sql, name);
    return name;
  }

  keyColumns(alias = this.alias, { primaryColumns } = this.metadata): string[] {
    return primaryColumns.map((column) => this.context.dialect.column(alias, column));
  }

  /** Selects a key in the form that `filterByKeys` takes, and returns the names of its cells. */
  selectKey(alias = this.alias, { primaryColumns } = this.metadata): string[] {
    return primaryColumns.map((column) => this.select(this.context.dialect.keyCell(alias, column)));
  }

  /** Joins a relation once, as `find` does, and returns its alias. */
  join(
    parent: string,
    relation: RelationMetadata,
    conditionFor?: (alias: string) => string | undefined,
  ): string {
    const path = `${parent}.${relation.propertyPath}`;
    const known = this.#joins.get(path);
    if (known) return known;
    const alias = this.#newName();
    const condition = conditionFor?.(alias);
    this.#joins.set(path, alias);
    if (this.#required.has(parent) && isInnerJoined(this.context, relation)) {
      this.#required.add(alias);
      this.query.innerJoin(path, alias, condition);
    } else {
      this.query.leftJoin(path, alias, condition);
    }
    return alias;
  }

  /** Joins one relation after another, and returns the last alias. */
  joinAlong(alias: string, relations: readonly RelationMetadata[]): string {
    return relations.reduce((parent, relation) => this.join(parent, relation), alias);
  }

  /**
   * Leaves out the rows that `find` drops for lack of a required relation, eager or in the view.
   * @param isEager Whether only eager relations lead here. Below others, `find` joins just one
   * level.
   */
  require(
    metadata: EntityMetadata,
    plan?: Plan<TypeOrmModel>,
    alias = this.alias,
    isEager = true,
  ): void {
    this.#required.add(alias);
    const edges = plan?.edges ?? [];
    const named = edges.map(({ path }) => relationAt(plan!.model, path));
    const eager = plan || isEager ? metadata.eagerRelations : [];
    for (const relation of new Set([...named, ...eager])) {
      if (!isInnerJoined(this.context, relation)) continue;
      const edge = edges.find((it) => it.path === relation.propertyPath && !it.deferred);
      const joined = this.join(alias, relation);
      this.require(relation.inverseEntityMetadata, edge?.plan, joined, isEager && relation.isEager);
    }
  }

  /** Adds a condition. Unlike with `andWhere`, it also applies if the existing filter is an OR. */
  filter(sql: string): void {
    const map = this.query.expressionMap;
    const before = map.extraAppendedAndWhereCondition;
    map.extraAppendedAndWhereCondition = before ? `(${before}) and (${sql})` : sql;
  }

  /** @param condition It names the columns of the main table as the database does. */
  filterBy(condition: Condition): void {
    const { dialect } = this.context;
    const bind = (value: unknown, prefix = ':'): string => {
      const name = this.#newName();
      this.query.setParameter(name, value);
      return prefix + name;
    };
    // One array is much cheaper for TypeORM than a parameter for each key.
    const bindList = (values: unknown[]): string =>
      dialect.database === POSTGRES ? `= any(${bind(values)})` : `in (${bind(values, ':...')})`;
    const columnSql = (name: string): string => `${dialect.name(this.alias)}.${dialect.name(name)}`;
    this.filter(conditionSql(condition, columnSql, (value) => bind(value), bindList));
  }

  filterByKeys(keys: readonly Key[]): void {
    const columns = this.metadata.primaryColumns.map((column) => column.databaseName);
    this.filterBy(hasKey(columns, keys as unknown[][]));
  }

  /**
   * The SQL of a subquery. Its parameters are renamed, since TypeORM numbers those of every query
   * from 0.
   */
  #embed({ query }: Statement): string {
    const parameters = query.getParameters();
    const prefix = this.#newName();
    const sql = query.getQuery().replace(/(:(?:\.\.\.)?)([\w.]+)/g, (text, mark, name: string) => {
      if (!Object.hasOwn(parameters, name)) return text;
      this.query.setParameter(`${prefix}_${name}`, parameters[name]);
      return `${mark}${prefix}_${name}`;
    });
    return `(${sql})`;
  }

  /** The condition that the row of an alias is one of those that a part finds. */
  isAmong(alias: string, part: Statement): string {
    part.query.select(part.keyColumns());
    return `(${this.keyColumns(alias, part.metadata).join(', ')}) in ${this.#embed(part)}`;
  }

  /** Joins a subquery. It returns a function that gives the SQL for one of the subquery's cells. */
  joinPart(part: Statement, conditionsFor: (cell: CellSql) => string[]): CellSql {
    const { dialect } = this.context;
    const alias = this.#newName();
    const cell: CellSql = (name) => `${dialect.name(alias)}.${dialect.name(name)}`;
    this.query.leftJoin(this.#embed(part), alias, conditionsFor(cell).join(' and '));
    return cell;
  }

  /** Groups the rows by their key, and selects the number of their children in a collection. */
  selectCount(relation: RelationMetadata): string {
    const key = this.keyColumns(this.join(this.alias, relation), relation.inverseEntityMetadata);
    this.query.groupBy(this.keyColumns().join(', '));
    // A junction table that has no key may name a child twice, and `find` gives it once.
    const distinct = relation.isManyToMany && key.length === 1 ? 'distinct ' : '';
    return this.select(`count(${distinct}${key[0]})`);
  }

  /** Joins what an order needs for the rows of an alias, and returns its expressions. */
  sortSql(alias: string, terms: readonly SortTerm[]): SortSql[] {
    const { dialect } = this.context;
    return terms.flatMap((term): SortSql[] => {
      const holder = this.joinAlong(alias, term.through);
      if (!('relationType' in term.by)) {
        return term.by.map((column) => [dialect.column(holder, column), term]);
      }
      // A subquery for each row would scan the children each time if their foreign key has no
      // index.
      const counts = Statement.of(this.context, term.model.metadata);
      const key = counts.keyColumns().map((sql) => counts.select(sql));
      const count = counts.selectCount(term.by);
      const cell = this.joinPart(counts, (cellOf) =>
        this.keyColumns(holder, counts.metadata).map((sql, at) => `${cellOf(key[at])} = ${sql}`),
      );
      return [[cell(count), term]];
    });
  }

  sortBy(expressions: readonly SortSql[]): void {
    // TypeORM keeps one direction for each expression, and the first one is what counts.
    const seen = new Set<string>();
    for (const [sql, way] of expressions) {
      if (seen.has(sql)) continue;
      seen.add(sql);
      for (const suffix of orderSuffixes(way, this.context.dialect.database)) {
        const [, test, direction, nulls] = /^(.*?)(ASC|DESC) ?(.*)$/.exec(suffix.toUpperCase())!;
        const placement = (nulls || undefined) as 'NULLS FIRST' | undefined;
        this.query.addOrderBy(`${sql} ${test}`.trim(), direction as 'ASC', placement);
      }
    }
  }
}
