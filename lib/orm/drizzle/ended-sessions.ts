import type { DriverSession } from './query-builder.js';

type Work = (tx: { readonly session?: object }) => unknown;

interface SessionClass {
  transaction?(this: object, work: Work, ...options: unknown[]): Promise<unknown>;
}

const watchedClasses = new WeakSet<SessionClass>();
const endedSessions = new WeakSet<object>();

/**
 * Wraps Drizzle's `transaction`, to record each transaction that ends. A source may be made after
 * the commit, when the connection already serves the next transaction. Asking the connection would
 * not show that.
 */
export function watchSessionsLike(session: DriverSession): void {
  const prototype = Object.getPrototypeOf(session) as SessionClass;
  const { transaction } = prototype;
  if (!transaction || watchedClasses.has(prototype)) return;
  watchedClasses.add(prototype);
  prototype.transaction = async function (work, ...options) {
    let own: object | undefined;
    const notingWork: Work = (tx) => {
      own = tx.session;
      return work(tx);
    };
    try {
      return await transaction.call(this, notingWork, ...options);
    } finally {
      // On a single connection, a transaction has the session of its database, which goes on.
      if (own && own !== this) endedSessions.add(own);
    }
  };
}

export function hasSessionEnded(session: DriverSession): boolean {
  return endedSessions.has(session);
}
