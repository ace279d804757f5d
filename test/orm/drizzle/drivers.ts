// Each driver is imported only by the setup that uses it.
import type { Setup } from '../differential/subject.js';

export interface Driver {
  /** A new Drizzle database over the pool, or over the given client. */
  drizzle(options: object, client?: any): any;
  execute(sql: string): Promise<unknown>;
  /** One connection of the pool, which has `release`. */
  checkOut?(): Promise<any>;
  close(): unknown;
}

/** PGlite allows one instance for a database. */
let pglite;

const DRIVERS: Record<string, (url: string, max: number) => Promise<Driver & { client: any }>> = {
  async pg(connectionString, max) {
    const { default: pg } = await import('pg');
    const client = new pg.Pool({ connectionString, max }).on('error', () => {});
    return {
      ...{ client, drizzle: (await import('drizzle-orm/node-postgres')).drizzle },
      execute: (sql) => client.query(sql),
      checkOut: () => client.connect(),
      close: () => client.end(),
    };
  },
  async 'postgres.js'(url, max) {
    const client = (await import('postgres')).default(url, { max, onnotice() {} });
    return {
      ...{ client, drizzle: (await import('drizzle-orm/postgres-js')).drizzle },
      execute: (sql) => client.unsafe(sql),
      async checkOut() {
        const reserved = await client.reserve();
        // Drizzle needs the options, which version 3 does not give a reserved connection.
        reserved.options ??= client.options;
        return reserved;
      },
      close: () => client.end({ timeout: 1 }),
    };
  },
  async pglite() {
    pglite ??= new (await import('@electric-sql/pglite')).PGlite();
    return {
      ...{ client: pglite, drizzle: (await import('drizzle-orm/pglite')).drizzle },
      execute: (sql) => pglite.exec(sql),
      close() {},
    };
  },
  async mysql2(uri, connectionLimit) {
    const client = (await import('mysql2/promise')).createPool({ uri, connectionLimit });
    return {
      ...{ client, drizzle: (await import('drizzle-orm/mysql2')).drizzle },
      execute: (sql) => client.query(sql),
      checkOut: () => client.getConnection(),
      close: () => client.end(),
    };
  },
  async 'better-sqlite3'(path) {
    const client = new (await import('better-sqlite3')).default(path);
    return {
      ...{ client, drizzle: (await import('drizzle-orm/better-sqlite3')).drizzle },
      execute: async (sql) => client.exec(sql),
      close: () => client.close(),
    };
  },
  async libsql(path) {
    const client = (await import('@libsql/client')).createClient({ url: `file:${path}` });
    return {
      ...{ client, drizzle: (await import('drizzle-orm/libsql')).drizzle },
      execute: (sql) => client.execute(sql),
      close: () => client.close(),
    };
  },
};

export async function openDriver({ driver }: Setup, url: string, poolSize = 5): Promise<Driver> {
  const { client: pool, drizzle, ...rest } = await DRIVERS[driver](url, poolSize);
  return {
    ...rest,
    drizzle: (options, client = pool) => drizzle({ client, mode: 'default', ...options }),
  };
}
