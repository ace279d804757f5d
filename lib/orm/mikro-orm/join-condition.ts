import { isPlainObject, type UnknownRecord } from '../../support/json.js';
import { isRelation } from './model.js';
import { unsupportedMikroOrm, type Support } from './support.js';
import type { EntityMetadata } from './types.js';

const GROUPS = ['$and', '$or', '$not'];

/**
 * Whether a condition compares only columns of the entity's own row, and has no raw SQL as a key.
 */
function isOnOwnRow(metadata: EntityMetadata, condition: UnknownRecord): boolean {
  return Object.entries(condition).every(([name, value]) => {
    if (GROUPS.includes(name)) {
      return [value].flat().every((it) => isOnOwnRow(metadata, it as UnknownRecord));
    }
    const property = metadata.properties[name];
    if (!property) return false;
    if (!isPlainObject(value) || !isRelation(property)) return true;
    return Object.keys(value).every((it) => it.startsWith('$') && !GROUPS.includes(it));
  });
}

function withAlias(alias: string, condition: UnknownRecord): UnknownRecord {
  const entries = Object.entries(condition).map(([name, value]) => {
    if (!GROUPS.includes(name)) return [`${alias}.${name}`, value];
    const inGroup = (it: unknown): UnknownRecord => withAlias(alias, it as UnknownRecord);
    return [name, Array.isArray(value) ? value.map(inGroup) : inGroup(value)];
  });
  return Object.fromEntries(entries) as UnknownRecord;
}

/**
 * Turns the condition of an entity's filters into the condition of a join. Before 6.6, a join
 * accepts only the entity's own columns, and may look for them in the wrong table unless they have
 * an alias.
 * @returns `undefined` if the query builder must be left to join and filter the relation itself.
 */
export function joinCondition(
  metadata: EntityMetadata,
  alias: string,
  condition: UnknownRecord,
  { isAtLeast66, filtersJoins }: Support,
): UnknownRecord | undefined {
  if (isAtLeast66) return condition;
  if (isOnOwnRow(metadata, condition)) return withAlias(alias, condition);
  if (filtersJoins) return undefined;
  throw unsupportedMikroOrm(
    `an older version, where the query cannot filter or sort by ${metadata.className}, because one of its filters uses a relation or raw SQL`,
  );
}
