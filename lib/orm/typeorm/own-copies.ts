// With `find`, each copy of an entity has children of its own, which its load hook may change. A
// batch loads the children of all copies once, so they are copied before any hook runs.
import type { QueryRunner } from 'typeorm';
import { isPlainObject, type UnknownRecord } from '../../support/json.js';
import { isDate } from '../keyset/sort-value.js';
import type { Edge, Plan } from '../plan/model.js';
import { PropertyPath } from '../plan/paths.js';
import { familyOf, type TypeOrmModel } from './model.js';

type OrmPlan = Plan<TypeOrmModel>;

/** An instance that a transformer has made cannot be copied, and stays as it is. */
function copyValue(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyValue);
  if (isDate(value)) return new Date(value);
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, it]) => [name, copyValue(it)]));
}

/** The new entity has the columns and counts of the old one, and the very same children. */
function copyEntity(
  plan: OrmPlan,
  entity: UnknownRecord,
  runner: QueryRunner | undefined,
): UnknownRecord {
  const family = familyOf(plan.model.metadata);
  const metadata = family.find(({ target }) => target === entity.constructor) ?? family[0];
  const copy = metadata.create(runner, { fromDeserializer: true }) as UnknownRecord;
  for (const name of plan.columns) {
    const path = new PropertyPath(name);
    const value = copyValue(path.get(entity));
    if (value === undefined) continue;
    // The column also makes the embedded objects on the way, each of its own class.
    const column = metadata.findColumnWithPropertyPathStrict(name);
    if (column) column.setEntityValue(copy, value);
    else path.set(copy, value);
  }
  for (const { property } of plan.counts) {
    const path = new PropertyPath(property);
    const count = Object.getOwnPropertyDescriptor(path.holderIn(entity) ?? {}, path.name);
    if (count) Object.defineProperty(path.holderIn(copy), path.name, count);
  }
  for (const edge of plan.edges) {
    const path = new PropertyPath(edge.path);
    if (path.get(entity) !== undefined) path.set(copy, path.get(entity));
  }
  return copy;
}

/** Copies each entity that a hook can reach and that is shared by several parents. */
export function giveOwnCopies(
  root: OrmPlan,
  roots: readonly UnknownRecord[],
  runner?: QueryRunner,
): void {
  const placed = new Set<UnknownRecord>();
  const visited = new Set<UnknownRecord>();
  const waiting = roots.map((entity) => ({ entity, above: [root] }));

  function place(
    child: UnknownRecord,
    { plan }: Edge<TypeOrmModel>,
    above: OrmPlan[],
  ): UnknownRecord {
    // Where a view follows itself, the data may have cycles, and copying would never end.
    const isLoop = above.includes(plan);
    const isHooked = above.some((it) => it.model.hasLoadHook);
    const entity =
      placed.has(child) && isHooked && !isLoop ? copyEntity(plan, child, runner) : child;
    placed.add(entity);
    waiting.push({ entity, above: [...above.filter((it) => it !== plan), plan] });
    return entity;
  }

  // The loop also visits the entries that it adds.
  for (const { entity, above } of waiting) {
    if (visited.has(entity)) continue;
    visited.add(entity);
    for (const edge of above.at(-1)!.edges) {
      const path = new PropertyPath(edge.path);
      const value = path.get(entity) as UnknownRecord | UnknownRecord[] | null | undefined;
      if (!value) continue;
      const placeOne = (child: UnknownRecord): UnknownRecord => place(child, edge, above);
      path.set(entity, Array.isArray(value) ? value.map(placeOne) : placeOne(value));
    }
  }
}
