// Drizzle's own spellings of `where` and `orderBy`, and what may stand between it and the database.
import * as drizzle from 'drizzle-orm';
import * as mysql from 'drizzle-orm/mysql-core';
import * as postgres from 'drizzle-orm/pg-core';
import { expect } from 'expect';
import { POSITION } from '../../../../lib/support/position.js';
import { collect } from '../../../harness/kit.js';
import { take, type Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { openDriver } from '../drivers.js';
import { isVersion1, schemaOf } from '../schema.js';

const { asc, desc, sql } = drizzle;

export const idsOf = (items) => items.map(({ id }) => id);

const refusal = (message: RegExp) =>
  expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) });

export function queryCases({ test, plain, setup, url, change }: Suite) {
  const items = () => plain.orm.sourceOf('Item');
  const source = (query, table = items()) =>
    plain.source({ view: 'ItemTitle', pageSize: 40 }, query, () => table);
  const expectIds = async (query, config) =>
    expect(idsOf(await collect(source(query)))).toEqual(idsOf(await items().findMany(config)));

  test('own order: columns with asc and desc take the keyset', async () => {
    const { rank, title } = items().table;
    const orders = [
      [desc(rank), (it) => [desc(it.rank), desc(it.id)]],
      [rank, (it) => [it.rank, it.id]],
      [[desc(rank), asc(title)], (it) => [desc(it.rank), it.title, it.id]],
      [(it, { desc }) => [it.rank, desc(it.title)], (it) => [it.rank, desc(it.title), desc(it.id)]],
      [() => undefined, (it) => it.id],
    ];
    for (const [orderBy, total] of orders) {
      await expectIds({ orderBy, maxKeys: 1 }, { orderBy: total });
    }
  });

  test('own order: any other SQL takes the key list', async () => {
    const formula = (it) => desc(sql`${it.cents} % ${sql.raw('7')}`);
    const total = (it) => [formula(it), desc(it.id)];
    await expectIds({ orderBy: formula }, { orderBy: total });
    await expect(collect(source({ orderBy: formula, maxKeys: 1 }))).rejects.toThrow(/maxKeys/);
    const orderBy = formula(items().table);
    if (isVersion1) expect(() => source({ orderBy })).toThrow(refusal(/a callback/));
    else await expectIds({ orderBy }, { orderBy: total });
    const random = () => sql.raw(setup.database === 'mariadb' ? 'rand()' : 'random()');
    const ids = idsOf(await collect(source({ orderBy: random })));
    expect([ids.length, new Set(ids).size]).toEqual([ITEMS, ITEMS]);
  });

  test('own order: of children, as a callback', async () => {
    const orderBy = (note) => sql`${note.amount} % 2 desc`;
    const children = { notes: { orderBy, limit: 2 } };
    const byParity = (a, b) => (b.amount % 2) - (a.amount % 2) || b.id - a.id;
    const expected = await plain.found({ view: 'ItemList' });
    expect(await plain.all('ItemList', plain.source({ view: 'ItemList' }, { children }))).toEqual(
      expected.map((item) => ({ ...item, notes: item.notes.sort(byParity).slice(0, 2) })),
    );
  });

  if (isVersion1) {
    test("own order: Drizzle 1's relations and aggregates", async () => {
      for (const orderBy of [
        { owner: { mentor: { name: 'desc' } } },
        { tags: 'desc(count)' },
        { notes: { amount: 'desc(max)' } },
        { tags: { word: 'desc(max)' } },
        { owner: { items: { cents: 'desc(avg)' } } },
      ]) {
        await expectIds({ orderBy }, { orderBy: { ...orderBy, id: 'desc' } });
      }
    });
  }

  test('own order: text is never SQL', () => {
    for (const orderBy of [
      'id desc',
      () => 'id desc',
      [desc(items().table.id), { title: 'asc' }],
      { 'notes.amount': 'asc' },
      { notes: { amount: 'asc(sum)' } },
      { constructor: 'asc' },
    ]) {
      expect(() => source({ orderBy })).toThrow(refusal(/orderBy|no column/));
    }
  });

  test('where: an OR in raw SQL keeps its meaning', async () => {
    const either = (it) => sql`${it.rank} = 1 or ${it.cents} < 100`;
    const where = isVersion1 ? { RAW: either } : either;
    const orderBy = (it) => sql`${it.id} + 0`;
    await expectIds({ where }, { where, orderBy });
    await expectIds({ where, orderBy }, { where, orderBy });
  });

  test("where: what is no filter in this version's spelling never means all rows", async () => {
    const ofOtherVersion = isVersion1 ? [() => sql`1 = 0`, sql`1 = 0`, null] : [{ id: 1 }];
    for (const where of [...ofOtherVersion, 'true', 1, true]) {
      expect(() => source({ where })).toThrow(refusal(/^where must be/));
      const children = { notes: { where } };
      expect(() => plain.source({ view: 'ItemList' }, { children })).toThrow(
        refusal(/notes.where/),
      );
    }
    if (isVersion1) return;
    await expect(collect(source({ where: () => 'true' }))).rejects.toEqual(refusal(/of where/));
    // For findMany of Drizzle 0.45, these are no filter.
    for (const where of [() => undefined, null, false]) {
      await expectIds({ where }, { where, orderBy: (it) => it.id });
    }
  });

  test('a wrapper of findMany that caps the limit loses no row', async () => {
    const table = items();
    const findMany = (config) =>
      table.findMany({ ...config, limit: Math.min(config.limit ?? 25, 25) });
    const capped = Object.assign(Object.create(Object.getPrototypeOf(table)), table, { findMany });
    for (const order of [[['rank', 'asc']], [['owner.name', 'asc']]] as any) {
      const asked = { view: 'ItemThreads', order } as const;
      const read = plain.source(asked, {}, () => capped);
      expect(await plain.all('ItemThreads', read)).toEqual(await plain.found(asked));
    }
  });

  const wrapped = (change, table = items()) =>
    Object.assign(Object.create(table), { findMany: (config) => table.findMany(change(config)) });
  const ofTenant = () => (isVersion1 ? { tenant: 2 } : drizzle.eq(items().table.tenant, 2));

  test("a wrapper's filter holds in every batch, and its order loses no row", async () => {
    const expected = idsOf(await items().findMany({ where: ofTenant(), orderBy: (it) => it.id }));
    for (const change of [
      (config) => ({ where: ofTenant(), ...config }),
      (config) => ({ ...config, where: config.where ?? ofTenant() }),
      (config) => ({ ...config, where: ofTenant(), orderBy: (it) => desc(it.pinned) }),
    ]) {
      const rows = source({}, wrapped(change));
      expect([idsOf(await rows.toArray()), await rows.count()]).toEqual([expected, ITEMS / 2]);
    }
  });

  test('a wrapper gets where as it was written, and around cannot leave the wrapper out', async () => {
    const where = ofTenant();
    const seen = new Set();
    const table = wrapped((config) => (seen.add(config.where), config));
    await collect(source({ where }, table));
    expect([...seen]).toEqual([where]);
    const around = (read) => read(items());
    await expect(collect(source({ around }, table))).rejects.toEqual(refusal(/own findMany/));
  });

  test('a wrapper of findMany that gets the rows is refused', async () => {
    const table = items();
    const findMany = async (config) => (await table.findMany(config)).map(({ id }) => ({ id }));
    const masking = Object.assign(Object.create(table), { findMany });
    await expect(collect(source({}, masking))).rejects.toMatchObject({ code: 'INVALID_SOURCE' });
  });

  if (setup.database === 'postgres') {
    test('position: it has the text that the first releases read and write', async () => {
      const orderBy = { pinned: 'desc', meta: 'asc', day: 'asc nulls first' };
      const [item] = await take(source({ orderBy }), 1);
      expect(JSON.parse(JSON.stringify(item[POSITION]))).toEqual({
        order: 'pinned desc first,meta asc last,day asc first,id asc last',
        values: ['true', '{"words": 5}', '2024-02-27', '5'],
        ...{ pinned: [], resumedAt: [] },
      });
    });

    test('keyset: it serves every type, whether or not the driver types its parameters', async () => {
      for (const name of ['pinned', 'meta', 'created', 'day', 'status', 'ratio', 'price', 'big']) {
        const orderBy = (it) => [desc(it[name]), desc(it.id)];
        await expectIds({ orderBy: { [name]: 'desc' }, maxKeys: 1 }, { orderBy });
      }
      expect(await collect(plain.source({ view: 'FileRow' }, { maxKeys: 1 }))).toHaveLength(130);
    });
  }

  if (!isVersion1) {
    test('a global cache answers no query of a source', async () => {
      const entries = new Map();
      const cache = {
        strategy: () => 'all',
        get: async (key) => entries.get(key),
        put: async (key, rows) => void entries.set(key, rows),
        onMutate: async () => {},
      };
      const driver = await openDriver(setup, url);
      const db = driver.drizzle({ ...schemaOf(setup.database, false).options, cache });
      try {
        const read = () => plain.source({ view: 'ItemRow' }, {}, () => db.query.Item);
        await collect(read());
        await change("update notes set text = 'New'");
        expect(await plain.all('ItemRow', read())).toEqual(await plain.found({ view: 'ItemRow' }));
      } finally {
        await driver.close();
      }
    });
  }

  if (!setup.inProcess) {
    test('all pages of a load come from the replica that it was given', async () => {
      const driver = await openDriver(setup, url);
      const used = new Set();
      const [primary, ...replicas] = ['primary', 'first', 'second'].map((name) => {
        const logger = { logQuery: () => used.add(name) };
        return driver.drizzle({ ...schemaOf(setup.database, false).options, logger });
      });
      let turn = 0;
      const { withReplicas }: any = setup.database === 'postgres' ? postgres : mysql;
      const db = withReplicas(primary, replicas, () => replicas[turn++ % 2]);
      const table = (db.$replica ?? db).query.Item;
      const read = plain.source({ view: 'ItemThreads', pageSize: 50 }, {}, () => table);
      expect(await collect(read).finally(driver.close)).toHaveLength(ITEMS);
      expect([...used]).toEqual(['first']);
    });
  }

  test('another database, another driver and a changed private member are refused', () => {
    const changed = (members) => Object.assign(Object.create(items()), members);
    expect(() => source({}, changed({ tableConfig: undefined }))).toThrow(
      refusal(/supports Drizzle 0.45 and 1, but found a query builder without tableConfig/),
    );
    const ofKind = (kind: string) => ({ constructor: { [drizzle.entityKind]: kind } });
    expect(() => source({}, changed(ofKind('MsSqlRelationalQueryBuilderV2')))).toThrow(
      refusal(/connection is to MsSql/),
    );
    const session = Object.assign(Object.create(items().session), ofKind('FutureSession'));
    expect(() => source({}, changed({ session }))).toThrow(refusal(/found the driver Future/));
  });
}
