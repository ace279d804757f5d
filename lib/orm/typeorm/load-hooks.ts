import type { QueryRunner } from 'typeorm';
import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { plansFrom, type Plan } from '../plan/model.js';
import { isLostConnection } from '../source/lost-connection.js';
import type { Binding } from './find-query.js';
import type { TypeOrmModel } from './model.js';
import { giveOwnCopies } from './own-copies.js';
import { dataSourceOf } from './support.js';

type Broadcaster = QueryRunner['broadcaster'];

/**
 * TypeORM's broadcaster calls itself for each relation. This copy of it skips entities that it has
 * seen, so that each hook runs once.
 */
function onceForEach(broadcaster: Broadcaster): Broadcaster {
  const met = new Set<object>();
  const once = Object.create(broadcaster) as Broadcaster;
  once.broadcastLoadEvent = (result, metadata, entities) => {
    const fresh = entities.filter((entity) => !met.has(entity) && met.add(entity));
    if (fresh.length > 0) broadcaster.broadcastLoadEvent.call(once, result, metadata, fresh);
  };
  return once;
}

/**
 * Runs `@AfterLoad` methods and subscribers, once for each entity of a batch that is fully loaded.
 */
export async function runLoadHooks(
  { manager, runner: given }: Binding,
  plan: Plan<TypeOrmModel>,
  roots: readonly UnknownRecord[],
): Promise<void> {
  if (!plansFrom(plan).some(({ model }) => model.hasLoadHook)) return;
  giveOwnCopies(plan, roots, given);
  const dataSource = dataSourceOf(manager);
  // This runner takes a connection only if a hook sends a query. Older versions always read from
  // replicas.
  const runner =
    given ?? dataSource.createQueryRunner(dataSource.defaultReplicationModeForReads?.() ?? 'slave');
  try {
    await onceForEach(runner.broadcaster).broadcast('Load', plan.model.metadata, [...roots]);
  } catch (error) {
    if (!isLostConnection(error)) throw error;
    // The driver's error is not attached as the cause, since the batch would then be retried on the
    // same entities.
    const message = `A load hook of ${plan.model.name} or of its relations lost its connection, and hooks must not run twice. Try again. (${String(error)})`;
    throw new DtoKitError('INVALID_SOURCE', message);
  } finally {
    if (!given) await runner.release();
  }
}
