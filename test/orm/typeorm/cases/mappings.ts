import { expect } from 'expect';
import { Json } from 'nestjs-dtokit/core';
import { ChildEntity, Column, RelationId, TableInheritance, VirtualColumn } from 'typeorm';
import { POSITION } from '../../../../lib/support/position.js';
import type { Suite } from '../../differential/suite.js';
import { decorate, entity } from '../data-source.js';
import { id, integer, tagsOf, text, toMany, toOne } from '../entities.js';
import { withApplication } from './application.js';
import { entitiesWith, keyed } from './blog.js';

export function mappingCases(suite: Suite) {
  const { test, setup, execute } = suite;

  test('mapping: a hidden column is read only if the view names it', () => {
    const { Owner, Item, entities } = entitiesWith(() => ({
      owner: { password: text({ select: false }) },
    }));
    return withApplication(suite, { entities }, async ({ db, view, read }) => {
      db.subscribers.push({ afterLoad() {} });
      const whole = [String, { compute: ({ owner }) => JSON.stringify(owner), needs: ['owner'] }];
      await read(view(Item, { whole }), db.getRepository(Item));
      expect(db.logged.join()).not.toContain('password');
      const [owner] = await read(view(Owner, { password: [String] }), db.getRepository(Owner));
      expect(owner.password).toBe('hunter2');
    });
  });

  test('mapping: virtual columns, transformers and embedded objects', () => {
    class Price {}
    const euros = {
      from: (cents) => cents / 100,
      to: (it) => (typeof it === 'number' ? it * 100 : it),
    };
    decorate(Price, { euros: integer({ name: 'cents', transformer: euros }) });
    const query = (item) => `select count(*) from notes where item_id = ${item}.id`;
    const { Item, entities } = entitiesWith(() => ({
      item: {
        cents: [],
        price: Column(() => Price, { prefix: false }),
        weight: VirtualColumn({
          type: 'int',
          query,
          transformer: { from: Number, to: (it) => it },
        }),
      },
    }));
    return withApplication(suite, { entities }, async ({ db, view, compare, read, jsonOf }) => {
      const Row = view(Item, { weight: [Number], price: [view(Price, { euros: [Number] })] });
      const items = db.getRepository(Item);
      const rows = await compare(Row, items, { orderBy: { price: { euros: 'ASC' } } });
      expect(rows.find((it) => it.id === 2)).toEqual({ id: 2, weight: 2, price: { euros: 1.06 } });
      const byWeight = jsonOf(Row, await items.find()).sort(
        (a, b) => b.weight - a.weight || b.id - a.id,
      );
      expect(await read(Row, items, { orderBy: { weight: 'desc' }, pageSize: 50 })).toEqual(
        byWeight,
      );
    });
  });

  test('mapping: a @RelationId is loaded if the view names it, and only then', () => {
    const Tag = entity(keyed('Tag'), 'tags', { id: id() });
    const { Item, Note, entities } = entitiesWith(() => ({
      others: [Tag],
      item: {
        tags: tagsOf(() => Tag),
        ownerId: RelationId((item: any) => item.owner),
        noteIds: RelationId((item: any) => item.notes),
        tagIds: RelationId((item: any) => item.tags),
      },
    }));
    return withApplication(suite, { entities }, async ({ db, view, compare, read }) => {
      const sorted = (name) => [Json, { needs: [name], compute: (item) => item[name].toSorted() }];
      const Ids = view(Item, {
        ownerId: [Number],
        ofNotes: sorted('noteIds'),
        ofTags: sorted('tagIds'),
      });
      const rows = await compare(Ids, db.getRepository(Item));
      expect(rows[1]).toEqual({ id: 2, ownerId: 2, ofNotes: [8, 9], ofTags: [1, 2] });
      const relations = { item: true };
      await compare(view(Note, { item: [Ids] }), db.getRepository(Note), {}, { relations });
      db.logged.length = 0;
      await read(view(Item, { title: [String] }), db.getRepository(Item));
      expect(db.logged.join()).not.toMatch(/notes|_ItemToTag/);
    });
  });

  test('mapping: single-table inheritance, also where a filter is on another subclass', async () => {
    await execute(
      'create table parts (id integer primary key, kind varchar(9), a integer, b integer, parent_id integer)',
    );
    await execute(`insert into parts values (1, 'Nut', 1, null, null), (2, 'Bolt', null, 2, 1),
      (3, 'Bolt', null, 3, 1), (4, 'Nut', 4, null, null), (5, 'Bolt', null, 5, 4)`);
    const Part = entity(keyed('Part'), 'parts', { id: id() });
    TableInheritance({ column: { type: String, name: 'kind' } })(Part);
    class Nut extends Part {}
    class Bolt extends Part {}
    ChildEntity()(
      decorate(Nut, { size: integer({ name: 'a' }), bolts: toMany(() => Bolt, 'nut') }),
    );
    ChildEntity()(
      decorate(Bolt, { size: integer({ name: 'b' }), nut: toOne(() => Nut, 'parent_id') }),
    );
    await withApplication(
      suite,
      { entities: [Part, Nut, Bolt] },
      async ({ db, view, compare, read }) => {
        await compare(view(Part, { size: [Number, { nullable: true }] }), db.getRepository(Part));
        const Size = view(Bolt, { size: [Number, { nullable: true }] });
        expect(await compare(Size, db.getRepository(Bolt))).toHaveLength(3);
        const children = { bolts: { where: { id: 3 }, limit: 1 } };
        expect(
          await read(view(Nut, { bolts: [[view(Bolt, {})]] }), db.getRepository(Nut), { children }),
        ).toEqual([
          { id: 1, bolts: [{ id: 3 }] },
          { id: 4, bolts: [] },
        ]);
      },
    );
  });

  if (setup.database !== 'postgres') return;

  test('mapping: a position is spelt as release 5bc15fb spells it', async () => {
    const orderBy = [{ owner: 'asc' }, { price: 'desc' }, { status: 'asc' }, { pinned: 'asc' }];
    const [item] = await suite.plain.source({ view: 'ItemTitle' }, { orderBy }).toArray();
    expect(JSON.parse(JSON.stringify(item[POSITION]))).toEqual({
      order: 'owner_id asc last,price desc first,status asc last,pinned asc last,id asc last',
      values: ['1', '12345678901234567890.0000000005', 'open', 'false', '29'],
      pinned: [],
      resumedAt: [],
    });
  });
}
