import { expect } from 'expect';
import { Field } from 'nestjs-dtokit/core';
import { fromMikroOrm } from 'nestjs-dtokit/orm';
import { collect, kitOf } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';

export const idsOf = (items) => items.map(({ id }) => id);

export const failure = (code: string, message: RegExp) => ({
  code,
  message: expect.stringMatching(message),
});

function toolsOf(app) {
  const { em } = app.orm.native;
  const registrations = [...app.registrations];
  const entityOf = new Map(registrations.map(({ provide, useClass }) => [provide, useClass]));

  /** A new view of an entity, from the arguments of `@Field` for each property. */
  function viewOf(entity, fields) {
    class View {}
    for (const [property, args] of Object.entries<any>(fields)) {
      (Field as any)(...args)(View.prototype, property);
    }
    Object.defineProperty(View, 'name', { value: `View${registrations.length}` });
    entityOf.set(View, app.entities[entity] ?? entity);
    registrations.push({ provide: View, useClass: entityOf.get(View) });
    return View;
  }

  const source = (view, query = {}, manager = em.fork()): any =>
    fromMikroOrm(kitOf(registrations).builder, view, manager, query);

  function jsonOf(view, items) {
    const { converter } = kitOf(registrations);
    return items.map((item) => converter.toPlain(view, item));
  }

  /**
   * Asserts that a load, a count and a page give what `find` gives, and returns that JSON.
   * @param queryOf Makes the query anew each time, since MikroORM 6 uses a raw fragment up.
   */
  async function same(view, queryOf, options = {}, manager = em.fork()) {
    const { where = {}, orderBy = [], filters } = queryOf();
    const asked = { orderBy: [orderBy, { id: 'asc' }].flat(), filters, ...options };
    const expected = jsonOf(view, await manager.fork().find(entityOf.get(view), where, asked));
    const rows = source(view, { pageSize: 40, ...queryOf() }, manager);
    expect(jsonOf(view, await collect(rows))).toEqual(expected);
    const { items, total } = await rows.page({ page: 2, limit: 7 });
    expect([jsonOf(view, items), total]).toEqual([expected.slice(7, 14), expected.length]);
    return expected;
  }

  return { ...app, em, viewOf, source, jsonOf, same, logged: app.orm.logged };
}

/** Registers a test that has a MikroORM of its own, with a changed mapping or configuration. */
export const testerOf =
  ({ test, open, plain }: Suite) =>
  (name: string, options, work: (tools) => Promise<void>) =>
    test(`own: ${name}`, async () => {
      if (!options) return work(toolsOf(plain));
      const app = await open(typeof options === 'function' ? options() : options);
      await work(toolsOf(app)).finally(() => app.orm.close());
    });
