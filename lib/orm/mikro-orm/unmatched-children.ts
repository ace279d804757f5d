import { DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { storedKey } from './keys.js';
import type { MikroModel } from './model.js';
import type { EntityManager } from './types.js';

export function unmatchedChild(name: string, link: string): DtoKitError {
  const message = `A value of ${name}.${link} differs from the key that the database matches it with, as in its case. Store the two alike.`;
  return new DtoKitError('INVALID_SOURCE', message);
}

/** A key without what a collation may ignore: case, accents and trailing spaces. */
function looseText(key: readonly unknown[]): string {
  const parts = key.map((part) => String(part).trimEnd().toLowerCase());
  return parts.join().normalize('NFD').replace(/\p{M}/gu, '');
}

/**
 * Throws if a child was loaded but is in no collection. That happens when the database matches a
 * foreign key with a text key that is spelt differently, such as in another case.
 * @param isPlaced Whether the view has reached an entity.
 */
export function checkChildrenMatched(
  em: EntityManager,
  model: MikroModel,
  path: string,
  parents: readonly UnknownRecord[],
  isPlaced: (entity: UnknownRecord) => boolean,
): void {
  const { kind, mappedBy } = model.properties.get(path)!;
  const keyOf = (entity: UnknownRecord): unknown[] =>
    storedKey(model.metadata, entity, em.getPlatform());
  if (kind !== '1:m' || !keyOf(parents[0]).some((part) => typeof part === 'string')) return;
  const target = model.relations.get(path)!.target();
  const keys = (em.getUnitOfWork().getIdentityMap().values() as UnknownRecord[])
    .filter((it) => it instanceof target.metadata.class && !isPlaced(it) && isObject(it[mappedBy]))
    .map((child) => keyOf(child[mappedBy] as UnknownRecord));
  if (keys.length === 0) return;
  const exact = new Set(parents.map((it) => keyOf(it).join()));
  const loose = new Set(parents.map((it) => looseText(keyOf(it))));
  if (keys.some((key) => !exact.has(key.join()) && loose.has(looseText(key)))) {
    throw unmatchedChild(target.name, mappedBy);
  }
}
