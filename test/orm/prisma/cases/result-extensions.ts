// Result extensions, and the client's `omit`.
import { expect } from 'expect';
import { Json } from 'nestjs-dtokit/core';
import { collect } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { masks } from '../rules.js';
import { ORDERS, toolsOf, viewOf, withCode, withTakeovers } from './tools.js';

const replacing = (name: string, change) => ({
  [name]: { needs: { [name]: true }, compute: (row) => change(row[name]) },
});

export function resultExtensionCases(suite: Suite) {
  const { test } = suite;
  const { prisma, newClient, logged } = toolsOf(suite);

  async function compare(view: ReturnType<typeof viewOf>, model, args = {}, query = {}) {
    const expected = view.jsonOf(await model.findMany({ orderBy: { id: 'asc' }, ...args }));
    const items = await withTakeovers((more) => view.source(model, { ...query, ...more }));
    expect(view.jsonOf(items)).toEqual(expected);
    return expected;
  }

  test('result extension: it changes the column of the order', async () => {
    const { item } = prisma.$extends({ result: { item: replacing('cents', (it) => it / 100) } });
    for (const view of [viewOf({ cents: [Number] }), viewOf({ title: [String] })]) {
      for (const way of ['asc', 'desc']) {
        const query = { orderBy: [{ cents: way }, { id: way }] };
        expect(await compare(view, item, query, { ...query, maxKeys: 1 })).toHaveLength(ITEMS);
      }
    }
  });

  test('result extension: it changes the key', async () => {
    const { item } = prisma.$extends({ result: { item: replacing('id', (id) => `i-${id * 7}`) } });
    const view = viewOf({ title: [String], noteCount: [Number, { count: 'notes' }] }, String);
    for (const orderBy of ORDERS) {
      const items = await compare(view, item, { orderBy, include: { notes: true } }, { orderBy });
      expect(items).toContainEqual({ id: 'i-7', title: 'Item 37', noteCount: 1 });
    }
  });

  test('result extension: a view names its field, which sees the masks before it', async () => {
    const contact = {
      needs: { name: true, phone: true },
      compute: ({ name, phone }) => `${name}: ${phone}`,
    };
    const { owner } = prisma.$extends(masks).$extends({ result: { owner: { contact } } });
    for (const optional of [false, true]) {
      const owners = await compare(viewOf({ contact: [String, { optional }] }), owner);
      expect(owners[2]).toEqual({ id: 3, contact: 'Owner 6: ***' });
    }
    expect(() => viewOf({ contakt: [String] }).source(owner)).toThrow(withCode('INVALID_MODEL'));
    expect(() => viewOf({}).source(owner, { orderBy: { contact: 'asc' } })).toThrow(
      withCode('INVALID_ARGUMENT'),
    );
  });

  test('result extension: compute may read its field, whatever that needs', async () => {
    const heading = { needs: { title: true, rank: true }, compute: (it) => it.title + it.rank };
    const { item } = prisma.$extends({ result: { item: { heading } } });
    const loud = { needs: ['heading'], compute: (it) => it.heading.toUpperCase() };
    expect(await compare(viewOf({ loud: [String, loud] }), item)).toHaveLength(ITEMS);
  });

  test('omit: a column is read only if the view names it', async () => {
    const client = await newClient({ omit: { owner: { password: true, id: true } } });
    const hooked = client.$extends({ query: { $allOperations: ({ args, query }) => query(args) } });
    try {
      for (const { item, owner } of [client, hooked]) {
        logged.length = 0;
        const asJson = await compare(viewOf({ owner: [Json] }), item, { include: { owner: true } });
        expect(asJson[0].owner).toMatchObject({ name: 'Owner 5' });
        expect(logged.join()).not.toContain('password');
        const named = viewOf({ password: [String] });
        expect(named.jsonOf([await named.source(owner).first()])).toEqual([
          { id: 1, password: 'hunter2' },
        ]);
        const orderBy = { password: 'asc' };
        const sorted = await collect(viewOf({ name: [String] }).source(owner, { orderBy }));
        expect([sorted.length, Object.keys(sorted[0])]).toEqual([
          14,
          expect.not.arrayContaining(['password']),
        ]);
      }
    } finally {
      await client.$disconnect();
    }
  });
}
