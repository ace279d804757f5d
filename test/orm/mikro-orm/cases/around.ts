import { expect } from 'expect';
import { collect } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { ITEMS } from '../../differential/tables.js';
import { isVersion7 } from '../driver.js';
import { failure, idsOf, testerOf } from './tools.js';

export function aroundCases(suite: Suite) {
  const test = testerOf(suite);
  const withRules = { withRules: true };

  function addFilter(em, name, cond, entity) {
    if (isVersion7(suite.setup)) em.addFilter({ name, cond, entity: [entity] });
    else em.addFilter(name, cond, [entity]);
  }

  /** An `around` that starts a transaction in a new fork of `em`. */
  const inFork =
    (em, prepare = (_transaction) => {}) =>
    (read) =>
      em.fork().transactional((it) => (prepare(it), read(it)));

  function ofTenant(app, tenant) {
    const em = app.em.fork();
    em.setFilterParams('tenant', { tenant });
    return em;
  }

  test("around keeps the source's filter parameters", withRules, async (app) => {
    const read = async (source) => [
      app.jsonOf(app.views.ItemList, await collect(source)),
      await source.count(),
    ];
    for (const orderBy of [{ id: 'asc' }, { 'owner.name': 'asc' }]) {
      const sourceOf = (em, around?) => app.source(app.views.ItemList, { orderBy, around }, em);
      const expected = await read(sourceOf(ofTenant(app, 1)));
      const em = ofTenant(app, 1);
      const sources = [
        sourceOf(em, inFork(em)),
        sourceOf(em, inFork(app.em)),
        sourceOf(em, (it) => it()),
        sourceOf(app.em.fork(), inFork(ofTenant(app, 1))),
      ];
      em.setFilterParams('tenant', { tenant: 2 });
      for (const source of sources) expect(await read(source)).toEqual(expected);
    }
  });

  test('around applies the added filters of both entity managers', null, async (app) => {
    const { Item, Note } = app.entities;
    const em = app.em.fork();
    addFilter(em, 'below', ({ id }) => ({ id: { $lt: id } }), Item);
    addFilter(em, 'notFirst', { text: { $ne: 'Note 0' } }, Note);
    const around = inFork(app.em, (it) => {
      it.setFilterParams('below', { id: 4 });
      addFilter(it, 'above', { id: { $gt: 1 } }, Item);
    });
    const items = await app.source(app.views.ItemList, { around }, em).toArray();
    expect(items.map((it) => [it.id, idsOf(it.notes.getItems()), it.noteCount])).toEqual([
      [2, [9], 1],
      [3, [13, 14], 2],
    ]);
    const all = app.source(app.views.ItemTitle, { around, filters: false }, em);
    expect(await all.count()).toBe(ITEMS);
  });

  test("around keeps the source's subscribers", null, async (app) => {
    const em = app.em.fork({ cloneEventManager: true });
    em.getEventManager().registerSubscriber({ onLoad: ({ entity }) => (entity.phone = '***') });
    const source = app.source(app.views.OwnerPhone, { around: inFork(app.em) }, em);
    expect((await source.first()).phone).toBe('***');
  });

  test('the option filters stays as it was at the call', withRules, async (app) => {
    const filters = { tenant: { tenant: 1 } };
    const source = app.source(app.views.ItemTitle, { filters });
    filters.tenant.tenant = 2;
    expect((await source.first()).id).toBe(2);
  });

  if (suite.setup.database !== 'postgres') return;

  test("around keeps the source's schema", { changes: { '*': { schema: '*' } } }, async (app) => {
    await suite.execute('create schema few; create table few.tags as table tags limit 1');
    const count = (own, given) => {
      const around = inFork(app.em.fork({ schema: given }));
      return app.source(tag, { around }, app.em.fork({ schema: own })).count();
    };
    const tag = app.viewOf('Tag', { word: [String] });
    expect(await count('few', undefined)).toBe(1);
    expect(await count('few', 'public')).toBe(1);
    expect(await count(undefined, 'few')).toBe(1);
  });

  if (!isVersion7(suite.setup)) return;

  test("around is refused without the source's session context", null, async (app) => {
    const em = app.em.fork({ session: { role: 'app', variables: { 'app.tenant': 1 } } });
    const count = (from) => app.source(app.views.ItemTitle, { around: inFork(from) }, em).count();
    expect(await count(em)).toBe(ITEMS / 2);
    await expect(count(app.em)).rejects.toMatchObject(
      failure('INVALID_ARGUMENT', /session context/),
    );
  });
}
