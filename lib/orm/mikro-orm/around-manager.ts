import { isDeepStrictEqual } from 'node:util';
import { DtoKitError } from '../../support/errors.js';
import { isPlainObject, type UnknownRecord } from '../../support/json.js';
import { forkOf } from './batch-manager.js';
import { asSwitches, hasMembers } from './query-builders.js';
import type { EntityManager, EventManager } from './types.js';

type ApplyFilters = (
  entity: unknown,
  where: unknown,
  filters: unknown,
  ...rest: unknown[]
) => Promise<unknown>;

/** The role and the variables that MikroORM 7 sets when a transaction begins. */
interface SessionContext {
  readonly role?: string;
  readonly variables?: UnknownRecord;
}

function sessionContextOf(em: EntityManager): SessionContext {
  return (em as { getSessionContext?(): SessionContext }).getSessionContext?.() ?? {};
}

/** A session context cannot be added to a transaction that has begun, so it must be there. */
function checkSessionContext(own: EntityManager, given: EntityManager): void {
  const { role, variables = {} } = sessionContextOf(own);
  const other = sessionContextOf(given);
  const isKept = (name: string): boolean =>
    isDeepStrictEqual(variables[name], other.variables?.[name]);
  if ((!role || role === other.role) && Object.keys(variables).every(isKept)) return;
  const message =
    'The source was made with a session context, but around gave read() an entity manager with another one. Start the transaction from a fork that has the same role and variables.';
  throw new DtoKitError('INVALID_ARGUMENT', message);
}

/** Older versions of MikroORM 6 have no method for this. */
function subscribersOf(events: EventManager): object[] {
  return [...(events.getSubscribers?.() ?? events['subscribers'])];
}

/** MikroORM 7 refuses the parameters of an `rls` filter while the manager has a transaction. */
function setParameters(em: EntityManager, name: string, parameters: UnknownRecord): void {
  const transaction = em.getTransactionContext();
  em.resetTransactionContext();
  em.setFilterParams(name, parameters);
  if (transaction) em.setTransactionContext(transaction);
}

/**
 * Makes `em` and its forks apply the filters of `own` too. MikroORM 7 does not list an entity
 * manager's filters or their parameters, so they cannot be copied. Instead, both managers are asked
 * for their conditions.
 */
function addFiltersOf(own: EntityManager, em: EntityManager): EntityManager {
  const appliers = [own, em].map((it) => it.applyFilters.bind(it) as ApplyFilters);
  const givenParameters = em.getFilterParams.bind(em);
  em.getFilterParams = (name) => own.getFilterParams(name) ?? givenParameters(name);
  // MikroORM looks for a filter's parameters in the option `filters` first, which reveals its name.
  const sharesParameters: ProxyHandler<UnknownRecord> = {
    get(switches, name: string) {
      const parameters = em.getFilterParams(name);
      if (parameters !== own.getFilterParams(name)) setParameters(own, name, parameters);
      if (parameters !== givenParameters(name)) setParameters(em, name, parameters);
      return switches[name];
    },
  };
  const applyFilters: ApplyFilters = async (entity, where, filters, ...rest) => {
    if (filters === false) return where;
    const switches = typeof filters === 'object' ? asSwitches(filters as UnknownRecord) : {};
    const conditions: unknown[] = [];
    for (const apply of appliers) {
      // With a `where` that is not empty, each filter's condition is one member of `$and`.
      const last = { last: true };
      const all = await apply(entity, last, new Proxy(switches, sharesParameters), ...rest);
      const added = ((all as { $and?: unknown[] }).$and ?? []).filter((it) => it !== last);
      conditions.push(...added.filter((it) => !conditions.some((c) => isDeepStrictEqual(c, it))));
    }
    if (conditions.length === 0) return where;
    if (isPlainObject(where) ? hasMembers(where) : where) conditions.push(where);
    return conditions.length > 1 ? { $and: conditions } : conditions[0];
  };
  em.applyFilters = applyFilters as EntityManager['applyFilters'];
  const fork = em.fork.bind(em);
  em.fork = (options) => addFiltersOf(own, fork(options));
  return em;
}

/**
 * The entity manager for one call of `around`. It has the transaction of the given manager, and the
 * filters and subscribers of both. Where both have a schema or a filter's parameters, those of the
 * source apply.
 * @param atCall A fork of the source's entity manager, from when the source was made.
 */
export function aroundManager(atCall: EntityManager, given: EntityManager): EntityManager {
  const own = forkOf(atCall);
  const em = forkOf(given, true);
  checkSessionContext(own, em);
  own.schema ??= em.schema;
  em.schema = own.schema;
  const transaction = em.getTransactionContext();
  if (transaction) own.setTransactionContext(transaction);
  else own.resetTransactionContext();
  const events = em.getEventManager();
  const known = subscribersOf(events);
  for (const subscriber of subscribersOf(own.getEventManager())) {
    if (!known.includes(subscriber)) events.registerSubscriber(subscriber);
  }
  return addFiltersOf(own, em);
}
