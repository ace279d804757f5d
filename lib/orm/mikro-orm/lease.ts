import { DtoKitError } from '../../support/errors.js';
import type { Lease } from '../source/adapter.js';
import type { EntityManager } from './types.js';

/** A transaction of Knex in MikroORM 6, or of Kysely in MikroORM 7. */
interface Transaction {
  readonly isTransaction?: boolean;
  isCompleted?(): boolean;
  readonly isCommitted?: boolean;
  readonly isRolledBack?: boolean;
  /** MikroORM 7 sets it on a nested transaction. */
  readonly savepointName?: string;
}

/** The methods with which MikroORM 7 ends a savepoint. */
const SAVEPOINT_ENDS = ['releaseSavepoint', 'rollbackToSavepoint'] as const;

type Savepoint = Record<(typeof SAVEPOINT_ENDS)[number], (name: string) => unknown>;

const savepointLeases = new WeakMap<Savepoint, Lease>();

/**
 * Wraps the methods that end a savepoint. Kysely's savepoint never shows that it has ended, and
 * goes on sending queries to its connection even after the outer transaction has. On MySQL,
 * MikroORM sends no event for it either.
 */
function watch(savepoint: Savepoint): Lease {
  let hasEnded = false;
  for (const method of SAVEPOINT_ENDS) {
    const end = savepoint[method].bind(savepoint);
    savepoint[method] = (name) => {
      hasEnded = true;
      return end(name);
    };
  }
  const lease = { hasEnded: () => hasEnded };
  savepointLeases.set(savepoint, lease);
  return lease;
}

/** Watches the entity manager's transaction. Returns `undefined` outside a transaction. */
export function leaseOf(em: EntityManager): Lease | undefined {
  const transaction = em.getTransactionContext<Transaction>();
  if (!transaction?.isTransaction) return undefined;
  if (transaction.isCompleted) return { hasEnded: () => transaction.isCompleted!() };
  if (typeof transaction.isCommitted !== 'boolean') {
    const message =
      "The entity manager's transaction does not show when it ends. Start it with em.transactional(), em.begin() or @Transactional().";
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
  if (!transaction.savepointName) {
    return { hasEnded: () => !!(transaction.isCommitted || transaction.isRolledBack) };
  }
  const savepoint = transaction as Transaction & Savepoint;
  return savepointLeases.get(savepoint) ?? watch(savepoint);
}
