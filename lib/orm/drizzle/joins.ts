// SQL that follows relations, where Drizzle has no way to say what is needed. Each table in it is a
// relational query of Drizzle's own, which applies the schema, the casing and the relation's filter.
// The databases merge such a query into the one around it.
import type { SQL } from 'drizzle-orm';
import { DtoKitError } from '../../support/errors.js';
import type { Aliased, Expression, Find, Finder } from './find.js';
import { linkOf } from './links.js';
import type { DrizzleModel } from './model.js';

export interface JoinedTable {
  /** What follows `from` or `join`. */
  readonly table: SQL;
  /** The columns and extras that were asked for. */
  readonly columns: Aliased;
}

export interface Join extends JoinedTable {
  readonly on: SQL;
}

/** The tables of one statement, each with an alias of its own. */
export class Joins {
  #count = 0;

  constructor(private readonly finder: Finder) {}

  table(model: DrizzleModel, { columns = [], extras = {}, ...rest }: Find): JoinedTable {
    const { sql } = this.finder;
    const alias = sql.identifier(`dtokit_table_${this.#count++}`);
    const ofColumns = columns.map((name): [string, Expression] => [name, (it) => sql`${it[name]}`]);
    const selected = [...new Map([...ofColumns, ...Object.entries(extras)])];
    const query = this.finder.related(model, {
      ...rest,
      extras: Object.fromEntries(selected.map(([, extra], at) => [`dtokit_${at}`, extra])),
    });
    const columnAt = (at: number): SQL => sql`${alias}.${sql.identifier(`dtokit_${at}`)}`;
    // Drizzle 0.45 gives its own table's alias to every column that it finds in an extra or an order.
    // It does not look into a query.
    const table = sql`${query} ${alias}`;
    return { table, columns: Object.fromEntries(selected.map(([it], at) => [it, columnAt(at)])) };
  }

  /** The columns of a table that following this relation needs. */
  sourceColumns(model: DrizzleModel, path: string): string[] {
    const { steps, sourceWhere } = linkOf(model, path, this.finder.isVersion1);
    return [...steps[0].from, ...(sourceWhere ? model.key : [])];
  }

  /** @param target What to read of the relation's rows. */
  follow(model: DrizzleModel, path: string, source: Aliased, target: Find = {}): Join[] {
    const { sql } = this.finder;
    const { steps, sourceWhere } = linkOf(model, path, this.finder.isVersion1);
    const joins: Join[] = [];
    for (const [at, { model: next, from, to, where }] of steps.entries()) {
      const find = at === steps.length - 1 ? target : { columns: steps[at + 1].from };
      const joined = this.table(next, {
        ...find,
        columns: [...to, ...(find.columns ?? [])],
        filters: [where, ...(find.filters ?? [])],
      });
      const before = joins.at(-1)?.columns ?? source;
      const parts = to.map((name, part) => sql`${joined.columns[name]} = ${before[from[part]]}`);
      if (at === 0 && sourceWhere) parts.push(this.#passes(model, source, sourceWhere));
      joins.push({ ...joined, on: this.finder.list(parts, ' and ') });
    }
    return joins;
  }

  #passes(model: DrizzleModel, row: Aliased, filter: unknown): SQL {
    const { sql } = this.finder;
    if (model.key.length === 0) {
      const message = `A filtered relation of ${model.name} is followed by the primary key of that table, which has none. Declare one.`;
      throw new DtoKitError('INVALID_MODEL', message);
    }
    const { table, columns } = this.table(model, { columns: model.key, filters: [filter] });
    const isSame = model.key.map((name) => sql`${columns[name]} = ${row[name]}`);
    return sql`exists (select 1 from ${table} where ${this.finder.list(isSame, ' and ')})`;
  }
}

/** A value at the end of some relations. */
export interface RelatedValue {
  readonly relations: readonly string[];
  /** Absent to count the rows. */
  readonly column?: string;
  /** Absent for the value of the first row. */
  readonly aggregate?: 'count' | 'min' | 'max' | 'avg';
}

/** A subquery that gives the value for one row of `model`. */
export function relatedValue(finder: Finder, model: DrizzleModel, value: RelatedValue): Expression {
  const { sql } = finder;
  const { relations, column, aggregate } = value;
  return (row) => {
    const joins = new Joins(finder);
    const chain: Join[] = [];
    let from = model;
    for (const [at, path] of relations.entries()) {
      const target = from.relations.get(path)!.target();
      const lastColumns = column === undefined ? [] : [column];
      const next = relations.at(at + 1);
      const columns = next === undefined ? lastColumns : joins.sourceColumns(target, next);
      chain.push(...joins.follow(from, path, chain.at(-1)?.columns ?? row, { columns }));
      from = target;
    }
    const selected = column === undefined ? sql`*` : chain.at(-1)!.columns[column];
    const tables = finder.list(chain.map(({ table }) => table));
    const conditions = chain.map(({ on }) => on);
    const rest = sql`from ${tables} where ${finder.list(conditions, ' and ')}`;
    return aggregate
      ? sql`(select ${sql.raw(aggregate)}(${selected}) ${rest})`
      : sql`(select ${selected} ${rest} limit 1)`;
  };
}
