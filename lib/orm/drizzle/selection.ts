import type { Column } from 'drizzle-orm';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import type { Edge, Plan } from '../plan/model.js';
import { POSTGRES } from '../source/databases.js';
import type { Expression, Find, Finder } from './find.js';
import { relatedValue } from './joins.js';
import type { DrizzleModel } from './model.js';
import { sortingOf } from './order.js';
import { ExactKey, sqlTypeOf } from './values.js';

/** Values that were read with a row, but are not properties of it. */
export interface RowNotes {
  /** Present if the row lacks an edge, which is loaded by this key. */
  readonly key: Key | undefined;
  /** By the path of the collection. */
  readonly counts: Readonly<Record<string, number>>;
}

/**
 * Edges that could not be nested because their alias would be too long, each with the objects that
 * still need it.
 */
export type CutEdges = Map<Edge<DrizzleModel>, { model: DrizzleModel; parents: UnknownRecord[] }>;

const WIDE_NUMBER = /^(bigint|bigserial|int8|numeric|decimal)/;
const MAX_ALIAS_BYTES = 63;

/** Nested rows come as JSON, whose numbers would lose digits or trailing zeros of this column. */
function losesDigits({ isVersion1 }: Finder, model: DrizzleModel, name: string): boolean {
  if (!WIDE_NUMBER.test(sqlTypeOf(model, name))) return false;
  const column = model.tableColumns[name] as Column & UnknownRecord;
  if (!isVersion1) return column.dataType !== 'number';
  // Drizzle 1 handles its own types, and any custom type that says how it goes through JSON.
  const saysHow = column.codec ?? column.jsonSelectIdentifier ?? column.mapFromJsonValue;
  return column.dataType === 'custom' && !saysHow;
}

/** The query for one edge's rows, with what the option `children` says of them. */
export function childFind(finder: Finder, { plan, many, query }: Edge<DrizzleModel>): Find {
  if (!many) return {};
  const { orderBy } = sortingOf(finder, plan.model, query?.orderBy);
  return { filters: [query?.where], orderBy, limit: query?.limit };
}

/** What one query reads for a plan, and how its rows become the plan's objects. */
export class Selection {
  readonly find: Find;
  readonly #asText: readonly string[];
  readonly #nested = new Map<Edge<DrizzleModel>, Selection>();
  readonly #cut: Edge<DrizzleModel>[] = [];
  readonly #key: ExactKey | undefined;

  /**
   * @param alias The alias that Drizzle 0.45 gives these rows. It is absent at the top of a query.
   */
  constructor(
    private readonly finder: Finder,
    private readonly plan: Plan<DrizzleModel>,
    alias?: string,
  ) {
    const { model, columns, edges } = plan;
    const relations: Record<string, Find> = {};
    for (const edge of edges) {
      const child = this.#nest(edge, alias);
      if (child) relations[edge.path] = { ...child.find, ...childFind(finder, edge) };
    }
    this.#asText = alias ? columns.filter((name) => losesDigits(finder, model, name)) : [];
    this.#key = this.#nested.size < edges.length ? new ExactKey(finder, model) : undefined;
    this.find = {
      columns: columns.filter((name) => !this.#asText.includes(name)),
      extras: { ...this.#key?.extras, ...this.#textsAndCounts() },
      with: relations,
    };
  }

  objectOf(
    row: UnknownRecord,
    notes: WeakMap<UnknownRecord, RowNotes>,
    cutEdges: CutEdges,
  ): UnknownRecord {
    const { model, columns, counts } = this.plan;
    const object: UnknownRecord = {};
    for (const name of columns) {
      object[name] = row[name];
    }
    for (const name of this.#asText) {
      if (row[name] !== null) object[name] = model.tableColumns[name].mapFromDriverValue(row[name]);
    }
    for (const [{ path, many }, child] of this.#nested) {
      const toChild = (it: UnknownRecord): UnknownRecord => child.objectOf(it, notes, cutEdges);
      const value = row[path];
      object[path] = many
        ? (value as UnknownRecord[]).map(toChild)
        : value && toChild(value as UnknownRecord);
    }
    for (const edge of this.#cut) {
      if (!cutEdges.has(edge)) cutEdges.set(edge, { model, parents: [] });
      cutEdges.get(edge)!.parents.push(object);
    }
    if (this.#key || counts.length > 0) {
      const numbers = counts.map(
        ({ path }, at) => [path, Number(row[`dtokit_count_${at}`])] as const,
      );
      notes.set(object, { key: this.#key?.of(row), counts: Object.fromEntries(numbers) });
    }
    return object;
  }

  #nest(edge: Edge<DrizzleModel>, ownAlias: string | undefined): Selection | undefined {
    const { finder, plan } = this;
    // An edge with a query is never part of a loop, and Drizzle applies its limit in SQL.
    if (finder.database !== POSTGRES || (edge.deferred && !edge.query)) return undefined;
    // Drizzle 0.45 joins the names on the way into one alias. PostgreSQL cuts that, so two may clash.
    const alias = `${ownAlias ?? plan.model.name}_${edge.path}`;
    const mayClash = !finder.isVersion1 && Buffer.byteLength(alias) > MAX_ALIAS_BYTES;
    if (mayClash && plan.model.key.length > 0 && (ownAlias || plan.edges.length > 1)) {
      if (!edge.deferred) this.#cut.push(edge);
      return undefined;
    }
    this.#nested.set(edge, new Selection(finder, edge.plan, alias));
    return this.#nested.get(edge);
  }

  #textsAndCounts(): Record<string, Expression> {
    const { finder } = this;
    const { sql } = finder;
    const { model, counts } = this.plan;
    const extras: Record<string, Expression> = {};
    for (const name of this.#asText) {
      const type = sqlTypeOf(model, name).endsWith(']') ? 'text[]' : 'text';
      extras[name] = (columns) => sql`cast(${columns[name]} as ${sql.raw(type)})`;
    }
    for (const [at, { path }] of counts.entries()) {
      const count = { relations: [path], aggregate: 'count' } as const;
      extras[`dtokit_count_${at}`] = relatedValue(finder, model, count);
    }
    return extras;
  }
}
