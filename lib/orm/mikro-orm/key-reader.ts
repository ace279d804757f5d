import type { Bag } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { Condition } from '../keyset/condition.js';
import type { Order } from '../keyset/order.js';
import { NO_LIMIT, type BatchRequest } from '../keyset/batch.js';
import type { SortValue } from '../keyset/sort-value.js';
import { textAlias, textValues } from '../source/sql.js';
import type { Builders, Query, QueryParts } from './builders.js';
import { asText, KeySelection } from './key-selection.js';
import { distinctKeys, keyColumnsOf } from './keys.js';
import { countSql } from './links.js';
import type { MikroModel } from './model.js';
import { directionOf, type SourceOrder } from './order.js';
import { joinsCollection, type SourceWhere } from './where.js';

/** One row of a keyset's page, before its entity is loaded. */
export interface Slot {
  readonly values: readonly SortValue[];
  readonly key: Key;
}

const ROOT = 'dtokit';

/**
 * Reads the keys of the roots with a query builder, since `find` cannot select the text of a column,
 * and would make an entity for each key. It only proposes rows: `find` has the last word on each.
 */
export class KeyReader {
  readonly #columnSql: (name: string) => string;
  readonly #selection: KeySelection;

  constructor(
    private readonly builders: Builders,
    private readonly root: MikroModel,
    private readonly where: SourceWhere,
    private readonly order: SourceOrder,
  ) {
    this.#columnSql = builders.columnSql(ROOT);
    const columns = keyColumnsOf(root.metadata);
    this.#selection = new KeySelection(root.key, columns, this.#columnSql, builders.support);
  }

  async readSlots(order: Order, { condition, sortBy, limit }: BatchRequest): Promise<Slot[]> {
    const { support } = this.builders;
    const { database, fragments } = support;
    const texts = order.map(({ name }, at) =>
      fragments.raw(`${asText(this.#columnSql(name), support)} as ${textAlias(at)}`),
    );
    const orderBy = sortBy.map((it) =>
      fragments.entry(this.#columnSql(it.name), [], directionOf(it, database)),
    );
    const query = await this.#query(condition, { orderBy }, texts);
    const rows = await query.rows(limit);
    return rows.map((row) => ({ values: textValues(order, row), key: this.#selection.keyIn(row) }));
  }

  /** @param isLoaded Whether `find` loads a relation together with the roots. */
  async readKeys(
    limit: number,
    offset: number,
    isLoaded: (path: string) => boolean,
  ): Promise<Key[]> {
    const relations = this.order.filteredRelations(isLoaded);
    if (!this.order.joinsCollection) return this.#sortedKeys(relations, limit, offset);
    // As in `find`, a root that the order's join gives several times stands where it comes first.
    const wanted = offset + limit;
    for (let rows = wanted; ; rows *= 8) {
      const found = await this.#sortedKeys(relations, Math.min(rows, NO_LIMIT), 0);
      const keys = distinctKeys(found);
      if (keys.length >= wanted || found.length < rows) return keys.slice(offset, wanted);
    }
  }

  /** The keys of the roots that meet a further condition, in any order. */
  async keysWhere(condition: Condition): Promise<Key[]> {
    const query = await this.#query(condition, {}, []);
    return distinctKeys(this.#keysIn(await query.rows()));
  }

  async #sortedKeys(sortedRelations: string[], limit: number, offset: number): Promise<Key[]> {
    const orderBy = await this.order.toOrderBy((...count) => countSql(this.builders, ...count));
    const query = await this.#query(undefined, { orderBy, sortedRelations }, []);
    return this.#keysIn(await query.rows(limit, offset));
  }

  #keysIn(rows: readonly Bag[]): Key[] {
    return rows.map((row) => this.#selection.keyIn(row));
  }

  /** @param selected What is selected besides the key. */
  async #query(
    condition: Condition | undefined,
    sorting: Pick<QueryParts, 'orderBy' | 'sortedRelations'>,
    selected: unknown[],
  ): Promise<Query> {
    const { builders, root, where } = this;
    const { filters, support } = builders;
    const { metadata } = root;
    const filtered = [
      ...(await builders.ownConditions(metadata, filters)),
      // The `find` of an older version may keep such rows.
      ...(support.isCurrent ? await builders.relationConditions(root, filters) : []),
    ];
    const fields = [...this.#selection.fields(), ...selected];
    const repeatsRoots = where.joinsCollection || joinsCollection(root, filtered);
    // An order through a collection shares its join with `where`.
    if (!repeatsRoots || this.order.joinsCollection) {
      const query = { fields, where: [where.with(condition)], filtered, ...sorting };
      return builders.select(metadata, ROOT, query);
    }
    const key = keyColumnsOf(metadata).map(({ name }) => this.#columnSql(name));
    const inner = await builders.select(metadata, ROOT, {
      fields: key.map((sql) => support.fragments.raw(sql)),
      where: [where.with()],
      filtered,
    });
    const { sql, params } = inner.toSql();
    const passes = support.fragments.entry(`(${key.join(', ')}) in (${sql})`, params, []);
    const rest = condition ? [where.entryOf(condition)] : [];
    return builders.select(metadata, ROOT, { fields, where: [passes, ...rest], ...sorting });
  }
}
