import type { UnknownRecord } from '../../support/json.js';
import { unsupportedVersion } from '../source/databases.js';
import { watchSessionsLike } from './ended-sessions.js';
import { ConnectionLease, localLease, type DrizzleLease } from './lease.js';
import { kindOf, unsupportedDrizzle, type DriverSession } from './query-builder.js';
import {
  isInTransaction,
  watchRelease,
  watchTransaction,
  type Releasable,
  type SqliteClient,
} from './releases.js';

/** What a session of Drizzle sends its queries to. */
export interface Driver {
  readonly isPool: boolean;
  /** Starts to watch a transaction or a single connection. */
  lease?(): DrizzleLease;
}

/**
 * Identifies the current transaction. The two times are equal only outside of one, provided that
 * the query has no parameters.
 */
const POSTGRES_TRANSACTION = `select case when transaction_timestamp() = statement_timestamp() then ''
  else concat(pg_backend_pid(), ' ', extract(epoch from transaction_timestamp())) end as id`;

const MYSQL_TRANSACTIONS = `show session status
  where variable_name in ('Com_begin', 'Com_commit', 'Com_rollback')`;

const MYSQL_IN_TRANSACTION = 1;

interface PgClient extends Releasable {
  readonly idleCount?: number;
  readonly escapeLiteral?: unknown;
  query(text: string): Promise<{ rows: { id: string }[] }>;
  listeners(event: string): { name: string }[];
}

function pg(session: { client: PgClient }): Driver {
  const { client } = session;
  watchSessionsLike(session);
  // Only a single connection escapes text. Anything else is a pool, or the application's wrapper of one.
  if (!client.escapeLiteral) return { isPool: client.idleCount !== undefined };
  function lease(): DrizzleLease {
    const wasReleased = watchRelease(client);
    const { release } = client;
    // The pool listens to a client while it is idle, and gives it a new `release` for each user.
    const isIdle = (): boolean =>
      client.listeners('error').some((it) => it.name === 'idleListener');
    return new ConnectionLease(session, {
      transactionId: async () => (await client.query(POSTGRES_TRANSACTION)).rows[0].id,
      wasReleased: () => wasReleased() || isIdle() || client.release !== release,
    });
  }
  return { isPool: false, lease };
}

interface PostgresJsClient extends Releasable {
  readonly savepoint?: unknown;
  unsafe(text: string): { values(): PromiseLike<string[][]> };
}

function postgresJs(session: { client: PostgresJsClient }): Driver {
  const { client } = session;
  watchSessionsLike(session);
  if (!client.savepoint && !client.release) return { isPool: true };
  const lease = (): DrizzleLease =>
    new ConnectionLease(session, {
      transactionId: async () => (await client.unsafe(POSTGRES_TRANSACTION).values())[0][0],
      wasReleased: watchRelease(client),
      isTransaction: !!client.savepoint,
      // Version 3 queues a query for a busy connection, and forgets that queue with the transaction.
      mayDropQueries: true,
    });
  return { isPool: false, lease };
}

interface MySqlClient {
  readonly getConnection?: unknown;
  readonly connection?: Releasable & { _pool?: { _freeConnections?: { toArray?(): unknown[] } } };
  query<Result>(text: string): Promise<[Result]>;
}

function mysql2(session: { client: MySqlClient }): Driver {
  const { client } = session;
  watchSessionsLike(session);
  if (client.getConnection) return { isPool: true };
  async function transactionId(): Promise<string> {
    const [[{ serverStatus }], [counts]] = await Promise.all([
      client.query<{ serverStatus: number }>('do 0'),
      client.query<unknown[]>(MYSQL_TRANSACTIONS),
    ]);
    return serverStatus & MYSQL_IN_TRANSACTION ? JSON.stringify(counts) : '';
  }
  function lease(): DrizzleLease {
    const { connection = {} } = client;
    const wasReleased = watchRelease(connection);
    const wasIdle = !!connection._pool?._freeConnections?.toArray?.().includes(connection);
    return new ConnectionLease(session, {
      transactionId,
      wasReleased: () => wasIdle || wasReleased(),
    });
  }
  return { isPool: false, lease };
}

/** PGlite and libSQL give each transaction an object of its own. */
function closable(transaction: UnknownRecord | undefined): Driver {
  if (!transaction) return { isPool: false };
  return { isPool: false, lease: () => localLease(() => transaction.closed !== false) };
}

function sqlite({ client }: { client: SqliteClient }): Driver {
  if (!isInTransaction(client)) return { isPool: false };
  return { isPool: false, lease: () => localLease(watchTransaction(client)) };
}

/**
 * The drivers, by the name that Drizzle gives their session. Drizzle 1 also names that of Node's
 * SQLite SQLJs.
 */
const DRIVERS: readonly [RegExp, (session: never) => Driver][] = [
  [/^(NodePg|Neon|VercelPg|NetlifyDbWs)$/, pg],
  [/^(PostgresJs|BunSQL)$/, postgresJs],
  [
    /^Pglite$/,
    ({ client }: { client: UnknownRecord }) => closable(client.rollback ? client : undefined),
  ],
  [/^MySql2$/, mysql2],
  [/^LibSQL$/, ({ tx }: { tx?: UnknownRecord }) => closable(tx)],
  [/^(BetterSQLite|SQLiteBun|SQLJs)$/, sqlite],
  // Over HTTP, no connection is handed from one transaction to the next.
  [
    /^(NeonHttp|NetlifyDb|XataHttp|AwsDataApi|PgRemote|Planetscale|MySqlRemote|SQLiteD1|SQLiteRemote)$/,
    () => ({ isPool: false }),
  ],
];

/** A driver whose transactions cannot be observed is refused, since it might read another tenant's rows. */
export function driverOf(session: DriverSession): Driver {
  const name = kindOf(session).replace(/Session$/, '');
  const driver = DRIVERS.find(([pattern]) => pattern.test(name))?.[1];
  if (!driver) {
    const supported = 'the drivers pg, postgres.js, PGlite, mysql2, libSQL and better-sqlite3';
    throw unsupportedVersion('fromDrizzle', supported, `the driver ${name}`);
  }
  if (!session.client) throw unsupportedDrizzle('a session without client');
  return driver(session as never);
}
