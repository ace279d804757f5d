// The drivers have no event for a released connection or an ended transaction, so their methods are
// wrapped.

type Method = (this: unknown, ...args: unknown[]) => unknown;

export interface Releasable {
  release?: Method;
}

/** How often each wrapped `release` has been called. */
const releases = new WeakMap<Method, { count: number }>();

/** Returns a function that tells whether the connection has been given back to its pool since now. */
export function watchRelease(connection: Releasable): () => boolean {
  const original = connection.release;
  if (!original) return () => false;
  if (!releases.has(original)) {
    const calls = { count: 0 };
    connection.release = function (...args) {
      calls.count++;
      return original.apply(this, args);
    };
    releases.set(connection.release, calls);
  }
  const calls = releases.get(connection.release!)!;
  const { count } = calls;
  return () => calls.count !== count;
}

/** A synchronous SQLite database: better-sqlite3, or that of Node or Bun. */
export interface SqliteClient {
  readonly inTransaction?: boolean;
  readonly isTransaction?: boolean;
  exec: Method;
  prepare: Method;
}

export function isInTransaction(client: SqliteClient): boolean {
  return !!(client.inTransaction ?? client.isTransaction);
}

/** For each database, how many statements it has been given outside of a transaction. */
const statements = new WeakMap<SqliteClient, { count: number }>();

/**
 * Returns a function that tells whether the present transaction has ended. SQLite gives transactions
 * no ids, but the next one must begin with a statement outside of any.
 */
export function watchTransaction(client: SqliteClient): () => boolean {
  if (!statements.has(client)) {
    const outside = { count: 0 };
    for (const name of ['exec', 'prepare'] as const) {
      const original = client[name];
      client[name] = function (...args) {
        if (!isInTransaction(client)) outside.count++;
        return original.apply(this, args);
      };
    }
    statements.set(client, outside);
  }
  const outside = statements.get(client)!;
  const { count } = outside;
  return () => outside.count !== count || !isInTransaction(client);
}
