import { EntitySchema, Type } from '@mikro-orm/core';
import { expect } from 'expect';
import { Json } from 'nestjs-dtokit/core';
import { collect } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { failure, idsOf, testerOf } from './tools.js';

const itemWith = (properties) => ({ changes: { Item: { properties } } });

class Cents extends Type {
  override convertToDatabaseValue = (amount) => Math.round(amount * 100);
  override convertToJSValue = (cents) => cents / 100;
}

class Negated extends Type {
  override convertToJSValueSQL = (column) => `-${column}`;
}

class Hex extends Type {
  override convertToDatabaseValue = (hex) =>
    typeof hex === 'string' ? Buffer.from(hex, 'hex') : hex;
  override convertToJSValue = (bytes) =>
    typeof bytes === 'string' ? bytes : Buffer.from(bytes).toString('hex');
}

export function mappingCases(suite: Suite) {
  const test = testerOf(suite);
  const byId = (orderBy) => () => ({ orderBy: [orderBy, { id: 'asc' }] });

  test('hydrate: false', itemWith({ title: { hydrate: false } }), async (app) => {
    const view = app.viewOf('Item', { title: [String, { optional: true }] });
    expect((await app.same(view, byId({ title: 'asc' })))[0]).toEqual({ id: 101 });
  });

  test('a lazy property is read only if the view names it', { withRules: true }, async (app) => {
    const named = app.viewOf('Owner', { password: [String] });
    const nested = app.viewOf('Item', { owner: [app.views.OwnerName], reviewer: [named] });
    const query = { where: 2, filters: false };
    expect((await app.source(nested, query).first()).reviewer.password).toBe('hunter2');
    expect((await app.source(named, query).first()).password).toBe('hunter2');
    app.logged.length = 0;
    await app.source(app.views.ItemWithJson, query).first();
    await app.source(app.views.Lineage, query).first();
    expect(app.logged.join()).not.toMatch(/password|o0.\.\*/);
  });

  const formula = (alias) => `(${alias}.cents % 7)`;
  test(
    'a formula is a field and an order',
    itemWith({
      rest: { type: 'integer', formula },
      lazyRest: { type: 'integer', formula, lazy: true },
    }),
    async (app) => {
      const view = app.viewOf('Item', { rest: [Number], lazyRest: [Number] });
      const items = await app.same(view, byId({ rest: 'desc' }), { populate: ['lazyRest'] });
      expect(items[0]).toMatchObject({ rest: 6, lazyRest: 6 });
      await app.same(app.views.ItemTitle, byId({ lazyRest: 'asc' }));
    },
  );

  test(
    'custom types and a custom order',
    () =>
      itemWith({
        cents: { type: new Cents(), columnType: 'int' },
        rank: { type: new Negated(), columnType: 'int' },
        status: { customOrder: ['review', 'open', 'closed', 'draft'] },
      }),
    async (app) => {
      const view = app.viewOf('Item', { cents: [Number], status: [String] });
      const query = () => ({ ...byId({ cents: 'desc' })(), where: { cents: { $lt: 9.5 } } });
      expect((await app.same(view, query))[0].cents).toBeLessThan(9.5);
      await app.same(view, byId({ rank: 'asc' }));
      expect((await app.same(view, byId({ status: 'asc' })))[0].status).toBe('review');
    },
  );

  test(
    'a binary key that the entity has as text',
    () => ({ changes: { File: { properties: { id: { type: new Hex() } } } } }),
    async (app) => {
      const ids = idsOf(
        await app.em.fork().find(app.entities.File, {}, { orderBy: { id: 'asc' } }),
      );
      const read = async (query) => idsOf(await collect(app.source(app.views.FileRow, query)));
      expect(await read({ pageSize: 30 })).toEqual(ids);
      expect(await read({ keys: [ids[5], Buffer.from(ids[2], 'hex')] })).toEqual([ids[5], ids[2]]);
    },
  );

  class Marks {}
  test(
    'an embedded object is null only if all its columns are',
    () => {
      const properties = {
        rank: { type: 'integer', nullable: true },
        label: { type: 'string', nullable: true },
      };
      const marks = { kind: 'embedded', entity: () => Marks, prefix: false, nullable: true };
      return {
        ...itemWith({ rank: null, label: null, marks }),
        moreEntities: [new EntitySchema({ class: Marks, embeddable: true, properties } as any)],
      };
    },
    async (app) => {
      const marks = app.viewOf(Marks, { rank: [Number, { nullable: true }] });
      const view = app.viewOf('Item', { marks: [marks, { nullable: true }] });
      expect((await app.same(view, () => ({})))[3]).toEqual({ id: 4, marks: { rank: null } });
      await app.same(view, byId({ marks: { rank: 'desc' } }));
      const note = app.viewOf('Note', { item: [view] });
      await app.same(note, byId({ item: { marks: { label: 'asc' } } }), { populate: ['item'] });
    },
  );

  test(
    'a property that shows a foreign key, and a relation that is mapped to its key',
    itemWith({
      ownerId: { type: 'integer', persist: false, fieldName: 'owner_id' },
      reviewer: { mapToPk: true },
    }),
    async (app) => {
      const view = app.viewOf('Item', { reviewer: [Number, { nullable: true }] });
      expect((await app.same(view, byId({ reviewer: 'asc' }))).some((it) => it.reviewer)).toBe(
        true,
      );
      await app.same(app.viewOf('Item', { ownerId: [Number, { optional: true }] }), () => ({}));
    },
  );

  test(
    'eager relations change no result',
    {
      changes: {
        Item: {
          properties: { owner: { eager: true }, notes: { eager: true }, tags: { eager: true } },
        },
        Note: { properties: { item: { eager: true }, replies: { eager: true } } },
        Owner: { properties: { mentor: { eager: true } } },
      },
    },
    async (app) => {
      for (const view of ['ItemRow', 'ItemThreads', 'Lineage', 'NoteRow', 'OwnerList'] as const) {
        const items = await collect(app.source(app.views[view], { where: { id: { $lt: 13 } } }));
        const filter = { column: 'id', operator: '<', value: 13 } as const;
        expect(app.jsonOf(app.views[view], items)).toEqual(
          await suite.plain.found({ view, filter }),
        );
      }
    },
  );

  test(
    'an eager collection that the view does not name is not read',
    itemWith({ notes: { eager: true }, tags: { eager: true } }),
    async (app) => {
      app.logged.length = 0;
      expect((await app.source(app.views.ItemTitle).first()).id).toBe(1);
      expect(app.logged.join()).not.toMatch(/notes|tags/);
    },
  );

  test(
    'the where and the order that a collection declares',
    itemWith({ notes: { where: { text: { $ne: 'Note 1' } }, orderBy: { amount: 'desc' } } }),
    async (app) => {
      for (const children of [undefined, { notes: { limit: 2 } }]) {
        const item = await app.source(app.views.ItemList, { where: 3, children }).first();
        expect([idsOf(item.notes.getItems()), item.noteCount]).toEqual([[14, 12], 2]);
      }
    },
  );

  test('a child that was not chosen stays out, although it is loaded later', null, async (app) => {
    const replies = app.viewOf('Note', { replies: [[app.views.NoteText]] });
    const view = app.viewOf('Item', { notes: [[replies]] });
    const item = await app.source(view, { where: 3, children: { notes: { limit: 1 } } }).first();
    expect(app.jsonOf(view, [item])[0].notes).toEqual([
      { id: 12, replies: [{ id: 13, text: 'Note 1' }] },
    ]);
  });

  test('children is refused for a list that the view reads twice', null, async (app) => {
    const children = { 'notes.replies': { limit: 1 } };
    await expect(app.source(app.views.ItemThreads, { children }).first()).rejects.toMatchObject(
      failure('INVALID_ARGUMENT', /Note.replies.*another place/),
    );
  });

  test('a path into a JSON column is an order', null, async (app) => {
    const view = app.viewOf('Item', { meta: [Json] });
    await app.same(view, () => ({ orderBy: [{ meta: { words: 'desc' } }, { id: 'asc' }] }));
    expect(() => app.source(view, { orderBy: { "meta.a'); --": 'asc' } })).toThrow(/no column/);
  });
}
