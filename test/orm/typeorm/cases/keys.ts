import { expect } from 'expect';
import { Column, JoinColumn, OneToOne, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { range } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { entity } from '../data-source.js';
import { id, text, toMany, toOne, TYPES } from '../entities.js';
import { idsOf, refusal, withApplication } from './application.js';
import { entitiesWith, keyed } from './blog.js';

export function keyCases(suite: Suite) {
  const { test, setup, execute } = suite;
  const { database } = setup;
  let tables = 0;

  /** A tree whose key has a type. Each row is the child of the one before it. */
  async function withTree(sqlType: string, literals: string[], key, options, work) {
    const table = `tree_${tables++}`;
    await execute(
      `create table ${table} (id ${sqlType} primary key, place integer, parent_id ${sqlType})`,
    );
    const rows = literals.map((it, at) => `(${it}, ${at}, ${literals[at - 1] ?? null})`);
    await execute(`insert into ${table} values ${rows.join()}`);
    class Tree {}
    entity(Tree, table, {
      ...{ id: key, place: Column('int'), parent: toOne(() => Tree, 'parent_id') },
      children: toMany(() => Tree, 'parent'),
    });
    await withApplication(suite, { entities: [Tree], ...options }, ({ db, view, read }) => {
      const Row = view(Tree, { place: [Number], children: [[view(Tree, { place: [Number] })]] });
      const expected = literals.map((_, place) => ({
        place,
        children: place + 1 < literals.length ? [{ place: place + 1 }] : [],
      }));
      return work((query) => read(Row, db.getRepository(Tree), query), expected);
    });
  }

  async function expectAll(read, expected, pageSize = 7) {
    expect(await read({ orderBy: { place: 'asc' }, pageSize })).toEqual(expected);
    expect(await read({ orderBy: { 'parent.place': 'asc nulls first' }, pageSize })).toEqual(
      expected,
    );
  }

  const large = range(30).map((n) => String(2n ** 60n + BigInt(n)));

  if (database !== 'sqlite') {
    test('key: a BIGINT keeps every digit', () =>
      withTree('bigint', large, PrimaryColumn('bigint'), {}, async (read, expected) => {
        await expectAll(read, expected);
        const keys = [large[5], BigInt(large[3]), '9'.repeat(30)];
        expect(await read({ keys })).toEqual([expected[5], expected[3]]);
        await expect(read({ keys: [2 ** 60] })).rejects.toThrow(/too large for a number/);
      }));
  }

  if (database !== 'postgres') {
    test('key: a BIGINT that the driver rounds is refused', () => {
      const rounding = { supportBigNumbers: false, bigNumberStrings: false };
      return withTree('bigint', large, PrimaryColumn('bigint'), rounding, async (read) => {
        for (const pageSize of [1, 7]) {
          await expect(read({ pageSize })).rejects.toMatchObject(
            refusal('INVALID_MODEL', /Tree.id: .*too large for a number/),
          );
        }
      });
    });
  }

  if (database === 'mariadb') {
    test('order: a BIGINT that the driver rounds still sorts exactly', () => {
      const { Item, entities } = entitiesWith(() => ({ item: { big: Column('bigint') } }));
      const options = { entities, supportBigNumbers: false, bigNumberStrings: false };
      return withApplication(suite, options, ({ db, view, compare }) =>
        compare(view(Item, {}), db.getRepository(Item), {
          orderBy: { big: 'DESC' },
          pageSize: 9,
          maxKeys: 1,
        }),
      );
    });

    test('key: a FLOAT is refused', () =>
      withTree('float', ['0.1', '0.2'], PrimaryColumn('float'), {}, (read) =>
        expect(read({})).rejects.toMatchObject(refusal('INVALID_MODEL', /Use a DOUBLE/)),
      ));
  }

  const uuids = range(30).map(
    (n) =>
      `${((n * 7) % 30).toString(16).padStart(8, 'a')}-0000-1000-8000-${String(n).padStart(12, 'b')}`,
  );

  test('key: a UUID takes the keyset, and may be given in capitals', () => {
    const type = database === 'sqlite' ? 'varchar' : 'uuid';
    const literals = uuids.map((it) => `'${it}'`);
    const options = { installExtensions: false };
    return withTree(
      type,
      literals,
      PrimaryGeneratedColumn('uuid'),
      options,
      async (read, expected) => {
        await expectAll(read, expected);
        expect(await read({ maxKeys: 1, pageSize: 7 })).toHaveLength(30);
        expect(await read({ keys: [uuids[4].toUpperCase(), 'no uuid'] })).toEqual([expected[4]]);
      },
    );
  });

  test('key: bytes that a transformer turns into text', () => {
    const hexes = uuids.map((it) => it.replaceAll('-', ''));
    const literals = hexes.map((it) => (database === 'postgres' ? `'\\x${it}'` : `x'${it}'`));
    const transformer = { from: (it) => it?.toString('hex'), to: (it) => Buffer.from(it, 'hex') };
    const { bytes } = TYPES[database];
    const key = PrimaryColumn(bytes, { transformer });
    return withTree(
      bytes.replace('binary', 'binary(16)'),
      literals,
      key,
      {},
      async (read, expected) => {
        await expectAll(read, expected);
        const keys = [hexes[2], Buffer.from(hexes[1], 'hex')];
        expect(await read({ keys })).toEqual([expected[2], expected[1]]);
      },
    );
  });

  test('key: a time with microseconds finds its children', () => {
    const literals = range(30, 10).map((n) => `'2024-01-01 00:00:${n}.123456'`);
    const { time } = TYPES[database];
    const type = database === 'mariadb' ? 'datetime(6)' : time;
    return withTree(type, literals, PrimaryColumn(time), {}, expectAll);
  });

  test('key: more parents than one query takes', () =>
    withTree('integer', range(4500).map(String), id(), {}, async (read, expected) => {
      await expectAll(read, expected, 5000);
      expect(await read({ children: { children: { limit: 1 } }, pageSize: 5000 })).toEqual(
        expected,
      );
    }));

  test('key: a one-to-one relation that finds several rows fails, and shortens no page', () => {
    const Extra = keyed('Extra');
    const { Item, entities } = entitiesWith(({ Item }) => ({
      item: { extra: OneToOne(() => Extra, 'item') },
      others: [
        entity(Extra, 'notes', {
          ...{ id: id(), text: text() },
          item: [OneToOne(() => Item, 'extra'), JoinColumn({ name: 'item_id' })],
        }),
      ],
    }));
    return withApplication(suite, { entities }, async ({ db, view, read }) => {
      const Row = view(Item, { extra: [view(Extra, { text: [String] }), { nullable: true }] });
      const items = db.getRepository(Item);
      expect(idsOf(await read(Row, items, { where: [{ id: 1 }, { id: 4 }] }))).toEqual([1, 4]);
      await expect(read(Row, items)).rejects.toThrow(/one-to-one relation must find at most one/);
    });
  });
}
