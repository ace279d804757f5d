import type { Bag } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { Order } from '../keyset/order.js';
import { NO_LIMIT, type PageRequest } from '../keyset/page.js';
import { idOf, type SortValue } from '../keyset/sort-value.js';
import { POSTGRES } from '../source/databases.js';
import { textAlias, textValues } from '../source/sql.js';
import { exactValues, InexactValue, keyColumnsOf, type KeyColumn } from './keys.js';
import type { MikroModel } from './model.js';
import { directionOf, type SourceOrder } from './order.js';
import type { Support } from './support.js';
import type { EntityManager, QueryBuilder } from './types.js';
import type { SourceWhere } from './where.js';

/** One row of a keyset's page, before its entity is loaded. */
export interface Slot {
  readonly values: readonly SortValue[];
  readonly key: Key;
}

const ROOT = 'dtokit';

/** The types whose values a driver gives as they are stored. */
const PLAIN_TYPES = /^((tiny|small|medium)?int(eger)?|(var)?char|text|uuid)\b/i;
const BINARY_TYPES = /binary|blob|bytea/i;

const exactAlias = (at: number): string => `dtokit_key_${at}`;

/**
 * Reads the keys of the roots with a query builder, since `find` cannot select the text of a column,
 * and would make an entity for each key. It only proposes rows: `find` has the last word on each.
 */
export class KeyReader {
  readonly columns: readonly KeyColumn[];
  /** A condition on a collection has found a root once for each child. */
  #repeatsRoots = false;

  constructor(
    private readonly root: MikroModel,
    private readonly where: SourceWhere,
    private readonly order: SourceOrder,
    private readonly support: Support,
  ) {
    this.columns = keyColumnsOf(root.metadata);
  }

  async readSlots(em: EntityManager, order: Order, request: PageRequest): Promise<Slot[]> {
    const { database, fragments } = this.support;
    const sqlOf = ({ name }: { name: string }): string => this.#columnSql(em, name);
    const texts = order.map((it, at) => `${this.#asText(sqlOf(it))} as ${textAlias(at)}`);
    const isGrouped = this.#repeatsRoots;
    const orderBy = request.sortBy.map((it) =>
      fragments.entry(sqlOf(it), [], directionOf(it, database)),
    );
    const builder = this.#builder(em, texts).where(this.where.with(request.condition));
    if (isGrouped) builder.groupBy(order.map((it) => fragments.raw(sqlOf(it))) as never);
    const rows = await this.#run(em, builder.orderBy(orderBy as never), request.limit);
    const slots = rows.map((row) => ({ values: textValues(order, row), key: this.#keyIn(row) }));
    if (isGrouped || distinct(slots).length === slots.length) return slots;
    this.#repeatsRoots = true;
    return this.readSlots(em, order, request);
  }

  /** As in `find`, a root that a join gives several times stands where it comes first. */
  async readKeys(em: EntityManager, limit: number): Promise<Key[]> {
    for (let rowLimit = limit; ; rowLimit = Math.min(rowLimit * 8, NO_LIMIT)) {
      const builder = this.#builder(em, []).where(this.where.with());
      const rows = await this.#run(em, builder.orderBy(this.order.toOrderBy() as never), rowLimit);
      const keys = distinct(rows.map((row) => ({ key: this.#keyIn(row) }))).map(({ key }) => key);
      if (keys.length >= limit || rows.length < rowLimit) return keys.slice(0, limit);
    }
  }

  /** @param selected The SQL of what is selected besides the key. */
  #builder(em: EntityManager, selected: readonly string[]): QueryBuilder {
    const exact = this.columns.flatMap((column, at) => {
      const sql = this.#exactSql(em, column);
      return sql ? [`${sql} as ${exactAlias(at)}`] : [];
    });
    const fragments = [...selected, ...exact].map((sql) => this.support.fragments.raw(sql));
    const builder = em.createQueryBuilder<Bag>(this.root.metadata.class, ROOT as never);
    // Its pagination sorts by the smallest value among a root's rows, which is not the order of `find`.
    builder.setFlag('DISABLE_PAGINATE' as never).cache(false);
    return builder.select([...this.root.key, ...fragments] as never) as unknown as QueryBuilder;
  }

  async #run(em: EntityManager, builder: QueryBuilder, limit: number): Promise<Bag[]> {
    await builder.applyFilters();
    if (this.support.filtersJoins) await builder.applyJoinedFilters(em, undefined);
    return builder.limit(limit).execute<Bag[]>();
  }

  /** The SQL for a form of the column that finds its row again, unless MikroORM reads such a form. */
  #exactSql(em: EntityManager, { name, type, scalar }: KeyColumn): string | undefined {
    const isBinary = BINARY_TYPES.test(type);
    const isPlain = isBinary || (PLAIN_TYPES.test(type) && scalar.runtimeType !== 'Date');
    if (isPlain && !scalar.hasConvertToJSValueSQL) return undefined;
    const sql = this.#columnSql(em, name);
    return isBinary && this.support.database !== POSTGRES ? sql : this.#asText(sql);
  }

  #keyIn(row: Bag): Key {
    const values = this.root.key.map((name) => row[name]).flat(Infinity);
    return values.map((read, at) => {
      const exact = row[exactAlias(at)];
      return exact === undefined || exact === read ? read : new InexactValue(read, exact);
    });
  }

  #asText(sql: string): string {
    return `cast(${sql} as ${this.support.database.textType})`;
  }

  #columnSql(em: EntityManager, name: string): string {
    return em.getPlatform().quoteIdentifier(`${ROOT}.${name}`);
  }
}

function distinct<Row extends { readonly key: Key }>(rows: readonly Row[]): Row[] {
  const ids = new Set<unknown>();
  return rows.filter(({ key }) => ids.size < ids.add(idOf(exactValues(key))).size);
}
