import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import type { Key } from '../key-list/key-list.js';
import { refusedOrder } from '../keyset/order.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import { nestedEdges, type Plan } from '../plan/model.js';
import { childrenIn, PropertyPath } from '../plan/paths.js';
import { isRounded, refusedKey } from './dialect.js';
import { relationAt, type TypeOrmModel } from './model.js';
import { selectionOf } from './selection.js';
import type { Statement } from './statement.js';

/**
 * The names under which the raw rows have the keys of a plan's entities, and of their children
 * where needed.
 */
interface KeyCells {
  readonly model: TypeOrmModel;
  readonly names: readonly string[];
  readonly below: readonly (readonly [PropertyPath, KeyCells])[];
}

/**
 * The keys as the database gave them. An entity's own may have been transformed, or have lost
 * microseconds.
 */
const keys = new WeakMap<UnknownRecord, Key>();

/** The key of a root, or of an entity that has deferred edges or counts, as the database gave it. */
export function keyOf(entity: UnknownRecord): Key {
  return keys.get(entity)!;
}

function ambiguousRows({ name }: TypeOrmModel): DtoKitError {
  const reason =
    'two rows have the same key. It must be unique, and a date in it to the millisecond. A one-to-one relation must find at most one row.';
  return refusedOrder(name, reason);
}

function checkNotRounded({ metadata }: TypeOrmModel, entity: UnknownRecord, key: Key): void {
  key.forEach((cell, at) => {
    // This cheap test rules out nearly all rows.
    if (!isRounded(Number(cell))) return;
    const column = metadata.primaryColumns[at];
    if (!isRounded(cell) && !isRounded(column.getEntityValue(entity))) return;
    const reason = `${String(cell)} is too large for a number, so TypeORM takes different rows for one. Have the driver give text or a bigint. For MySQL, set supportBigNumbers and bigNumberStrings.`;
    throw refusedKey(column, reason);
  });
}

function keyIn({ names }: KeyCells, row: UnknownRecord): Key {
  return names.map((name) => row[name]);
}

/** TypeORM makes one entity of the rows that have one key, in the order in which keys first appear. */
function groupsOf(cells: KeyCells, rows: readonly UnknownRecord[]): UnknownRecord[][] {
  const groups = new Map<Id, UnknownRecord[]>();
  for (const row of rows) {
    const id = idOf(keyIn(cells, row));
    const group = groups.get(id);
    if (group) group.push(row);
    else groups.set(id, [row]);
  }
  return [...groups.values()];
}

function noteKeys(
  cells: KeyCells,
  entities: readonly UnknownRecord[],
  allRows: readonly UnknownRecord[],
): void {
  // A join that finds nothing gives nulls.
  const rows = allRows.filter((row) => row[cells.names[0]] !== null);
  if (rows.length === 0) return;
  const groups = rows.length === entities.length ? undefined : groupsOf(cells, rows);
  entities.slice(0, rows.length).forEach((entity, at) => {
    const own = groups?.[at] ?? [rows[at]];
    const key = keyIn(cells, own[0]);
    checkNotRounded(cells.model, entity, key);
    keys.set(entity, key);
    for (const [path, below] of cells.below) noteKeys(below, childrenIn(path.get(entity)), own);
  });
  if (groups && groups.length !== entities.length) throw ambiguousRows(cells.model);
}

function lazyRelation({ name }: TypeOrmModel, path: string): DtoKitError {
  const message = `The view reads ${name}.${path}, a lazy relation, which is a promise. Make it an ordinary relation, or leave it out of the view.`;
  return new DtoKitError('INVALID_MODEL', message);
}

/** Adds a plan to a statement, and has TypeORM make the entities. No load hook runs yet. */
export class EntityReader {
  readonly #cells: KeyCells;
  /** The selected properties, each with its alias. */
  readonly #properties = new Set<string>();

  constructor(
    private readonly statement: Statement,
    plan: Plan<TypeOrmModel>,
  ) {
    this.#cells = this.#select(plan, statement.alias, true)!;
  }

  async read(): Promise<{ entities: UnknownRecord[]; raw: UnknownRecord[] }> {
    this.#skipUnwantedRelationIds();
    const result = await this.statement.query
      .callListeners(false)
      .getRawAndEntities<UnknownRecord>();
    noteKeys(this.#cells, result.entities, result.raw);
    return result;
  }

  /**
   * Like `read`, for a statement with a limit. The limit counts entities only if each has one row,
   * so that is checked.
   */
  async readOneEach(): Promise<{ entities: UnknownRecord[]; raw: UnknownRecord[] }> {
    const result = await this.read();
    if (result.entities.length !== result.raw.length) throw ambiguousRows(this.#cells.model);
    return result;
  }

  #select(plan: Plan<TypeOrmModel>, alias: string, isMain: boolean): KeyCells | undefined {
    const { statement } = this;
    const { model, edges, counts } = plan;
    const lazy = edges.find(({ path }) => relationAt(model, path).isLazy);
    if (lazy) throw lazyRelation(model, lazy.path);
    statement.query.addSelect(selectionOf(plan, alias));
    plan.columns.forEach((path) => this.#properties.add(`${alias}.${path}`));
    const below = nestedEdges(plan).flatMap((edge) => {
      const joined = statement.join(alias, relationAt(model, edge.path));
      const cells = this.#select(edge.plan, joined, false);
      return cells ? [[new PropertyPath(edge.path), cells] as const] : [];
    });
    const isParent = counts.length > 0 || edges.some((edge) => edge.deferred);
    if (!isMain && !isParent && below.length === 0) return undefined;
    return { model, names: statement.selectKey(alias, model.metadata), below };
  }

  /**
   * As it sends a query, TypeORM adds every `@RelationId` of every table in it. Each may take a query
   * of its own, and would give `undefined` to the transformer of a column that is not selected.
   */
  #skipUnwantedRelationIds(): void {
    const attributes = this.statement.query.expressionMap.relationIdAttributes;
    const push = attributes.push.bind(attributes);
    attributes.push = (...added) =>
      push(...added.filter((it) => this.#properties.has(it.mapToProperty)));
  }
}
