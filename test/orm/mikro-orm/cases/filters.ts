import { Type } from '@mikro-orm/core';
import { expect } from 'expect';
import { collect, range } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { isVersion7 } from '../driver.js';
import { idsOf, testerOf } from './tools.js';

const filtered = (entity, cond, more = {}) => ({
  [entity]: { filters: { own: { cond, default: true, ...more } } },
});

/** Stores tenant `'t1'` as 1, and cannot convert a value twice. */
class TenantName extends Type {
  override convertToDatabaseValue = (name) => Number(name.slice(1));
  override convertToJSValue = (number) => `t${number}`;
  override compareAs = () => 'number';
}

export function filterCases(suite: Suite) {
  const test = testerOf(suite);
  const publicOwners = { changes: filtered('Owner', { isPrivate: false }) };

  test('a filter on a required relation that the view does not name', publicOwners, async (app) => {
    const { ItemTitle } = app.views;
    for (const orderBy of [{ id: 'asc' }, { reviewer: { name: 'asc' } }]) {
      const items = await app.same(ItemTitle, () => ({ orderBy }));
      expect(idsOf(items)).not.toContain(3);
      expect(items.length).toBeGreaterThan(ITEMS / 2);
    }
    const byMentor = () => ({ orderBy: { owner: { mentor: { name: 'asc' } } } });
    await app.same(ItemTitle, byMentor);
    const withOwner = app.viewOf('Item', { owner: [app.views.OwnerName] });
    await app.same(withOwner, byMentor, { populate: ['owner'] });
    const chosen = app.source(ItemTitle, { keys: [4, 3, 2] });
    expect([idsOf(await chosen.toArray()), await chosen.count()]).toEqual([[4, 2], 2]);
  });

  test('a filter applies in a where on a relation', publicOwners, async (app) => {
    for (const where of [
      { reviewer: { phone: { $like: '555-%' } } },
      { reviewer: { phone: null } },
      { owner: { mentor: { isPrivate: true } } },
      { reviewer: { phone: null }, notes: { amount: { $gt: 0 } } },
    ]) {
      await app.same(app.views.ItemStubs, () => ({ where: structuredClone(where) }));
    }
    const mentor = [app.views.OwnerName, { nullable: true }];
    const view = app.viewOf('Item', { owner: [app.viewOf('Owner', { mentor })] });
    const query = () => ({ where: { owner: { mentor: { phone: null } } } });
    await app.same(view, query, { populate: ['owner.mentor'] });
  });

  for (const loadStrategy of ['joined', 'balanced', 'select-in']) {
    const config = { autoJoinRefsForFilters: false, loadStrategy };
    const name = `without autoJoinRefsForFilters, an order by a hidden row (${loadStrategy})`;
    test(name, { ...publicOwners, config }, async (app) => {
      const view = app.viewOf('Item', { reviewer: [app.views.OwnerName, { nullable: true }] });
      for (const where of [{}, { reviewer: { phone: { $like: '555-%' } } }]) {
        const query = () => structuredClone({ where, orderBy: { reviewer: { name: 'asc' } } });
        await app.same(view, query, { populate: ['reviewer'] });
        await app.same(app.views.ItemTitle, query);
      }
    });
  }

  test(
    'a filter two relations away applies if the first one is eager',
    {
      changes: { ...publicOwners.changes, Note: { properties: { item: { eager: true } } } },
    },
    async (app) => {
      const notes = await app.same(app.views.NoteText, () => ({}));
      expect(idsOf(notes)).not.toContain(3 * 4);
    },
  );

  test(
    'a strict filter on an optional relation',
    { changes: filtered('Owner', { isPrivate: false }, { strict: true }) },
    async (app) => {
      const items = await app.same(app.views.ItemTitle, () => ({}));
      // The reviewer of item 2 is owner 6.
      expect(idsOf(items)).not.toContain(2);
      const view = app.viewOf('Owner', { itemCount: [Number, { count: 'items' }] });
      await app.same(view, () => ({}), { populate: ['items'], strategy: 'select-in' });
    },
  );

  test(
    'a count leaves out the children that a filter on another of their relations hides',
    publicOwners,
    async (app) => {
      const fields = { itemCount: [Number, { count: 'items' }], items: [[app.views.ItemTitle]] };
      const view = app.viewOf('Tag', fields);
      const tags = app.jsonOf(
        view,
        await app.source(view, { orderBy: { itemCount: 1 } }).toArray(),
      );
      expect(idsOf(tags)).toEqual([3, 2, 1]);
      expect(tags.map(({ itemCount }) => itemCount)).toEqual(tags.map(({ items }) => items.length));
      expect(idsOf(tags[2].items).slice(0, 3)).toEqual([1, 2, 4]);
      const [first] = await app.source(view, { children: { items: { limit: 3 } } }).toArray();
      expect(idsOf(first.items.getItems())).toEqual([1, 2, 4]);
    },
  );

  // The joined `find` of 6.4 skips that filter, so only later versions are compared with it.
  test('such a count is that of the joined strategy', publicOwners, async (app) => {
    const counts = app.viewOf('Tag', { itemCount: [Number, { count: 'items' }] });
    await app.same(counts, () => ({}), { populate: ['items'], strategy: 'joined' });
  });

  test(
    'a count has each child of a composite key once, although a filter joins a collection',
    {
      changes: filtered('Slot', () => ({ item: { notes: { amount: { $gt: 0 } } } }), {
        args: false,
      }),
    },
    async (app) => {
      const view = app.viewOf('Item', { slotCount: [Number, { count: 'slots' }] });
      const items = await app.same(view, () => ({}), {
        populate: ['slots'],
        strategy: 'select-in',
      });
      expect(items.some(({ id, slotCount }) => id % 4 > 1 && slotCount > 0)).toBe(true);
    },
  );

  test(
    'the value of a filter has a custom type',
    () => ({
      changes: {
        Item: {
          ...filtered('Item', ({ tenant }) => ({ tenant })).Item,
          properties: { tenant: { type: new TenantName(), columnType: 'int' } },
        },
      },
    }),
    async (app) => {
      const em = app.em.fork();
      em.setFilterParams('own', { tenant: 't2' });
      const query = () => ({ where: { tenant: { $ne: 't7' } } });
      expect(await app.same(app.views.ItemTitle, query, {}, em)).toHaveLength(ITEMS / 2);
    },
  );

  test('a filter that joins a collection gives each row once', null, async (app) => {
    const em = app.em.fork();
    const cond = () => ({ notes: { amount: { $gt: 50 } } });
    const entity = [app.entities.Item];
    if (isVersion7(suite.setup)) em.addFilter({ name: 'noted', cond, entity, args: false });
    else em.addFilter('noted', cond, entity, { args: false });
    for (const orderBy of [{ cents: 'asc' }, { owner: { name: 'asc' } }]) {
      await app.same(app.views.ItemTitle, () => ({ orderBy }), {}, em);
    }
  });

  test(
    'the option filters reaches roots, children and counts',
    { withRules: true },
    async (app) => {
      const filters = { present: false, tenant: { tenant: 2 } };
      const options = { populate: ['notes'], orderBy: [{ id: 'asc' }, { notes: { id: 'asc' } }] };
      const items = await app.same(app.views.ItemTotal, () => ({ filters }), options);
      expect(idsOf(items)).toEqual(range(ITEMS / 2).map((n) => 2 * n + 1));
      const children = { notes: { limit: 5 } };
      const third = await app.source(app.views.ItemList, { where: 3, filters, children }).first();
      expect([third.noteCount, third.notes.length]).toEqual([3, 3]);
      expect(await app.source(app.views.ItemTitle, { filters: false }).count()).toBe(ITEMS);
      await expect(collect(app.source(app.views.ItemTitle))).rejects.toThrow(/No arguments/);
    },
  );

  test('filter parameters stay as they were at the call', { withRules: true }, async (app) => {
    const em = app.em.fork();
    em.setFilterParams('tenant', { tenant: 1 });
    const source = app.source(app.views.ItemTitle, { pageSize: 30 }, em);
    em.setFilterParams('tenant', { tenant: 2 });
    expect(new Set(idsOf(await collect(source)).map((id) => id % 2))).toEqual(new Set([0]));
  });

  test(
    "the setting populateWhere: 'infer' filters collections",
    { config: { populateWhere: 'infer' } },
    async (app) => {
      const view = app.viewOf('Item', { notes: [[app.views.NoteText]] });
      const query = () => ({ where: { notes: { text: 'Note 1' } } });
      const items = await app.same(view, query, { populate: ['notes'] });
      expect(new Set(items.map(({ notes }) => notes.length))).toEqual(new Set([1]));
    },
  );

  if (suite.setup.database !== 'postgres') return;

  test(
    "the schema '*' with a fork's schema",
    { changes: { '*': { schema: '*' } } },
    async (app) => {
      await suite.execute('create schema t2');
      for (const table of ['owners', 'items', 'notes', 'tags', 'files', '"_ItemToTag"']) {
        await suite.execute(`create table t2.${table} as table ${table}`);
      }
      await suite.execute(`update t2.tags set word = 'Own'; update t2.owners set name = 'Own' || -id;
      delete from t2."_ItemToTag" where "B" = 2; delete from t2.items where id > 100`);
      const em = app.em.fork({ schema: 't2' });
      for (const children of [undefined, { tags: { limit: 5 } }]) {
        const query = { orderBy: { 'owner.name': 'asc' }, children, pageSize: 30 };
        const items = app.jsonOf(
          app.views.ItemList,
          await collect(app.source(app.views.ItemList, query, em)),
        );
        expect(items).toHaveLength(100);
        expect(JSON.stringify(items)).not.toMatch(/Tag |Owner /);
        expect(idsOf(items.find(({ id }) => id === 3).tags)).toEqual([1, 3]);
      }
      const third = await app.source(app.views.ItemCounts, { where: 3 }, em).first();
      expect(third.tagCount).toBe(2);
    },
  );

  if (!isVersion7(suite.setup)) return;

  test('a session context applies row-level security to each query', null, async (app) => {
    const em = app.em.fork({ session: { role: 'app', variables: { 'app.tenant': 1 } } });
    for (const orderBy of [{ rank: 'asc' }, { owner: { name: 'asc' } }]) {
      const items = await app.same(app.views.ItemTitle, () => ({ orderBy }), {}, em);
      expect(items).toHaveLength(ITEMS / 2);
    }
    // Only the tenant's own keys are read.
    const query = { orderBy: { 'owner.name': 'asc' }, maxKeys: ITEMS / 2 };
    expect(await app.source(app.views.ItemCounts, query, em).toArray()).toHaveLength(ITEMS / 2);
  });
}
