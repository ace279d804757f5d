import { expect } from 'expect';
import { AfterLoad, Column } from 'typeorm';
import type { Suite } from '../../differential/suite.js';
import { text, toMany, toOne } from '../entities.js';
import { idsOf, refusal, withApplication } from './application.js';
import { entitiesWith } from './blog.js';

function hook(target, afterLoad) {
  Object.assign(target.prototype, { afterLoad });
  return { afterLoad: AfterLoad() };
}

export function hookCases(suite: Suite) {
  const { test, change } = suite;

  test('hooks: a mask sees a column that the view does not name', () => {
    const { Owner, entities } = entitiesWith(({ Owner }) => ({
      owner: {
        ...{ phone: text(), isPrivate: Column('boolean', { name: 'is_private' }) },
        ...hook(Owner, function () {
          if (this.isPrivate) this.phone = '***';
        }),
      },
    }));
    return withApplication(suite, { entities }, async ({ db, view, compare }) => {
      const owners = await compare(view(Owner, { phone: [String] }), db.getRepository(Owner));
      expect(owners[2]).toEqual({ id: 3, phone: '***' });
    });
  });

  test('hooks: each copy of an entity has children of its own for its hook to change', () => {
    const { Owner, Item, Note, entities } = entitiesWith(({ Owner, Note }) => ({
      owner: hook(Owner, function () {
        for (const item of this.items?.reverse() ?? []) item.cents += 1;
      }),
      note: hook(Note, function () {
        this.amount *= 2;
      }),
    }));
    return withApplication(suite, { entities }, async ({ db, view, compare, read }) => {
      const notes = [[view(Note, { amount: [Number] })]];
      const items = [[view(Item, { cents: [Number], notes })]];
      const Row = view(Note, { item: [view(Item, { owner: [view(Owner, { items })] })] });
      const where = { item: { owner: { id: 2 } } };
      const relations = { item: { owner: { items: { notes: true } } } };
      const order = { id: 'ASC', item: { owner: { items: { id: 'ASC', notes: { id: 'ASC' } } } } };
      const rows = await compare(Row, db.getRepository(Note), { where }, { relations, order });
      expect(rows.at(-1).item.owner.items[0]).toMatchObject({ cents: ((254 * 53) % 1700) + 1 });

      const counted = view(Item, { cents: [Number], noteCount: [Number, { count: 'notes' }] });
      const Counts = view(Note, {
        item: [view(Item, { owner: [view(Owner, { items: [[counted]] })] })],
      });
      const last = (await read(Counts, db.getRepository(Note), { where })).at(-1);
      expect(last.item.owner.items[1]).toEqual({ id: 240, cents: 821, noteCount: 0 });
    });
  });

  test('hooks: each runs once for each object, also where the data has a cycle', async () => {
    await change('update owners set mentor_id = 3 where id = 1');
    const { Owner, entities } = entitiesWith(({ Owner }) => ({
      owner: {
        ...{ mentor: toOne(() => Owner, 'mentor_id'), pupils: toMany(() => Owner, 'mentor') },
        ...hook(Owner, async function () {
          await new Promise(setImmediate);
          this.name += '!';
        }),
      },
    }));
    await withApplication(suite, { entities }, async ({ db, view, read }) => {
      const Chain = view(Owner, {
        name: [String],
        mentor: [() => Chain, { nullable: true, follow: 'full' }],
        pupils: [() => [Chain], { follow: 'full' }],
      });
      for (const orderBy of [{ name: 'ASC' }, { 'mentor.name': 'ASC' }]) {
        const json = await read(Chain, db.getRepository(Owner), { orderBy, pageSize: 5 });
        const marks = JSON.stringify(json).match(/(?<="Owner \d)!*/g);
        expect([marks.length > 14, new Set(marks)]).toEqual([true, new Set(['!'])]);
      }
    });
  });

  test('hooks: a hook gets the eager relations, which are left out where there is none', () => {
    const { Item, Note, entities } = entitiesWith(({ Owner, Note }) => ({
      item: {
        owner: toOne(() => Owner, 'owner_id', { eager: true }),
        notes: toMany(() => Note, 'item', { eager: true }),
      },
      note: hook(Note, function () {
        this.line = this.item && `${this.item.owner.name}: ${this.item.notes.length}`;
      }),
    }));
    return withApplication(suite, { entities }, async ({ db, view, compare, read }) => {
      const Title = view(Item, { title: [String] });
      const Row = view(Note, { line: [String], item: [Title] });
      const rows = await compare(Row, db.getRepository(Note), {}, { relations: { item: true } });
      expect(rows[1].line).toBe('Owner 1: 2');
      db.logged.length = 0;
      await read(Title, db.getRepository(Item));
      expect(db.logged.join()).not.toMatch(/owners|notes|cents/);
    });
  });

  test('hooks: a subscriber that is added later applies, and can query', () => {
    const { Owner, Item, entities } = entitiesWith();
    return withApplication(suite, { entities }, async ({ db, view, compare }) => {
      const Row = view(Owner, { name: [String] });
      await compare(Row, db.getRepository(Owner));
      db.subscribers.push({
        listenTo: () => Owner,
        async afterLoad(owner, { manager, metadata }) {
          expect(metadata).toBe(db.getMetadata(Owner));
          owner.name = (await manager.findOneBy(Item, { id: owner.id })).title;
        },
      });
      expect((await compare(Row, db.getRepository(Owner)))[0].name).toBe('Item 37');
    });
  });

  test('hooks: a hook may change the key', () => {
    const { Item, Note, entities } = entitiesWith(({ Item }) => ({
      item: hook(Item, function () {
        this.id += 1000;
      }),
    }));
    return withApplication(suite, { entities }, async ({ db, view, source }) => {
      const Row = view(Item, { notes: [[view(Note, { amount: [Number] })]] });
      for (const orderBy of [undefined, { 'owner.name': 'asc' }]) {
        const query = { orderBy, pageSize: 30, around: (read) => read() };
        const ids = idsOf(await source(Row, db.getRepository(Item), query).toArray());
        expect([new Set(ids).size, Math.min(...ids), ids.length]).toEqual([260, 1001, 260]);
      }
    });
  });

  test('hooks: they are not run again when one of them loses its connection', () => {
    let calls = 0;
    const { Item, entities } = entitiesWith(({ Item }) => ({
      item: hook(Item, () => {
        calls++;
        throw Object.assign(new Error('Cut'), { code: 'ECONNRESET' });
      }),
    }));
    return withApplication(suite, { entities }, async ({ db, view, read }) => {
      await expect(read(view(Item, {}), db.getRepository(Item))).rejects.toMatchObject(
        refusal('INVALID_SOURCE', /hooks must not run twice/),
      );
      expect(calls).toBe(1);
    });
  });
}
