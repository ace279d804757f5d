import type { DtoBuilder } from '../../builder/dto-builder.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import { checkArgument } from '../../support/errors.js';
import type { Bag } from '../../support/json.js';
import { build, hasKey, type Condition } from '../keyset/condition.js';
import type { PageRequest, PageRow } from '../keyset/page.js';
import type { Column, Order } from '../keyset/order.js';
import type { SortValue } from '../keyset/sort-value.js';
import { modelCache, planOfEdge, type Adapter, type Edge, type Plan } from '../plan/model.js';
import { checkPostgres, viewSource, type OrmQuery } from '../plan/view-source.js';
import { flags, relationsOf, type DrizzleModel } from './drizzle-nesting.js';
import { findRaw, indexOf, objectMaker } from './drizzle-rows.js';
import type { Columns, RelationalQuery, Sql, SqlTag } from './drizzle-types.js';
import { directionSql, textAlias } from './sql.js';

/** One table of Drizzle's relational queries, such as `db.query.posts`. */
export interface DrizzleTable {
  findMany(config?: never): PromiseLike<readonly object[]>;
}

export type DrizzleWhere<Table> = Table extends { findMany(config?: infer Config): unknown }
  ? Config[keyof Config & 'where']
  : never;

export type DrizzleColumn<Where> = Where extends (columns: infer C, operators: never) => unknown
  ? keyof C & string
  : never;

const ENTITY_KIND = Symbol.for('drizzle:entityKind');

function kindOf(value: object): unknown {
  return (value.constructor as { [ENTITY_KIND]?: string })[ENTITY_KIND];
}

function modelsOf({ schema, fullSchema }: RelationalQuery): (name: string) => DrizzleModel {
  return modelCache<string, DrizzleModel>((name, modelOf) => {
    const { columns, primaryKey, relations } = schema[name];
    const properties = Object.keys(columns);
    const nameOf = (table: object): string =>
      Object.keys(schema).find((it) => fullSchema[it] === table)!;
    return {
      name,
      table: columns,
      columns: properties,
      // A composite key has its own objects for the columns.
      key: primaryKey.map((part) => properties.find((it) => columns[it].name === part.name)!),
      relations: new Map(
        Object.entries(relations).map(([path, relation]) => [
          path,
          {
            many: kindOf(relation) === 'Many',
            target: () => modelOf(nameOf(relation.referencedTable)),
          },
        ]),
      ),
    };
  });
}

/** @param encode Whether the values are the properties' own, and not the database's text. */
function toSql(condition: Condition, columns: Columns, sql: SqlTag, encode: boolean): Sql {
  function operand(name: string, value: unknown): Sql {
    if (value === null) return sql`null`;
    const bind = (it: unknown): unknown => sql.param(it, encode ? columns[name] : undefined);
    return Array.isArray(value)
      ? sql`(${sql.join(value.map(bind), sql`, `)})`
      : sql`${bind(value)}`;
  }
  return build<Sql>(condition, {
    compare: (name, operator, value) =>
      sql`${columns[name]} ${sql.raw(operator)} ${operand(name, value)}`,
    and: (parts) => sql`(${sql.join(parts, sql` and `)})`,
    or: (parts) => sql`(${sql.join(parts, sql` or `)})`,
  });
}

/** A page takes one query, in which Drizzle nests the relations as JSON. */
class DrizzleAdapter implements Adapter<DrizzleModel> {
  readonly root: DrizzleModel;
  readonly nests = 'all';
  readonly hasPool: boolean;

  constructor(
    private readonly query: RelationalQuery,
    private readonly where: unknown,
  ) {
    checkPostgres('fromDrizzle', kindOf(query) === 'PgRelationalQueryBuilder');
    this.root = modelsOf(query)(query.tableConfig.tsName);
    this.hasPool = query.session.client?.idleCount !== undefined;
  }

  sortColumns(name: string): Column[] | undefined {
    if (!this.root.columns.includes(name)) return undefined;
    const isUnchanged = this.root.table[name].dataType !== 'custom';
    // The table may have nulls that the schema does not declare.
    return [{ name, nullable: true, property: isUnchanged ? name : undefined }];
  }

  async readPage(
    plan: Plan<DrizzleModel>,
    order: Order,
    { condition, sortBy, limit }: PageRequest,
  ): Promise<PageRow<Bag>[]> {
    const { cells, rows } = await findRaw(this.query, {
      columns: flags(plan.columns),
      with: relationsOf(plan),
      extras: (columns, { sql }) =>
        Object.fromEntries(
          order.map(({ name }, at) => [
            textAlias(at),
            sql`cast(${columns[name]} as text)`.as(textAlias(at)),
          ]),
        ),
      where: (columns, operators) => {
        const { and, sql } = operators;
        const own: unknown =
          typeof this.where === 'function' ? this.where(columns, operators) : this.where;
        // In brackets, since `and` adds none around SQL that has an `or`.
        return and(
          own ? sql`(${own})` : undefined,
          condition && toSql(condition, columns, sql, false),
        );
      },
      orderBy: (columns, { sql }) =>
        sortBy.map((it) => sql`${columns[it.name]} ${sql.raw(directionSql(it))}`),
      limit,
    });
    const toItem = objectMaker(plan, cells);
    const sortCells = order.map((_, at) => indexOf(cells, textAlias(at)));
    return rows.map((row) => ({
      item: toItem(row),
      values: sortCells.map((at) => row[at] as SortValue),
    }));
  }

  keyOf({ key }: DrizzleModel, row: Bag): unknown[] {
    return key.map((name) => row[name]);
  }

  async loadEdge(
    model: DrizzleModel,
    edge: Edge<DrizzleModel>,
    parents: readonly Bag[],
  ): Promise<Bag[]> {
    const keys = parents.map((parent) => this.keyOf(model, parent));
    const plan = planOfEdge(model, edge);
    const { cells, rows } = await findRaw(this.#queryOf(model), {
      columns: flags(model.key),
      with: relationsOf(plan),
      where: (columns, { sql }) => toSql(hasKey(model.key, keys), columns, sql, true),
    });
    return rows.map(objectMaker(plan, cells));
  }

  /** What `db.query` has for another table, in the same session or transaction. */
  #queryOf({ name }: DrizzleModel): RelationalQuery {
    const { fullSchema, schema } = this.query;
    const table = { table: fullSchema[name], tableConfig: schema[name] };
    return Object.assign(Object.create(this.query) as RelationalQuery, table);
  }
}

/** Reads what a view needs through a relational query of Drizzle, in keyset pages, lazily and once. */
export function fromDrizzle<T extends object, Table extends DrizzleTable>(
  builder: DtoBuilder,
  view: AbstractClass<T>,
  table: Table,
  query: OrmQuery<NoInfer<T>, DrizzleWhere<Table>, DrizzleColumn<DrizzleWhere<Table>>> = {},
): AsyncIterable<T> {
  const source = table as unknown as RelationalQuery | undefined;
  const expected = 'a relational query of Drizzle, such as db.query.posts';
  checkArgument(source?.tableConfig, 'The source', expected, source);
  return viewSource(builder.nodeOf(view), new DrizzleAdapter(source, query.where), query);
}
