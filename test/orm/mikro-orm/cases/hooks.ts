import { RequestContext } from '@mikro-orm/core';
import { expect } from 'expect';
import { collect, range } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { idsOf, testerOf } from './tools.js';

export function hookCases(suite: Suite) {
  const test = testerOf(suite);

  for (const loadStrategy of ['joined', 'select-in']) {
    const config = { loadStrategy };
    test(`${loadStrategy}: a subscriber sees each entity once, whole`, { config }, async (app) => {
      const { Item, Tag } = app.entities;
      await collect(app.source(app.views.ItemTags, { where: 1 }));
      const seen = [];
      const em = app.em.fork({ cloneEventManager: true });
      em.getEventManager().registerSubscriber({
        onLoad({ entity }) {
          if (entity instanceof Tag) entity.word += '!';
          if (!(entity instanceof Item)) return;
          const words = entity.tags.getItems().map(({ word }) => word);
          seen.push([entity.id, entity.cents, entity.notes.count(), words.join()]);
        },
      });
      await collect(app.source(app.views.ItemTags, { pageSize: 50 }, em));
      seen.sort(([a], [b]) => a - b);
      expect(seen.map(([id]) => id)).toEqual(range(ITEMS, 1));
      expect(seen[1]).toEqual([2, 106, 2, 'Tag 1!,Tag 2!']);
    });
  }

  test("a subscriber of around's entity manager sees whole entities", null, async (app) => {
    const em = app.em.fork({ cloneEventManager: true });
    const onLoad = ({ entity }) => void (entity.isPrivate && (entity.phone = '***'));
    em.getEventManager().registerSubscriber({ onLoad });
    const source = app.source(app.views.OwnerPhone, { where: 3, around: (read) => read(em) });
    expect((await source.first()).phone).toBe('***');
  });

  const onInit = [({ entity }) => void (entity.isPrivate && (entity.phone = '***'))];
  test(
    'an onInit hook sees all columns',
    { changes: { Owner: { hooks: { onInit } } } },
    async (app) => {
      expect((await app.same(app.views.OwnerPhone, () => ({})))[2].phone).toBe('***');
    },
  );

  async function addMentor({ entity, em }) {
    entity.calls = (entity.calls ?? 0) + 1;
    await em.populate(entity, ['mentor']);
    entity.teacher = entity.mentor?.get().name ?? '';
  }
  test(
    'a hook may load more, and provide a property',
    { changes: { Owner: { hooks: { onLoad: [addMentor] } } } },
    async (app) => {
      const view = app.viewOf('Owner', { teacher: [String], calls: [Number] });
      const owners = await app.source(view, { where: [3, 5, 7] }).toArray();
      expect(app.jsonOf(view, owners)).toEqual([
        { id: 3, teacher: 'Owner 5', calls: 1 },
        { id: 5, teacher: 'Owner 5', calls: 1 },
        { id: 7, teacher: 'Owner 6', calls: 1 },
      ]);
    },
  );

  test(
    "the request's identity map stays as it is, and nothing is flushed",
    { withRules: true, config: { flushMode: 'always' } },
    (app) =>
      RequestContext.create(app.em, async () => {
        app.em.setFilterParams('tenant', { tenant: 1 });
        const owner = await app.em.findOne(app.entities.Owner, 2);
        owner.name = 'Not saved';
        const held = () => app.em.getUnitOfWork().getIdentityMap().keys();
        const before = held();
        app.logged.length = 0;
        const where = { owner: { $in: [owner, 6] } };
        const source = app.source(app.views.ItemList, { where, pageSize: 9 }, app.em);
        const items = [
          ...(await collect(source)),
          ...(await source.page({ page: 1, limit: 5 })).items,
        ];
        expect(new Set(items.map((it) => it.owner.name))).toEqual(new Set(['Owner 1', 'Owner 3']));
        expect(app.logged.filter((sql) => !/^select/.test(sql))).toEqual([]);
        expect([held(), owner.items.isInitialized(), where.owner.$in[0] === owner]).toEqual([
          before,
          false,
          true,
        ]);
      }),
  );

  test('each page has an identity map of its own', null, async (app) => {
    const items = await collect(app.source(app.views.ItemRow, { pageSize: 20 }));
    const copies = new Set(items.map(({ owner }) => owner).filter(({ id }) => id === 1));
    expect(copies.size).toBe(ITEMS / 20);
  });

  test(
    'the settings disableIdentityMap and resultCache change nothing',
    { config: { disableIdentityMap: true, resultCache: { global: 60_000 } } },
    async (app) => {
      const source = app.source(app.views.ItemRow, { where: { id: { $lt: 3 } } });
      expect((await source.toArray()).map(({ notes }) => idsOf(notes.getItems()))).toEqual([
        [4],
        [8, 9],
      ]);
      await suite.change('delete from notes where id = 8');
      await suite.change('delete from items where id = 1');
      expect((await source.toArray()).map(({ notes }) => idsOf(notes.getItems()))).toEqual([[9]]);
    },
  );
}
