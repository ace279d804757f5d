import type { UnknownRecord } from '../../support/json.js';
import type { Plan } from '../plan/model.js';
import { childrenIn, PropertyPath } from '../plan/paths.js';
import { isStubOnly } from './hints.js';
import type { MikroModel } from './model.js';

export type Level = readonly (readonly [Plan<MikroModel>, readonly UnknownRecord[]])[];

/**
 * Some entities and their loaded relations, grouped by depth. An entity comes once for each plan
 * that reaches it.
 */
export function levelsFrom(
  root: Plan<MikroModel>,
  rows: readonly UnknownRecord[],
  nestedOnly: boolean,
): Level[] {
  const seen = new Map<Plan<MikroModel>, Set<UnknownRecord>>();
  function fresh(plan: Plan<MikroModel>, found: readonly UnknownRecord[]): Level {
    const known = seen.get(plan) ?? new Set();
    seen.set(plan, known);
    const entities = [...new Set(found)].filter((it) => !known.has(it));
    entities.forEach((it) => known.add(it));
    return entities.length > 0 ? [[plan, entities]] : [];
  }
  const below = ([{ model, edges }, parents]: Level[number]): Level =>
    edges.flatMap(({ path, plan, deferred }) => {
      if ((nestedOnly && deferred) || isStubOnly(model.properties.get(path)!, plan)) return [];
      const place = new PropertyPath(path);
      const children = parents.flatMap((parent) => childrenIn(place.get(parent)));
      return fresh(plan, children);
    });
  const levels: Level[] = [];
  for (let level = fresh(root, rows); level.length > 0; level = level.flatMap(below)) {
    levels.push(level);
  }
  return levels;
}

export function groupBy<Key>(
  entities: readonly UnknownRecord[],
  keyOf: (entity: UnknownRecord) => Key,
): Map<Key, UnknownRecord[]> {
  const groups = new Map<Key, UnknownRecord[]>();
  for (const entity of entities) {
    const key = keyOf(entity);
    const group = groups.get(key) ?? [];
    group.push(entity);
    groups.set(key, group);
  }
  return groups;
}
