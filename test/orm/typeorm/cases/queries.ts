import { expect } from 'expect';
import { In, MoreThan, Not, Raw } from 'typeorm';
import type { Suite } from '../../differential/suite.js';
import { asTenantSql } from '../../differential/tables.js';
import { entity } from '../data-source.js';
import { id, integer, toOne } from '../entities.js';
import { idsOf, refusal, withApplication } from './application.js';
import { entitiesWith, keyed } from './blog.js';

export function queryCases(suite: Suite) {
  const { test, change, setup, url } = suite;

  function testOf(name: string, work, options = {}, more = undefined) {
    test(name, () => {
      const { entities, ...classes } = entitiesWith(more);
      return withApplication(suite, { entities, ...options }, (app) => {
        const Row = app.view(classes.Item, { title: [String] });
        return work({ ...app, ...classes, Row, items: app.db.getRepository(classes.Item) });
      });
    });
  }

  const behaviours = [undefined, { null: 'sql-null', undefined: 'throw' }];
  for (const invalidWhereValuesBehavior of behaviours) {
    testOf(
      `where: odd forms mean what they mean to find, with ${JSON.stringify(invalidWhereValuesBehavior)}`,
      async ({ db, Row, items, read, jsonOf }) => {
        const cents = `${db.driver.escape('Item')}.cents`;
        const forms = [
          ...[[], [{}], [{}, { id: 1 }], {}, null, '1=1', { id: In([]) }, { nothing: 1 }],
          ...[{ rank: null }, { rank: undefined }, { owner: null }, { owner: { id: undefined } }],
          ...[{ owner: [] }, { notes: MoreThan(2) }, [{ tenant: 1 }, { rank: 2 }]],
          { id: Raw((id) => `${id} > ${cents} or ${id} = :id`, { id: 7 }) },
        ];
        for (const where of forms) {
          const failure = (error) => error.message;
          const finding = items.find({ where, order: { id: 'ASC' } });
          const expected = await finding.then((rows) => jsonOf(Row, rows), failure);
          const got = await read(Row, items, { where, pageSize: 70 }).catch(failure);
          expect([where, got]).toEqual([where, expected]);
        }
      },
      { invalidWhereValuesBehavior },
      () => ({ item: { rank: integer({ nullable: true }) } }),
    );
  }

  const hundredths = () => ({ from: (it) => it / 100, to: (it) => Math.round(it * 100) });
  testOf(
    'where: a transformer applies to an operator once, however many queries there are',
    async ({ Item, Note, items, view, source, jsonOf }) => {
      class Filter {
        cents = Not(MoreThan(12));
      }
      const List = view(Item, { notes: [[view(Note, {})]] });
      const order = { id: 'ASC', notes: { id: 'ASC' } };
      const found = await items.find({ where: new Filter(), relations: { notes: true }, order });
      for (const item of found) item.notes = item.notes.filter(({ amount }) => amount > 0.5);
      const where = [new Filter()];
      const children = { notes: { where: { amount: MoreThan(0.5) } } };
      const rows = source(List, items, { where, children, pageSize: 20 });
      expect(await items.countBy(where)).toBe(found.length);
      expect(jsonOf(List, await rows.toArray())).toEqual(jsonOf(List, found));
    },
    {},
    () => ({
      item: { cents: integer({ transformer: hundredths() }) },
      note: { amount: integer({ transformer: hundredths() }) },
    }),
  );

  testOf(
    "order: the entity's own is not used",
    async ({ Row, items, read }) => {
      expect(idsOf(await read(Row, items)).slice(0, 3)).toEqual([1, 2, 3]);
      const where = { notes: { amount: MoreThan(0) } };
      expect(idsOf(await read(Row, items, { where })).slice(0, 4)).toEqual([1, 2, 3, 5]);
    },
    {},
    () => ({ itemOptions: { orderBy: { cents: 'DESC' } } }),
  );

  testOf("order: TypeORM's own spellings", async ({ Row, items, compare, source }) => {
    for (const direction of [-1, 1, 'desc', { direction: 'DESC' }]) {
      await compare(Row, items, { orderBy: { owner: { name: direction }, cents: 'DESC' } });
    }
    await compare(Row, items, { orderBy: { owner: { id: 'DESC' }, title: 'DESC' } });
    expect(() => source(Row, items, { orderBy: { notes: { id: 'ASC' } } })).toThrow(
      /option children/,
    );
  });

  testOf(
    'cache: pages are never taken from it',
    async ({ db, Row, items, read }) => {
      await db.queryResultCache.synchronize();
      await read(Row, items);
      await change("update items set title = 'New'");
      expect((await read(Row, items))[0].title).toBe('New');
    },
    { cache: { alwaysEnabled: true, duration: 60_000 } },
  );

  testOf(
    'relations: the strategy of separate queries changes nothing',
    ({ Item, Note, items, view, compare }) => {
      const List = view(Item, { notes: [[view(Note, { amount: [Number] })]] });
      const order = { id: 'ASC', notes: { id: 'ASC' } };
      return compare(
        List,
        items,
        {},
        { relations: { notes: true }, order, relationLoadStrategy: 'join' },
      );
    },
    { relationLoadStrategy: 'query' },
  );

  for (const eager of [false, true]) {
    testOf(
      `relations: a row that lacks a required one comes only if find gives it, eager: ${eager}`,
      async ({ Item, Owner, Row, items, view, compare }) => {
        await change('delete from owners where id = 2');
        const Owned = view(Item, { owner: [view(Owner, { name: [String] }), { nullable: true }] });
        const rows = await compare(Owned, items, {}, { relations: { owner: true } });
        expect(rows).toHaveLength(setup.version === 'typeorm-1' ? 241 : 260);
        await compare(Row, items);
        await compare(Row, items, { orderBy: { owner: { name: 'ASC' } } });
      },
      {},
      ({ Owner }) => ({
        item: { owner: toOne(() => Owner, 'owner_id', { nullable: false, eager }) },
      }),
    );
  }

  testOf(
    'relations: a chain of required eager ones drops the rows that find drops',
    async ({ db, Item, Note, Row, items, view, compare }) => {
      await change('delete from tags where id = 2');
      expect(await compare(Row, items)).toHaveLength(setup.version === 'typeorm-1' ? 130 : 260);
      const OfNote = view(Note, { item: [view(Item, {})] });
      await compare(OfNote, db.getRepository(Note), {}, { relations: { item: true } });
    },
    {},
    ({ Owner, Item }) => {
      const Tag = entity(keyed('Tag'), 'tags', { id: id() });
      const options = { nullable: false, eager: true };
      return {
        others: [Tag],
        owner: { tag: toOne(() => Tag, 'tenant', options) },
        item: { owner: toOne(() => Owner, 'owner_id', options) },
        note: { item: toOne(() => Item, 'item_id', { nullable: false }) },
      };
    },
  );

  testOf(
    'relations: a lazy one can be sorted by, and is refused in a view',
    async ({ Item, Owner, Row, items, view, compare, read }) => {
      await compare(Row, items, { orderBy: { owner: { name: 'ASC' } } });
      await expect(read(view(Item, { owner: [view(Owner, {})] }), items)).rejects.toMatchObject(
        refusal('INVALID_MODEL', /Item.owner, a lazy relation/),
      );
    },
    {},
    ({ Owner }) => ({ item: { owner: toOne(() => Owner, 'owner_id', { lazy: true }) } }),
  );

  testOf(
    'support: another database or version is refused by name',
    ({ db, Row, items, source }) => {
      const { type } = db.options;
      db.options.type = 'mssql';
      expect(() => source(Row, items)).toThrow(/supports PostgreSQL.*is to mssql/);
      db.options.type = type;
      db.createQueryBuilder = () => ({});
      expect(() => source(Row, items)).toThrow(/TypeORM 0.3 and 1.*setFindOptions/);
    },
  );

  if (setup.database !== 'postgres') return;

  testOf(
    'keys: a query builder with a join and full-text ranking gives them',
    async ({ Row, items, read }) => {
      const words = "to_tsvector('simple', item.title || ' ' || owner.name)";
      const search = () =>
        items
          .createQueryBuilder('item')
          .innerJoin('item.owner', 'owner')
          .where(`${words} @@ to_tsquery('simple', :text)`, { text: '5 | 37' })
          .orderBy(`ts_rank(${words}, to_tsquery('simple', :text))`, 'DESC')
          .addOrderBy('item.id', 'DESC');
      const expected = idsOf(await search().getMany());
      expect(expected[0]).toBe(1);
      const keys = search().select('item.id', 'id').getRawMany();
      expect(idsOf(await read(Row, items, { keys }))).toEqual(expected);
    },
  );

  // The replica is the same database, as one tenant sees it.
  const settings = asTenantSql(2).map((it) =>
    it.replace(/set local (\S+) (= )?'?(\w+)'?/, '-c $1=$3'),
  );
  const slaves = [{ url: `${url}?options=${encodeURIComponent(settings.join(' '))}` }];
  testOf(
    'replication: a source reads where find reads',
    async ({ db, Item, Row, items, compare }) => {
      expect(await compare(Row, items)).toHaveLength(130);
      const inTransaction = (manager) => compare(Row, manager.getRepository(Item));
      expect(await db.transaction(inTransaction)).toHaveLength(260);
    },
    { url: undefined, replication: { master: { url }, slaves } },
  );
}
