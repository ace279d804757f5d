import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import {
  filtersBelow,
  hasMembers,
  type QueryBuilders,
  type Query,
  type QueryParts,
} from './query-builders.js';
import { ALIAS } from './fragments.js';
import { KeySelection } from './key-selection.js';
import { distinctKeys, entityIdOf, keyColumnsOf, storedKey } from './keys.js';
import type { MikroModel } from './model.js';
import { unmatchedChild } from './unmatched-children.js';
import type { EntityMetadata, EntityProperty, Fragment } from './types.js';
import { joinsCollection } from './where.js';

const LINK = 'dtokit_link';

/**
 * Queries the table that links parents to the children of one collection: the children's own table,
 * or a pivot table.
 */
export class ChildLinks {
  readonly #relation: EntityProperty;
  readonly #target: MikroModel;
  readonly #table: EntityMetadata;
  readonly #toParent: EntityProperty;
  /** Absent unless the table is a pivot table. */
  readonly #toChild: EntityProperty | undefined;
  readonly #columnSql: (name: string) => string;

  constructor(
    private readonly builders: QueryBuilders,
    private readonly model: MikroModel,
    path: string,
  ) {
    this.#relation = model.properties.get(path)!;
    this.#target = model.relations.get(path)!.target();
    this.#columnSql = builders.columnSql(LINK);
    const { kind, owner, mappedBy, pivotEntity } = this.#relation;
    if (kind === 'm:n') {
      this.#table = builders.em.getMetadata().get(pivotEntity);
      const [first, second] = this.#table.relations;
      [this.#toParent, this.#toChild] = owner ? [first, second] : [second, first];
    } else {
      this.#table = this.#target.metadata;
      this.#toParent = this.#table.properties[mappedBy];
    }
  }

  /** The number of children of each parent. */
  async count(parents: readonly UnknownRecord[]): Promise<number[]> {
    const { fragments } = this.builders.support;
    const [first, ...others] = this.#childColumns();
    // A filter that joins a collection repeats a child, and `count(distinct)` takes only one
    // column.
    if (others.length > 0 && (await this.#repeatsChildren())) {
      return (await this.keys(parents, {}, [], false)).map(({ length }) => length);
    }
    const count = others.length > 0 ? 'count(*)' : `count(distinct ${this.#columnSql(first)})`;
    const fields = [this.#toParent.name, fragments.raw(`${count} as dtokit_count`)];
    const groupBy = this.#toParent.fieldNames.map((it) => fragments.raw(this.#columnSql(it)));
    const query = await this.#select({ fields, where: [this.#ofParents(parents)], groupBy });
    const rows = await query.rows();
    return this.#byParent(parents, rows).map(([row]) => Number(row?.dtokit_count ?? 0));
  }

  /** A subquery that counts a parent's children, for use in an order. */
  async countSql(): Promise<Fragment> {
    const { builders } = this;
    const { fragments } = builders.support;
    const columns = [...this.#toParent.fieldNames, ...this.#childColumns()];
    const fields = columns.map((it, at) => fragments.raw(`${this.#columnSql(it)} as dtokit_${at}`));
    const { sql, params } = (await this.#select({ fields, where: [] })).toSql();
    const rows = sql.includes(' join ') ? sql.replace('select ', 'select distinct ') : sql;
    const matches = this.#toParent.referencedColumnNames.map(
      (name, at) => `dtokit_links.dtokit_${at} = ${builders.columnSql(ALIAS)(name)}`,
    );
    // The links are in a derived table, so that the aliases of their joins cannot hide the parent's
    // alias.
    const count = `(select count(*) from (${rows}) dtokit_links where ${matches.join(' and ')})`;
    return fragments.raw(count, params);
  }

  /**
   * The keys of the children of each parent, in order.
   * @param keepsFixedOrder The order of a many-to-many relation with `fixedOrder` comes first.
   */
  async keys(
    parents: readonly UnknownRecord[],
    where: UnknownRecord,
    orderBy: readonly UnknownRecord[],
    keepsFixedOrder: boolean,
  ): Promise<Key[][]> {
    const { support } = this.builders;
    const names = this.#childColumns();
    const selection = new KeySelection(
      this.#toChild ? [this.#toChild.name] : this.#target.key,
      keyColumnsOf(this.#target.metadata).map((column, at) => ({ ...column, name: names[at] })),
      this.#columnSql,
      support,
    );
    const terms = orderBy.map((term) => this.#ofChild(term));
    const { fixedOrder, fixedOrderColumn } = this.#relation;
    if (keepsFixedOrder && fixedOrder) {
      // A subclass's copy of the relation may lack the name. The column is the pivot table's key.
      const { properties, primaryKeys } = this.#table;
      const name = fixedOrderColumn ?? primaryKeys[0];
      const column = properties[name]?.fieldNames[0] ?? name;
      terms.unshift(support.fragments.entry(this.#columnSql(column), [], 'asc'));
    }
    const fields = [...new Set([this.#toParent.name, ...selection.fields()])];
    const conditions = [this.#ofParents(parents), this.#ofChild(where)];
    const query = await this.#select({ fields, where: conditions, orderBy: terms });
    return this.#byParent(parents, await query.rows()).map((rows) =>
      distinctKeys(rows.map((row) => selection.keyIn(row))),
    );
  }

  /** A query on the links, with the relation's own `where` and the application's filters. */
  async #select(parts: QueryParts): Promise<Query> {
    const { builders } = this;
    const relation = this.#relation;
    const filters = filtersBelow(relation, builders.filters);
    const filtered = await builders.filterConditions(this.#target, filters, relation.mappedBy);
    const declared = builders.support.fragments.copyOfDeclared(
      relation.where ?? {},
    ) as UnknownRecord;
    return builders.withFilters(filters).select(this.#table, LINK, {
      ...parts,
      where: [...parts.where, this.#ofChild(declared)],
      filtered: filtered.map((it) => this.#ofChild(it)),
    });
  }

  async #repeatsChildren(): Promise<boolean> {
    const { builders } = this;
    const { where, mappedBy } = this.#relation;
    const filters = filtersBelow(this.#relation, builders.filters);
    const filtered = await builders.filterConditions(this.#target, filters, mappedBy);
    return joinsCollection(this.#target, [where, ...filtered]);
  }

  #childColumns(): string[] {
    return this.#toChild?.fieldNames ?? keyColumnsOf(this.#table).map(({ name }) => name);
  }

  /**
   * Rewrites a condition or an order of the children, so that it starts from the pivot table, if
   * there is one.
   */
  #ofChild(part: UnknownRecord): UnknownRecord {
    return this.#toChild && hasMembers(part) ? { [this.#toChild.name]: part } : part;
  }

  #ofParents(parents: readonly UnknownRecord[]): UnknownRecord {
    return { [this.#toParent.name]: { $in: [...parents] } };
  }

  #byParent(parents: readonly UnknownRecord[], rows: readonly UnknownRecord[]): UnknownRecord[][] {
    const { metadata } = this.model;
    const platform = this.builders.em.getPlatform();
    const ids = parents.map((parent) => idOf(storedKey(metadata, parent, platform)));
    const groups = new Map<Id, UnknownRecord[]>(ids.map((id) => [id, []]));
    const columns = keyColumnsOf(metadata);
    for (const row of rows) {
      const key = [row[this.#toParent.name]].flat(Infinity);
      const group = groups.get(entityIdOf(columns, key, platform));
      if (!group) throw unmatchedChild(this.#table.className, this.#toParent.name);
      group.push(row);
    }
    return ids.map((id) => groups.get(id)!);
  }
}

export function countSql(
  builders: QueryBuilders,
  model: MikroModel,
  path: string,
): Promise<Fragment> {
  return new ChildLinks(builders, model, path).countSql();
}
