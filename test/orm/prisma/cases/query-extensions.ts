import { expect } from 'expect';
import { collect } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { idsOf, onItems, ORDERS, toolsOf, viewOf, withCode } from './tools.js';

const cappedAt = (most: number) =>
  onItems(({ args, query }) => query({ ...args, take: Math.min(args.take, most) }));

const withResult = (change) => onItems(async ({ args, query }) => change(await query(args)));

export function queryExtensionCases(suite: Suite) {
  const { test, plain } = suite;
  const { prisma, source, found, compare, ids } = toolsOf(suite);

  test('query extension: it caps take', async () => {
    const capped = prisma.$extends(cappedAt(30));
    for (const orderBy of ORDERS) {
      const expected = await found(prisma, 'ItemThreads', { orderBy });
      const items = source(capped, 'ItemThreads', { orderBy });
      expect(await plain.all('ItemThreads', items)).toEqual(expected);
      const page = await items.page({ page: 2, limit: 100 });
      expect([idsOf(page.items), page.total]).toEqual([idsOf(expected).slice(100, 200), ITEMS]);
    }
  });

  test("query extension: the route's where overrides its default", async () => {
    const client = prisma.$extends(
      onItems(({ args, query }) => query({ ...args, where: { pinned: true, ...args.where } })),
    );
    for (const orderBy of ORDERS) {
      const where = { pinned: false };
      expect(await compare(client, 'ItemTitle', { where, orderBy })).toHaveLength(ITEMS * 0.8);
      expect(await compare(client, 'ItemTitle', { orderBy })).toHaveLength(ITEMS * 0.2);
    }
  });

  test('query extension: its filter for a query with no where holds in every batch', async () => {
    const withDefault = ({ args, query }) => query({ ...args, where: args.where ?? { tenant: 2 } });
    const client = prisma.$extends({ query: { item: { findMany: withDefault } } });
    for (const orderBy of ORDERS) {
      expect(await compare(client, 'ItemTitle', { orderBy })).toHaveLength(ITEMS / 2);
      expect(await source(client, 'ItemTitle').count()).toBe(ITEMS / 2);
    }
  });

  test('query extension: it counts on getting a where', async () => {
    const changes = [
      (where) => ({ AND: [where, { tenant: 2 }] }),
      (it) => Object.assign(it, { tenant: 2 }),
    ];
    for (const change of changes) {
      const scoped = ({ args, query }) => query({ ...args, where: change(args.where) });
      const client = prisma.$extends({ query: { item: { findMany: scoped, count: scoped } } });
      expect(await ids(client)).toHaveLength(ITEMS / 2);
      expect(await source(client, 'ItemTitle').count()).toBe(ITEMS / 2);
    }
  });

  test('query extension: it changes the order', async () => {
    for (const change of [(it = []) => [{ pinned: 'desc' }, ...it], () => [{ id: 'desc' }]]) {
      const client = prisma.$extends(
        onItems(({ args, query }) => query({ ...args, orderBy: change(args.orderBy) })),
      );
      for (const orderBy of [...ORDERS, [{ id: 'asc' }], [{ rank: 'asc' }, { id: 'asc' }]]) {
        expect(await compare(client, 'ItemTitle', { orderBy })).toHaveLength(ITEMS);
      }
    }
  });

  test('query extension: one that only adds a filter keeps the keyset, and around must keep it', async () => {
    const client = prisma.$extends(
      onItems(({ args, query }) => query({ ...args, where: { ...args.where, tenant: 2 } })),
    );
    expect(await ids(client, { orderBy: ORDERS[0], maxKeys: 1 })).toHaveLength(ITEMS / 2);
    await expect(ids(client, { around: (read) => read(prisma.item) })).rejects.toEqual(
      withCode('INVALID_ARGUMENT', /other extensions/),
    );
  });

  test('query extension: it filters findMany, and not count', async () => {
    for (const filter of [{ tenant: 1 }, { id: 5 }, { id: 0 }, { id: { gt: 1 } }]) {
      const client = prisma
        .$extends(
          onItems(({ args, query }) => query({ ...args, where: { ...args.where, ...filter } })),
        )
        .$extends(cappedAt(30));
      const expected = await prisma.item.count({ where: filter });
      expect(await source(client, 'ItemTitle').count()).toBe(expected);
    }
  });

  test('query extension: it drops rows by a column outside the view', async () => {
    const dropping = withResult((rows) => rows.filter(({ rank, id }) => rank === 1 && id > 120));
    for (const orderBy of [...ORDERS, [{ id: 'asc' }]]) {
      const expected = await compare(prisma.$extends(dropping), 'ItemTitle', { orderBy });
      expect(expected).toHaveLength(35);
    }
  });

  test('query extension: it caps take and drops rows, and the load is whole or fails', async () => {
    const keeps = [({ id }) => id % 7 > 0, ({ rank }) => rank === 1, ({ id }) => id % 29 === 3];
    for (const keep of keeps) {
      const dropping = prisma.$extends(withResult((rows) => rows.filter(keep)));
      for (const orderBy of ORDERS) {
        const expected = idsOf(await found(dropping, 'ItemTitle', { orderBy }));
        const outcome = await ids(dropping.$extends(cappedAt(50)), { orderBy }).catch((it) => it);
        expect(outcome).toEqual(Array.isArray(outcome) ? expected : withCode('INVALID_SOURCE'));
      }
    }
  });

  test('query extension: it changes the values of the order', async () => {
    const changes = {
      cents: (it) => it / 100,
      rank: (it) => it && it * 2,
      title: () => '***',
      created: (it) => it?.toISOString(),
    };
    for (const [name, change] of Object.entries(changes)) {
      const client = prisma.$extends(
        withResult((rows) => rows.map((row) => ({ ...row, [name]: change(row[name]) }))),
      );
      for (const way of ['asc', 'desc']) {
        const orderBy = [{ [name]: way }, { id: way }];
        const expected = idsOf(await found(prisma, 'ItemTitle', { orderBy }));
        const outcome = await ids(client, { orderBy, pageSize: 40 });
        expect([name, way, outcome]).toEqual([name, way, expected]);
      }
    }
  });

  test('query extension: it changes or removes the key', async () => {
    for (const change of [(id) => id + 1000, (id) => `item-${id}`, () => undefined]) {
      const client = prisma.$extends(
        withResult((rows) => rows.map((row) => ({ ...row, id: change(row.id) }))),
      );
      for (const orderBy of [undefined, { rank: 'asc' }, { rank: 'desc' }, ORDERS[1]]) {
        await expect(ids(client, { orderBy })).rejects.toEqual(withCode('INVALID_SOURCE'));
      }
    }
  });

  test('query extension: it replaces the where', async () => {
    const client = prisma.$extends(
      onItems(({ args, query }) => query({ ...args, where: { AND: [{ tenant: 1 }] } })),
    );
    for (const orderBy of ORDERS) {
      await expect(ids(client, { orderBy })).rejects.toEqual(withCode('INVALID_SOURCE'));
    }
  });

  test('query extension: it adds omit, or a field that the view names', async () => {
    const client = prisma.$extends(
      onItems(async ({ args, query }) => {
        const rows = await query({ ...args, omit: { ...args.omit, label: true } });
        return rows.map((row) => ({ ...row, teaser: row.body.slice(0, 4) }));
      }),
    );
    const view = viewOf({ teaser: [String], label: [String, { optional: true }] });
    const items = await collect(view.source(client.item, { where: { id: 2 } }));
    expect(view.jsonOf(items)).toEqual([{ id: 2, teaser: 'Some' }]);
  });

  test('query extension: one for another model does not widen the query', async () => {
    const client = prisma.$extends({ query: { owner: { findMany: () => [] } } });
    plain.orm.logged.length = 0;
    const items = await collect(source(client, 'ItemRow'));
    expect(plain.orm.logged.join()).not.toMatch(/body|password/);
    expect(plain.jsonOf('ItemRow', items)).toEqual(await found(client, 'ItemRow'));
  });

  test('query extension: a model extension may replace findMany', async () => {
    const findMany = async (args) =>
      (await prisma.item.findMany(args)).filter(({ pinned }) => pinned);
    const client = prisma.$extends({ model: { item: { findMany, findFirst: () => null } } });
    for (const orderBy of ORDERS) expect(await ids(client, { orderBy })).toHaveLength(ITEMS / 5);
  });
}
