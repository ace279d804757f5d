import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { Condition } from '../keyset/condition.js';
import type { Order } from '../keyset/order.js';
import { NO_LIMIT, type BatchRequest } from '../keyset/batch.js';
import type { SortValue } from '../keyset/sort-value.js';
import { textAlias, textValues } from '../source/sql.js';
import type { QueryBuilders, Query } from './query-builders.js';
import { ALIAS } from './fragments.js';
import { asText, KeySelection } from './key-selection.js';
import { distinctKeys, keyColumnsOf } from './keys.js';
import { countSql } from './child-links.js';
import type { MikroModel } from './model.js';
import { directionOf, type SourceOrder } from './order.js';
import { joinsCollection, type SourceWhere } from './where.js';

/** The sort values and the key of one row of a keyset's batch, before its entity is loaded. */
export interface KeysetRow {
  readonly values: readonly SortValue[];
  readonly key: Key;
}

const ROOT = 'dtokit';

/**
 * Reads the keys of the roots with a query builder, since `find` cannot select the text of a
 * column, and would make an entity for each key. Each row is then loaded by `find`, which may still
 * leave it out.
 */
export class KeyReader {
  readonly #columnSql: (name: string) => string;
  readonly #selection: KeySelection;

  /** @param isLoaded Whether `find` loads the relation at a path together with the roots. */
  constructor(
    private readonly builders: QueryBuilders,
    private readonly root: MikroModel,
    private readonly where: SourceWhere,
    private readonly order: SourceOrder,
    private readonly isLoaded: (path: string) => boolean,
  ) {
    this.#columnSql = builders.columnSql(ROOT);
    const columns = keyColumnsOf(root.metadata);
    this.#selection = new KeySelection(root.key, columns, this.#columnSql, builders.support);
  }

  async readKeysetRows(
    order: Order,
    { condition, sortBy, limit }: BatchRequest,
  ): Promise<KeysetRow[]> {
    const { support } = this.builders;
    const { database, fragments } = support;
    const texts = order.map(({ name }, at) =>
      fragments.raw(`${asText(this.#columnSql(name), support)} as ${textAlias(at)}`),
    );
    const orderBy = sortBy.map((it) =>
      fragments.entry(this.#columnSql(it.name), [], directionOf(it, database)),
    );
    const query = await this.#query(condition, orderBy, texts);
    const rows = await query.rows(limit);
    return rows.map((row) => ({ values: textValues(order, row), key: this.#selection.keyIn(row) }));
  }

  async readKeys(limit: number, offset: number): Promise<Key[]> {
    if (!this.order.joinsCollection) return this.#sortedKeys(limit, offset);
    // The order's join repeats a root. As in `find`, its first occurrence decides its place.
    const wanted = offset + limit;
    for (let rows = wanted; ; rows *= 8) {
      const found = await this.#sortedKeys(Math.min(rows, NO_LIMIT), 0);
      const keys = distinctKeys(found);
      if (keys.length >= wanted || found.length < rows) return keys.slice(offset, wanted);
    }
  }

  /** The keys of the roots that meet a further condition, in any order. */
  async keysWhere(condition: Condition): Promise<Key[]> {
    const query = await this.#query(condition, [], []);
    return distinctKeys(this.#keysIn(await query.rows()));
  }

  /**
   * A `where` for the roots that pass the source's `where` and the filters. It is a subquery, so
   * its joins do not repeat a root.
   */
  async toWhere(): Promise<UnknownRecord> {
    const { builders, root, where } = this;
    const { fragments } = builders.support;
    const names = keyColumnsOf(root.metadata).map(({ name }) => name);
    const inner = await builders.select(root.metadata, ROOT, {
      fields: names.map((name) => fragments.raw(this.#columnSql(name))),
      where: [where.copy()],
      filtered: await builders.filterConditions(root, builders.filters),
      filteredJoins: this.#filteredByFind(this.#wherePaths()),
    });
    const { sql, params } = inner.toSql();
    const key = names.map(builders.columnSql(ALIAS)).join(', ');
    return fragments.entry(`(${key}) in (${sql})`, params, []);
  }

  async #sortedKeys(limit: number, offset: number): Promise<Key[]> {
    const orderBy = await this.order.toOrderBy((...count) => countSql(this.builders, ...count));
    const query = await this.#query(undefined, orderBy, []);
    return this.#keysIn(await query.rows(limit, offset));
  }

  #keysIn(rows: readonly UnknownRecord[]): Key[] {
    return rows.map((row) => this.#selection.keyIn(row));
  }

  /** @param selected What is selected besides the key. */
  async #query(
    condition: Condition | undefined,
    orderBy: UnknownRecord[],
    selected: unknown[],
  ): Promise<Query> {
    const { builders, root, where, order } = this;
    const filtered = await builders.filterConditions(root, builders.filters);
    const fields = [...this.#selection.fields(), ...selected];
    const orderPaths = orderBy.length > 0 ? order.toOnePaths() : [];
    const repeatsRoots = where.joinsCollection || joinsCollection(root, filtered);
    // An order through a collection shares its join with `where`.
    if (!repeatsRoots || order.joinsCollection) {
      const filteredJoins = this.#filteredByFind([...this.#wherePaths(), ...orderPaths]);
      const query = { fields, where: [where.copy(condition)], filtered, orderBy, filteredJoins };
      return builders.select(root.metadata, ROOT, query);
    }
    const conditions = [await this.toWhere(), ...(condition ? [where.entryOf(condition)] : [])];
    const filteredJoins = this.#filteredByFind(orderPaths);
    const query = { fields, where: conditions, orderBy, filteredJoins };
    return builders.select(root.metadata, ROOT, query);
  }

  /** From 6.6 on, the query builder itself filters the relations that `where` joins. */
  #wherePaths(): readonly string[] {
    return this.builders.support.isAtLeast66 || !this.#autoJoins() ? [] : this.where.toOnePaths;
  }

  #autoJoins(): boolean {
    return this.builders.em.config.get('autoJoinRefsForFilters');
  }

  /**
   * `find` joins a relation with its filters if it belongs to a root, or to an entity that is
   * loaded. Without `autoJoinRefsForFilters`, the relation itself must be loaded.
   */
  #filteredByFind(paths: readonly string[]): string[] {
    return [...new Set(paths)].filter((path) => {
      if (!this.#autoJoins()) return this.isLoaded(path);
      const parent = path.slice(0, Math.max(path.lastIndexOf('.'), 0));
      if (!parent) return true;
      // Before 6.6, the related entity itself must be loaded.
      return this.isLoaded(this.builders.support.isAtLeast66 ? parent : path);
    });
  }
}
