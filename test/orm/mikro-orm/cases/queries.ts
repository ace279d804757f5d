import { QueryOrder, raw } from '@mikro-orm/core';
import { expect } from 'expect';
import { collect } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { idsOf, testerOf } from './tools.js';

export function queryCases(suite: Suite) {
  const test = testerOf(suite);
  const sql = (write) => raw(write) as any;

  test('a key, or a list, as where means what it means to find', null, async (app) => {
    const wheres = [
      7,
      '7',
      [9, 3],
      [],
      [{ id: 1 }, { rank: 2 }],
      null,
      { $in: [4, 5] },
      { $or: [] },
    ];
    for (const where of wheres) {
      await app.same(app.views.ItemTitle, () => ({ where: structuredClone(where) }));
    }
    const outcome = (reading) => reading.then(idsOf, (error) => error.name);
    const found = await outcome(app.em.fork().find(app.entities.Item, '1=1'));
    expect(await outcome(collect(app.source(app.views.ItemTitle, { where: '1=1' })))).toEqual(
      found,
    );
    expect(Array.isArray(found) && found.length > 1).toBe(false);
  });

  test("a repository's own find is refused, and never skipped", null, async (app) => {
    const plain = app.em.fork().getRepository(app.entities.Item);
    class Extended extends plain.constructor {
      findPinned() {}
    }
    class Scoped extends Extended {
      find = (where, options) => plain.find({ ...where, tenant: 1 }, options);
    }
    const sourceOf = (type) =>
      app.source(app.views.ItemTitle, {}, new type(app.em.fork(), app.entities.Item));
    expect(await sourceOf(Extended).count()).toBe(ITEMS);
    expect(() => sourceOf(Scoped)).toThrow(/overrides find/);
  });

  test('raw SQL and subqueries in where hold on every page', null, async (app) => {
    const { Note } = app.entities;
    const subquery = () => {
      const builder = app.em
        .fork()
        .createQueryBuilder(Note)
        .select('item')
        .where({ amount: { $gt: 90 } });
      return builder.getKnexQuery?.() ?? builder;
    };
    for (const whereOf of [
      () => ({ [sql((alias) => `length(${alias}.title)`)]: 7 }),
      () => ({ $or: [{ [raw('cents % ?', [3]) as any]: 0 }, { label: 'why?' }] }),
      () => ({ notes: { [sql((alias) => `${alias}.amount % 2`)]: 0 }, label: { $ne: 'why?' } }),
      () => ({ id: { $in: subquery() } }),
      () => ({ notes: { $none: { amount: { $gt: 100 } } } }),
    ]) {
      const items = await app.same(app.views.ItemTitle, () => ({ where: whereOf() }));
      expect(items.length).toBeGreaterThan(40);
      expect(items.length).toBeLessThan(ITEMS);
    }
  });

  test("MikroORM's own spellings of an order", null, async (app) => {
    for (const orderOf of [
      () => ({ rank: QueryOrder.DESC_NULLS_LAST, cents: -1 }),
      () => ({ owner: { mentor: { name: QueryOrder.ASC_NULLS_FIRST } } }),
      () => ({ owner: 'desc' }),
      () => ({ [sql((alias) => `${alias}.cents % 10`)]: 'desc' }),
      () => ({ owner: { [sql((alias) => `${alias}.id % 3`)]: 'asc' } }),
      () => ({ notes: { amount: 'desc' } }),
    ]) {
      await app.same(app.views.ItemTitle, () => ({ orderBy: [orderOf(), { id: 'asc' }] }));
    }
  });

  test('raw SQL in children holds on every page', null, async (app) => {
    const where = { [sql((alias) => `${alias}.amount % 2`)]: 1 };
    const orderBy = { [sql((alias) => `0 - ${alias}.id`)]: 'asc' };
    const query = { children: { notes: { where, orderBy } }, pageSize: 50 };
    const items = await collect(app.source(app.views.ItemList, query));
    expect([2, 258].map((at) => idsOf(items[at].notes.getItems()))).toEqual([
      [14, 12],
      [1038, 1036],
    ]);
  });

  test('first() and page() send as many queries as find would', null, async (app) => {
    const view = app.viewOf('Item', {
      owner: [app.views.OwnerName],
      notes: [[app.views.NoteText]],
    });
    app.logged.length = 0;
    await app.source(view, { where: { id: 3 } }).first();
    expect(app.logged).toHaveLength(2);
    await app.source(view, { orderBy: { 'owner.name': 'asc' } }).page({ page: 2, limit: 20 });
    expect(app.logged).toHaveLength(5);
  });
}
