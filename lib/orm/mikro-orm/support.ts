import type { DtoKitError } from '../../support/errors.js';
import {
  MYSQL,
  POSTGRES,
  SQLITE,
  unsupportedDatabase,
  unsupportedVersion,
  type Database,
} from '../source/databases.js';
import { Fragments } from './fragments.js';
import type { EntityManager, EntityMetadata } from './types.js';

/** What one instance of MikroORM is connected to, and what its version can do. */
export interface Support {
  readonly database: Database;
  readonly fragments: Fragments;
  /** Whether a query builder can filter the relations that it joins, as `find` does. */
  readonly filtersJoins: boolean;
  /** Whether a join to an entity leaves out the rows of its subclasses, as in MikroORM 6. */
  readonly joinsMissSubclasses: boolean;
  /** Whether the version is 6.6 or later. Older ones apply filters to relations differently. */
  readonly isAtLeast66: boolean;
}

const DATABASES: readonly [RegExp, Database][] = [
  [/PostgreSql/i, POSTGRES],
  [/MySql|MariaDb/i, MYSQL],
  [/Sqlite/i, SQLITE],
];

const known = new WeakMap<object, Support>();

export function unsupportedMikroOrm(found: string): DtoKitError {
  return unsupportedVersion(
    'fromMikroOrm',
    'MikroORM 6.6 and 7, and with some limits 6.3.3 to 6.5',
    found,
  );
}

function databaseOf(em: EntityManager): Database {
  const names: string[] = [];
  for (let it = Object.getPrototypeOf(em.getPlatform()); it; it = Object.getPrototypeOf(it)) {
    names.push(it.constructor.name);
  }
  // MikroORM 6 runs on Knex, whose name for the dialect also survives a minifier.
  names.push(em.getKnex?.().client.dialect);
  const found = DATABASES.find(([pattern]) => pattern.test(names.join()));
  if (!found) throw unsupportedDatabase('fromMikroOrm', names[0].replace(/Platform$/, ''));
  return found[1];
}

function examine(em: EntityManager, metadata: EntityMetadata): Support {
  const database = databaseOf(em);
  const builder = em.createQueryBuilder(metadata.class);
  const events = em.getEventManager();
  const members = {
    // This method is never called. It came with 6.3.3, the oldest version that is known to work.
    'QueryBuilder.applyFilters': builder.applyFilters,
    'EntityManager.applyFilters': em.applyFilters,
    'EventManager.hasListeners': events.hasListeners,
    'EventManager.dispatchEvent': events.dispatchEvent,
    'EntityManager.getContext': em.getContext,
    'EntityManager.getTransactionContext': em.getTransactionContext,
  };
  for (const [name, member] of Object.entries(members)) {
    if (typeof member !== 'function') throw unsupportedMikroOrm(`a version without ${name}`);
  }
  const filtersJoins = typeof builder.applyJoinedFilters === 'function';
  // Only the older versions that run on Knex are known to lack it.
  if (!filtersJoins && !em.getKnex) {
    throw unsupportedMikroOrm('a version without QueryBuilder.applyJoinedFilters');
  }
  const fragments = Fragments.of(em.getPlatform());
  if (!fragments) throw unsupportedMikroOrm('a version with another kind of raw SQL fragment');
  // This setting came with 6.6.
  const isAtLeast66 = em.config.get('filtersOnRelations') !== undefined;
  return { database, fragments, filtersJoins, joinsMissSubclasses: 'getKnex' in em, isAtLeast66 };
}

/** Examines a MikroORM instance once. It throws if the version or the database is not supported. */
export function supportOf(em: EntityManager, metadata: EntityMetadata): Support {
  const support = known.get(em.config) ?? examine(em, metadata);
  known.set(em.config, support);
  return support;
}
