// Tables and relations that the shared model lacks.
import * as drizzle from 'drizzle-orm';
import { expect } from 'expect';
import { Field, Key } from 'nestjs-dtokit/core';
import { fromDrizzle } from 'nestjs-dtokit/orm';
import { collect, kitOf, range } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { openDriver } from '../drivers.js';
import { isVersion1, many, one, optionsOf, schemaOf, typesOf } from '../schema.js';
import { idsOf } from './queries.js';

/** A view with these fields. The one named `id` is its key. */
function viewOf(fields: Record<string, any>) {
  class View {}
  for (const [name, type] of Object.entries(fields)) {
    const options = { nullable: true, ...(type.count && type) };
    const decorator = name === 'id' ? Key(type) : Field(type.count ? Number : type, options);
    decorator(View.prototype, name);
  }
  return View;
}

export function mappingCases({ test, setup, url, execute }: Suite) {
  const { database } = setup;
  const t = typesOf(database);
  const id = () => t.int().primaryKey();

  /** @param work Gets a function that makes a source, and the database. */
  function testWith(name: string, statements: string[], options: () => object, work) {
    test(name, async () => {
      for (const statement of statements) await execute(statement);
      const driver = await openDriver(setup, url);
      const db = driver.drizzle(options());
      const from = (table: string, views, query = {}) =>
        fromDrizzle(kitOf(views).builder, views[0], db.query[table], { pageSize: 7, ...query });
      try {
        await work(from, db);
      } finally {
        await driver.close();
      }
    });
  }

  testWith(
    'four nested views over a relation with a 22-letter name',
    [
      'create table staff (id integer primary key, boss_id integer)',
      `insert into staff values ${range(9, 1).map((n) => `(${n}, ${n - 1 || null})`)}`,
    ],
    () =>
      optionsOf(
        { staff: t.table('staff', { id: id(), bossId: t.int() }) },
        {
          staff: {
            responsibleSupervisors: one('staff', 'bossId'),
            responsibleSupervisorsOf: many('staff', 'bossId'),
          },
        },
      ),
    async (from) => {
      const leaf = viewOf({ id: Number });
      const views = [leaf];
      const level = () => ({ responsibleSupervisors: views[0], responsibleSupervisorsOf: [leaf] });
      range(6).forEach(() => views.unshift(viewOf({ id: Number, ...level() })));
      const expected = (id: number, depth: number) => {
        if (id === 0) return null;
        if (depth === 0) return { id };
        const responsibleSupervisorsOf = id < 9 ? [{ id: id + 1 }] : [];
        return {
          id,
          responsibleSupervisors: expected(id - 1, depth - 1),
          responsibleSupervisorsOf,
        };
      };
      const rows = JSON.parse(JSON.stringify(await collect(from('staff', views))));
      expect(rows).toEqual(range(9, 1).map((id) => expected(id, 6)));
    },
  );

  const schema = database === 'postgres' ? '"Shop".' : '';
  testWith(
    'nested rows have the values of a root, with all digits, in another schema too',
    [
      ...(schema ? ['create schema "Shop"'] : []),
      `create table ${schema}carts (id integer primary key)`,
      `create table ${schema}sums (id integer primary key, cart_id integer, total decimal(30, 2),
        serial_number bigint, cents bigint)`,
      `insert into ${schema}carts values (1), (2)`,
      `insert into ${schema}sums values (1, 1, 9.5, 7, 1999), (2, 1, null, null, null),
        (3, 1, ${database === 'postgres' ? '12345678901234567890.10, 9007199254740993' : '1.25, 8'}, 5)`,
    ],
    () => {
      const shop = schema && (t.snakeCase?.schema ?? t.pgSchema)('Shop');
      const table = shop ? shop.table : t.table;
      const euros = t.custom('bigint', { fromDriver: (it) => Number(it) / 100 });
      const sums = table('sums', {
        ...{ id: id(), cartId: t.int(), total: t.decimal(), cents: euros() },
        serialNumber: database === 'sqlite' ? t.int() : t.bigint({ mode: 'bigint' }),
      });
      const links = {
        carts: { sums: many('sums', 'cartId') },
        sums: { cart: one('carts', 'cartId') },
      };
      return optionsOf({ carts: table('carts', { id: id() }), sums }, links);
    },
    async (from, db) => {
      const sum = viewOf({ id: Number, total: String, serialNumber: BigInt, cents: Number });
      const views = [viewOf({ id: Number, sums: [sum] }), sum];
      const [cart] = await collect(from('carts', views, { orderBy: { 'sums._count': 'desc' } }));
      const roots = await db.query.sums.findMany({
        columns: { cartId: false },
        orderBy: (it) => it.id,
      });
      expect(cart.sums).toEqual(roots);
      expect(cart.sums[0].cents).toBe(19.99);
      if (database !== 'postgres') return;
      expect(cart.sums[2]).toMatchObject({
        total: '12345678901234567890.10',
        serialNumber: 9007199254740993n,
      });
    },
  );

  // By default, the client of libSQL refuses an integer that a number cannot hold.
  const firstCode = setup.driver === 'libsql' ? 1n : 2n ** 53n + 1n;
  testWith(
    'a key that its custom type changes, or that is too long for a number, finds its row',
    [
      'create table codes (id bigint primary key, place integer)',
      `insert into codes values ${range(20).map((n) => `(${firstCode + BigInt(n * 10)}, ${n})`)}`,
    ],
    () => {
      const code = t.custom('bigint', { fromDriver: (it) => `code ${it}` });
      return optionsOf(
        { codes: t.table('codes', { id: code().primaryKey(), place: t.int() }) },
        {},
      );
    },
    async (from) => {
      for (const orderBy of [{ id: 'asc' }, (it) => drizzle.sql`${it.place} + 0`]) {
        const rows = await collect(from('codes', [viewOf({ place: Number })], { orderBy }));
        expect(rows.map(({ place }) => place)).toEqual(range(20));
      }
    },
  );

  // On PostgreSQL, equal decimals differ in their text. Elsewhere, equal names differ in case.
  const [type, ...spellings] = {
    postgres: ['numeric', '1.0', '1.00', '2'],
    mariadb: ['varchar(9)', 'abc', 'ABC', 'def'],
    sqlite: ['text collate nocase', 'abc', 'ABC', 'def'],
  }[database];
  testWith(
    'the database decides which values join, and which keys are the same',
    [
      `create table teams (id ${type} primary key)`,
      `create table members (team_id ${type}, name varchar(9))`,
      `insert into teams values ('${spellings[0]}'), ('${spellings[2]}')`,
      `insert into members values ${spellings.map((it, at) => `('${it}', 'Name ${at}')`)}`,
    ],
    () => {
      const key = database === 'postgres' ? t.numeric : t.name;
      const tables = {
        teams: t.table('teams', { id: key().primaryKey() }),
        members: t.table('members', { teamId: key(), name: t.name() }),
      };
      const links = { teams: { members: many('members', 'teamId') } };
      return optionsOf(tables, { ...links, members: { team: one('teams', 'teamId') } });
    },
    async (from) => {
      const member = viewOf({ name: String });
      const views = [viewOf({ id: String, members: [member], size: { count: 'members' } }), member];
      const namesOf = ({ size, members }) => [size, ...members.map(({ name }) => name).sort()];
      expect((await from('teams', views).toArray()).map(namesOf)).toEqual([
        [2, 'Name 0', 'Name 1'],
        [1, 'Name 2'],
      ]);
      const byKeys = from('teams', views, { keys: [...spellings, 'no such key'].reverse() });
      expect(idsOf(await byKeys.toArray())).toEqual([spellings[2], spellings[0]]);
      expect(() => from('members', [member])).toThrow(/no primary key/);
    },
  );

  if (!isVersion1) return;
  testWith(
    "a relation's own where applies to its rows, counts and order, from either end",
    [],
    () => {
      const { tables } = schemaOf(database, false);
      const relations = (drizzle as any).defineRelations(tables, ({ one, many, ...r }) => ({
        Item: {
          openOwner: one.Owner({
            ...{ from: r.Item.ownerId, to: r.Owner.id, alias: 'open' },
            where: { isPrivate: false },
          }),
          lateTags: many.Tag({
            from: r.Item.id.through(r.ItemToTag.itemId),
            to: r.Tag.id.through(r.ItemToTag.tagId),
            where: { OR: [{ id: 2 }, { RAW: (it) => drizzle.sql`${it.id} = 3 or 1 = 0` }] },
          }),
        },
        Owner: { openItems: many.Item({ alias: 'open' }) },
        Tag: { lateItems: many.Item() },
      }));
      return { relations };
    },
    async (from) => {
      const leaf = viewOf({ id: Number });
      const isOpen = (owner: number) => owner % 3 !== 0;
      const ownerOf = (item: number) => 1 + ((item - 1) % 14);
      const lateTagsOf = (item: number) => [2, 3].filter((tag) => tag <= item % 5);
      const all = range(260, 1);
      const item = viewOf({
        id: Number,
        openOwner: leaf,
        lateTags: [leaf],
        n: { count: 'lateTags' },
      });
      const query = { orderBy: { 'openOwner.id': 'asc nulls last' }, pageSize: 100 };
      const place = (id: number) => (isOpen(ownerOf(id)) ? ownerOf(id) : 99);
      const items = await collect(from('Item', [item, leaf], query));
      expect(items.map((it) => [it.id, it.openOwner?.id ?? 99, idsOf(it.lateTags), it.n])).toEqual(
        all
          .toSorted((a, b) => place(a) - place(b))
          .map((id) => [id, place(id), lateTagsOf(id), lateTagsOf(id).length]),
      );
      const reverses = [
        ['Owner', 'openItems', (id) => all.filter((it) => isOpen(id) && ownerOf(it) === id)],
        ['Tag', 'lateItems', (id) => all.filter((it) => lateTagsOf(it).includes(id))],
      ] as const;
      for (const [table, path, expected] of reverses) {
        const view = viewOf({ id: Number, [path]: [leaf], n: { count: path } });
        const rows = await collect(from(table, [view, leaf]));
        expect(rows.length).toBeGreaterThan(2);
        expect(rows.map((row) => [idsOf(row[path]), row.n])).toEqual(
          rows.map(({ id }) => [expected(id), expected(id).length]),
        );
      }
    },
  );
}
