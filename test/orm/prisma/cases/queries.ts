// Prisma's own `where` and `orderBy`, on a client with no extensions.
import { expect } from 'expect';
import { collect, range } from '../../../harness/kit.js';
import { take, throughCheckpoint, type Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { idsOf, ORDERS, toolsOf, withCode } from './tools.js';

export function queryCases(suite: Suite) {
  const { test, setup, change, plain } = suite;
  const { prisma, Prisma, newClient, logged, source, compare, ids } = toolsOf(suite);

  test('client: a changed private member, or another database, is refused', async () => {
    const changes = [
      [(it) => delete it._globalOmit, /supports Prisma 6 and 7.* Prisma \d.*no _globalOmit/],
      [(it) => (it._extensions.isEmpty = undefined), /no _extensions.isEmpty/],
      [(it) => (it._engineConfig.inlineSchema = ''), /fields of Item cannot be read/],
      [(it) => (it._engineConfig.activeProvider = 'sqlserver'), /connection is to sqlserver/],
      [Object.seal, /does not lead to its client/],
    ] as const;
    for (const [change, message] of changes) {
      const client = await newClient();
      change(client._originalClient);
      expect(() => source(client, 'ItemTitle')).toThrow(withCode('INVALID_ARGUMENT', message));
    }
  });

  test('where: OR with no parts means no rows', async () => {
    for (const orderBy of ORDERS) {
      expect(await ids(prisma, { where: { OR: [] }, orderBy })).toEqual([]);
    }
    expect(await ids(prisma, { where: { OR: [] }, after: { id: 3 } })).toEqual([]);
    expect(await ids(prisma, { where: { OR: [] }, keys: [1, 2] })).toEqual([]);
    expect(await source(prisma, 'ItemTitle', { where: { OR: [] } }).count()).toBe(0);
  });

  test('where: AND, OR and NOT mean what they mean to findMany', async () => {
    const filters = [
      { AND: { pinned: false } },
      { AND: [{ pinned: false }, { OR: [] }], NOT: [] },
      { AND: [], NOT: [{ rank: 1 }, { rank: 2 }], id: { gt: 20 } },
      { AND: undefined, OR: [{ rank: 3 }, { cents: { lt: 900 } }] },
      Object.create({ pinned: false }),
    ];
    for (const where of filters) {
      for (const orderBy of ORDERS) await compare(prisma, 'ItemTitle', { where, orderBy });
    }
  });

  test('where: what Prisma refuses is refused', async () => {
    for (const where of [null, 'id > 0', [], { AND: null }]) {
      for (const more of [{}, { after: { id: 3 } }, { keys: [1] }, { orderBy: ORDERS[1] }]) {
        const reading = ids(prisma, { where, ...more });
        await expect(reading).rejects.toBeInstanceOf(Prisma.PrismaClientValidationError);
      }
    }
  });

  test('where: its parameters and the keys of a page may be too many for one query', async () => {
    const most = { postgres: 32766, mariadb: 65535, sqlite: 999 }[setup.database];
    const where = { id: { in: range(most - 70, 1) } };
    const query = { orderBy: ORDERS[1] };
    expect(await ids(prisma, { ...query, where })).toEqual(await ids(prisma, query));
  });

  test("order: Prisma's own spellings", async () => {
    const orders = [
      { owner: { mentor: { name: 'desc' } } },
      { notes: { _count: 'desc' } },
      { owner: { reviewed: { _count: 'asc' } } },
      { rank: { sort: 'desc', nulls: 'last' } },
      { rank: { sort: 'asc', nulls: 'last' } },
      { owner: { mentorId: { sort: 'asc', nulls: 'first' } } },
    ];
    if (setup.database === 'postgres') {
      const _relevance = { fields: ['title', 'label'], search: 'abc', sort: 'desc' };
      orders.push({ _relevance } as any, { meta: 'desc' } as any);
    }
    for (const order of orders) {
      const orderBy = [order, { id: 'asc' }];
      expect(await compare(prisma, 'ItemTitle', { orderBy })).toHaveLength(ITEMS);
    }
  });

  test('order: what Prisma cannot sort by is refused before any query', () => {
    const nulls = setup.database === 'postgres' ? 'first' : 'last';
    const orders = [
      { owner: 'asc' },
      { notes: { amount: 'asc' } },
      { owner: { _count: 'asc' } },
      { _relevance: { fields: ['title; --'], search: 'a', sort: 'asc' } },
      { 'reviewer.name': `asc nulls ${nulls}` },
    ];
    for (const orderBy of orders) {
      expect(() => source(prisma, 'ItemTitle', { orderBy })).toThrow(withCode('INVALID_ARGUMENT'));
    }
  });

  if (setup.database === 'postgres') {
    test('order: a position has the form of earlier releases', async () => {
      const orderBy = [{ big: 'asc' }, { price: 'desc' }];
      const [item] = await take(source(prisma, 'ItemTitle', { orderBy }), 1);
      const [symbol] = Object.getOwnPropertySymbols(throughCheckpoint(item));
      expect(throughCheckpoint(item)[symbol]).toMatchObject({
        order: 'big asc last,price desc first,id desc first',
        values: [{ bigint: '9007199254740992' }, '12345678901234567890.0000000005', 155],
      });
    });

    test('order: a float that is not finite goes on by key list', async () => {
      await change("update items set score = 'Infinity' where id % 50 = 0");
      const orderBy = [{ score: 'asc' }, { id: 'asc' }];
      const expected = await prisma.item.findMany({ orderBy, select: { id: true } });
      expect(await ids(prisma, { orderBy, pageSize: 40 })).toEqual(idsOf(expected));
    });
  }

  if (setup.database === 'sqlite') {
    test('order: dates that Prisma did not write itself', async () => {
      await change("update items set created = datetime('2024-01-01', (id % 40) || ' minutes')");
      for (const way of ['asc', 'desc']) {
        const orderBy = [{ created: way }, { id: way }];
        const expected = await prisma.item.findMany({ orderBy, select: { id: true } });
        expect(await ids(prisma, { orderBy, pageSize: 40 })).toEqual(idsOf(expected));
      }
    });

    test('view: more parents than a query has parameters', async () => {
      await change(`insert into notes select a.id * 1000 + b.id + 5000, 1, 'a', 'b', 1, null, 3, null
        from items a, items b where a.id < 6`);
      const [item] = await collect(source(prisma, 'ItemThreads', { where: { id: 3 } }));
      expect(idsOf(item.notes)).toEqual(idsOf(item.notes).sort((a, b) => a - b));
      const where = { id: 3 };
      const [owner] = await collect(source(prisma, 'OwnerList', { where }));
      expect(owner.items[0].notes).toHaveLength(3 + 5 * ITEMS);
    });
  }

  test('children: the rows beyond the limit are not read in full', async () => {
    const children = { notes: { orderBy: { amount: 'desc' }, limit: 1 } };
    logged.length = 0;
    await plain.source({ view: 'ItemRow' }, { children }).page({ page: 1, limit: 20 });
    const inFull = logged.filter((sql) => /notes\W+text/.test(sql));
    expect(inFull).toEqual([expect.stringMatching(/notes\W+id\W IN/)]);
  });

  test('methods: first() and page() send the queries that Prisma would', async () => {
    const items = source(prisma, 'ItemCounts');
    logged.length = 0;
    await items.first();
    expect(logged.splice(0)).toHaveLength(2);
    await items.page({ page: 2, limit: 20 });
    expect(logged).toHaveLength(3);
  });
}
