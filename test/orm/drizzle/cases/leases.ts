// Further ways in which a source may outlive its transaction or connection.
import { sql } from 'drizzle-orm';
import { expect } from 'expect';
import { setTimeout as delay } from 'node:timers/promises';
import { collect, range } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { asTenantSql, ITEMS } from '../../differential/tables.js';
import { openDriver, type Driver } from '../drivers.js';
import { isVersion1, schemaOf } from '../schema.js';
import { runOn } from '../transactions.js';

const HAS_ENDED = { code: 'INVALID_STATE', message: expect.stringMatching(/has ended/) };

export function leaseCases({ test, plain, setup, url }: Suite) {
  const { options } = schemaOf(setup.database, false);
  const isPostgres = setup.database === 'postgres';
  const source = (db, query = {}) =>
    plain.source({ view: 'ItemRow', pageSize: 20 }, query, () => db.query.Item);
  const rest = (iterator) => collect({ [Symbol.asyncIterator]: () => iterator });

  /** A load that has read its first page. */
  async function started(db) {
    const iterator = source(db)[Symbol.asyncIterator]();
    for (const _ of range(20)) await iterator.next();
    return iterator;
  }

  function testOf(name: string, work: (db, driver: Driver) => Promise<unknown>, poolSize = 1) {
    test(`lease: ${name}`, async () => {
      const driver = await openDriver(setup, url, poolSize);
      try {
        await work(driver.drizzle(options), driver);
      } finally {
        await driver.close();
      }
    });
  }

  if (setup.driver === 'better-sqlite3') {
    testOf('a synchronous transaction has ended before any page', async (db) => {
      const [outlived] = db.transaction((tx) => [source(tx)]);
      await expect(collect(outlived)).rejects.toMatchObject(HAS_ENDED);
      expect(await collect(source(db))).toHaveLength(ITEMS);
    });
    return;
  }

  testOf('a source that is made from a tx after its commit fails', async (db) => {
    const [tx] = await db.transaction(async (it) => [it]);
    await expect(collect(source(tx))).rejects.toMatchObject(HAS_ENDED);
    expect(await collect(source(db))).toHaveLength(ITEMS);
  });

  testOf('a rollback ends it', async (db) => {
    let iterator;
    const failing = db.transaction(async (tx) => {
      iterator = await started(tx);
      throw new Error('Undone');
    });
    await expect(failing).rejects.toThrow('Undone');
    await expect(rest(iterator)).rejects.toMatchObject(HAS_ENDED);
  });

  testOf("the application's savepoints do not end it, and are not disturbed", async (db) => {
    await db.transaction(async (tx) => {
      const iterator = await started(tx);
      const failing = tx.transaction(async () => {
        await iterator.next();
        throw new Error('Undone');
      });
      await expect(failing).rejects.toThrow('Undone');
      expect(await tx.transaction(() => rest(iterator))).toHaveLength(ITEMS - 21);
    });
  });

  testOf("a query's own error is not taken for the end", async (db) => {
    const wrong = sql`no_such_column = 1`;
    const where = isVersion1 ? { RAW: wrong } : wrong;
    const error = await db.transaction((tx) => collect(source(tx, { where }))).catch((it) => it);
    expect(String(error.cause ?? error)).toMatch(/no_such_column/);
  });

  if (setup.inProcess) return;

  testOf('a source that is made from a tx fails if the next one has its connection', async (db) => {
    await source(db).first();
    const [tx] = await db.transaction(async (it) => [it]);
    await db.transaction(() => expect(collect(source(tx))).rejects.toMatchObject(HAS_ENDED));
  });

  testOf('a database over a checked-out client ends with its release', async (_, driver) => {
    const client = await driver.checkOut();
    const db = driver.drizzle(options, client);
    expect(await collect(source(db))).toHaveLength(ITEMS);
    const iterators = [await started(db), await started(db)];
    client.release();
    await expect(rest(iterators[0])).rejects.toMatchObject(HAS_ENDED);
    const next = await driver.checkOut();
    await expect(rest(iterators[1])).rejects.toMatchObject(HAS_ENDED);
    expect(await collect(source(driver.drizzle(options, next)))).toHaveLength(ITEMS);
    next.release();
  });

  testOf('transactions that follow each other on one client are told apart', async (_, driver) => {
    const client = await driver.checkOut();
    const db = driver.drizzle(options, client);
    const outside = await started(db);
    await runOn(db, 'begin');
    const inside = await started(db);
    await expect(rest(outside)).rejects.toMatchObject(HAS_ENDED);
    await runOn(db, 'commit');
    await runOn(db, 'begin');
    await expect(rest(inside)).rejects.toMatchObject(HAS_ENDED);
    await runOn(db, 'commit');
    client.release();
  });

  testOf("it fails while another transaction's query keeps the connection busy", async (db) => {
    // With postgres.js, a savepoint has a session of its own, so only the connection can tell.
    const [iterator] = await db.transaction((tx) =>
      tx.transaction(async (it) => [await started(it)]),
    );
    await db.transaction(async (tx) => {
      const pause = isPostgres ? sql`select pg_sleep(${0.1})` : sql`select sleep(0.1)`;
      const busy = tx.execute(pause).then(() => {});
      await delay(20);
      await expect(rest(iterator)).rejects.toMatchObject(HAS_ENDED);
      await busy;
    });
  });

  if (!isPostgres) return;

  testOf('a slow query does not end it', async (db) => {
    const slow = sql`(select true from pg_sleep(0.7))`;
    const where = isVersion1 ? { RAW: slow } : slow;
    expect(await db.transaction((tx) => source(tx, { where }).first())).toMatchObject({ id: 1 });
  });

  testOf(
    'loads that outlive their transactions get no row of the tenants that come after them',
    async (db) => {
      async function request(number: number) {
        const tenant = 1 + (number % 2);
        const ids = [];
        const [reading] = await db.transaction(async (tx) => {
          for (const statement of asTenantSql(tenant)) await runOn(tx, statement);
          const read = async (items) => {
            for await (const { id } of items) ids.push(id);
          };
          const outcome = read(source(tx)).catch((error) => error);
          // The commit meets the load at another point each time.
          for (const _ of range(number % 7)) await runOn(tx, 'select 1');
          return [outcome];
        });
        expect(await reading).toMatchObject(HAS_ENDED);
        expect(ids).toEqual(range(ids.length).map((at) => 2 * at + 3 - tenant));
      }
      await Promise.all(range(28).map(request));
    },
    2,
  );
}
