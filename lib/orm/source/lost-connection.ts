import { isObject } from '../../support/json.js';

/** How Node, the drivers and Prisma say that a connection broke, or that the server is restarting. */
const CODES: readonly unknown[] = [
  ...['ECONNRESET', 'ECONNREFUSED', 'EPIPE', 'ETIMEDOUT'],
  // PostgreSQL: shutting down, crashed or starting, and failures of the connection.
  ...['57P01', '57P02', '57P03', '08000', '08003', '08006'],
  // postgres.js
  ...['CONNECTION_CLOSED', 'CONNECTION_DESTROYED'],
  // mysql2 and mariadb
  ...['PROTOCOL_CONNECTION_LOST', 'ER_CONNECTION_KILLED', 'ER_SERVER_SHUTDOWN'],
  ...['ER_SOCKET_UNEXPECTED_CLOSE', 'ER_CMD_CONNECTION_CLOSED'],
  // Prisma
  ...['P1001', 'P1017'],
  // Prisma's adapter for MariaDB keeps only the numbers of those codes.
  ...['1927', '1053', '45009', '45013'],
];

/** pg and mysql2 give these errors no code. Knex, under MikroORM 6, puts the SQL before the message. */
const MESSAGE =
  /^Connection terminated| - Connection terminated( unexpectedly)?$|encountered a connection error and is not queryable|connection is in closed state/;

/** The members in which the ORMs keep the driver's own error. */
const WRAPPERS = ['cause', 'driverError', 'meta', 'driverAdapterError'];

export function isLostConnection(error: unknown): boolean {
  const errors = new Set([error]);
  // The loop also visits the errors that it adds.
  for (const it of errors) {
    if (!isObject(it)) continue;
    if (CODES.includes(it.code) || CODES.includes(it.originalCode)) return true;
    if (typeof it.message === 'string' && MESSAGE.test(it.message)) return true;
    WRAPPERS.forEach((name) => errors.add(it[name]));
  }
  return false;
}
