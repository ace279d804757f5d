// The methods of a source, and the option `keys`.
import { expect } from 'expect';
import { collect, range } from '../../../harness/kit.js';
import type { Filter } from '../subject.js';
import { take, throughCheckpoint, type Application, type Case, type Suite } from '../suite.js';
import { asTenantSql, ITEMS } from '../tables.js';
import { seededCases } from './orders.js';
import { BOTH_WAYS } from './rules.js';

const NOTHING: Filter = { column: 'id', operator: '<', value: 0 };
const INVALID = expect.objectContaining({ code: 'INVALID_ARGUMENT' });

/** Asserts that each method of a source gives its part of the expected JSON. */
export async function compareMethods(app: Application, view: Case['view'], source, expected) {
  const first = await source.first();
  expect(first && app.jsonOf(view, [first])[0]).toEqual(expected[0] ?? null);
  expect(await source.count()).toBe(expected.length);
  const limit = 23;
  for (const page of [1, 2, Math.ceil(expected.length / limit) || 3, 1000]) {
    const { items, ...rest } = await source.page({ page, limit });
    expect(rest).toEqual({ total: expected.length, page, limit });
    expect(app.jsonOf(view, items)).toEqual(expected.slice((page - 1) * limit, page * limit));
  }
  expect(app.jsonOf(view, await source.toArray())).toEqual(expected);
}

/** Runs a case with the ORM as it is, and in a tenant's request under the application's rules. */
export function testBoth(suite: Suite, name: string, work: (app: Application) => Promise<void>) {
  const { test, plain, ruled } = suite;
  const { rules, asTenant = (_, it) => it() } = ruled.orm;
  test(name, () => work(plain));
  if (rules.length > 0) test(`${name}, with rules`, () => asTenant(2, () => work(ruled)));
}

export function pageCases(suite: Suite) {
  const { test, plain, setup } = suite;

  const others: Case[] = [
    { view: 'ItemRow', filter: NOTHING },
    { view: 'ItemRow', filter: { column: 'id', operator: '=', value: 7 } },
    { view: 'ItemTags', filter: { relation: 'notes', filter: { ...NOTHING, operator: '>' } } },
    { view: 'FileRow', order: [['item.title', 'asc']] },
    { view: 'SlotRow', order: [['level', 'desc']] },
  ];
  [...others, ...seededCases(20, 8)].forEach((asked, at) => {
    testBoth(suite, `methods ${at}: ${JSON.stringify(asked)}`, async (app) =>
      compareMethods(app, asked.view, app.source(asked), await app.found(asked)),
    );
  });

  test('methods: a page takes as many queries for 5 rows as for 200', async () => {
    const counts = [];
    for (const limit of [5, 200]) {
      const children = { notes: { orderBy: { amount: 'desc' }, limit: 2 } };
      const source = plain.source({ view: 'ItemList', order: BOTH_WAYS[1] }, { children });
      plain.orm.logged.length = 0;
      expect((await source.page({ page: 1, limit })).items).toHaveLength(limit);
      counts.push(plain.orm.logged.filter((sql) => /^\s*(select|with)/i.test(sql)).length);
    }
    expect(counts[0]).toBeGreaterThan(1);
    expect(counts[1]).toBe(counts[0]);
  });

  test('methods: a page beyond 2³² rows is empty', async () => {
    const source = plain.source({ view: 'ItemTitle' });
    expect((await source.page({ page: 2 ** 26 + 1, limit: 64 })).items).toEqual([]);
    const { items, total } = await source.page({ page: 1, limit: 2 ** 32 + 1 });
    expect(items).toHaveLength(total);
  });

  test('methods: a page that cannot exist is refused', async () => {
    const source = plain.source({ view: 'ItemTitle' });
    for (const bad of [
      { page: 0 },
      { page: '2' },
      { limit: 0 },
      { limit: 1.5 },
      { page: 2 ** 52 },
    ]) {
      await expect(source.page({ page: 1, limit: 20, ...bad })).rejects.toEqual(INVALID);
    }
  });

  for (const [way, inTransaction] of Object.entries(plain.orm.transactions)) {
    test(`methods (${way}): they work in a transaction, and with around`, async () => {
      const isPostgres = setup.database === 'postgres';
      const statements = isPostgres ? asTenantSql(2) : [];
      const asked: Case = { view: 'ItemList', order: BOTH_WAYS[1] };
      const filter = isPostgres
        ? ({ column: 'tenant', operator: '=', value: 2 } as const)
        : undefined;
      const expected = await plain.found({ ...asked, filter });
      const outlived = await inTransaction(statements, async (sourceOf) => {
        const source = plain.source(asked, {}, sourceOf);
        await compareMethods(plain, asked.view, source, expected);
        return source;
      });
      for (const method of ['first', 'toArray', 'count', 'page']) {
        const reading = outlived[method]({ page: 1, limit: 5 });
        await expect(reading).rejects.toMatchObject({ code: 'INVALID_STATE' });
      }
      const around = (read) => inTransaction(statements, (sourceOf) => read(sourceOf('Item')));
      await compareMethods(plain, asked.view, plain.source(asked, { around }), expected);
    });
  }

  const shuffled = range(ITEMS + 41, 1).map((n) => (n * 97) % (ITEMS + 41));
  const withKeys = (app: Application, asked: Case, keys, more = {}) =>
    app.source(asked, { keys, ...more });

  testBoth(suite, 'keys: they give the order, and where still applies', async (app) => {
    const asked: Case = { view: 'ItemRow', filter: { column: 'cents', operator: '>', value: 300 } };
    const byId = new Map((await app.found(asked)).map((item) => [item.id, item]));
    const expected = shuffled.flatMap((id) => byId.get(id) ?? []);
    const source = withKeys(app, asked, Promise.resolve([...shuffled, ...shuffled.slice(0, 50)]));
    await compareMethods(app, asked.view, source, expected);
    const first = await take(source, 30);
    const rest = withKeys(app, asked, shuffled, { after: throughCheckpoint(first.at(-1)) });
    expect(app.jsonOf(asked.view, [...first, ...(await collect(rest))])).toEqual(expected);
  });

  test('keys: they may be text, bigints or rows, and others find nothing', async () => {
    const keys = ['12', 3n, { id: 7 }, [5], 12, '3x', "1' or '1'='1", 1.5, 2 ** 40, ''];
    const source = withKeys(plain, { view: 'ItemTitle' }, keys);
    expect((await source.toArray()).map(({ id }) => id)).toEqual([12, 3, 7, 5]);
    expect(await source.count()).toBe(4);
    await compareMethods(plain, 'ItemTitle', withKeys(plain, { view: 'ItemTitle' }, []), []);
  });

  test('keys: of bytes, and of two columns', async () => {
    const files = (await plain.source({ view: 'FileRow' }).toArray()).reverse();
    const ofFiles = withKeys(
      plain,
      { view: 'FileRow' },
      files.map(({ id }) => id),
    );
    await compareMethods(plain, 'FileRow', ofFiles, plain.jsonOf('FileRow', files));
    const slots = (await plain.found({ view: 'SlotRow' })).reverse();
    const keys = [{ kind: 'no such kind', number: 1 }, ...slots];
    await compareMethods(plain, 'SlotRow', withKeys(plain, { view: 'SlotRow' }, keys), slots);
  });

  test('keys: what is no list of keys never means all rows', async () => {
    const asked: Case = { view: 'ItemTitle' };
    for (const keys of [null, '1', 1]) expect(() => withKeys(plain, asked, keys)).toThrow(INVALID);
    for (const keys of [Promise.resolve(), [undefined], [null], [{ Item_id: 1 }], [[1, 2]]]) {
      await expect(withKeys(plain, asked, keys).toArray()).rejects.toEqual(INVALID);
    }
    const failing = withKeys(plain, asked, Promise.reject(new Error('No search today')));
    await expect(failing.count()).rejects.toThrow('No search today');
    expect(() => withKeys(plain, { ...asked, order: BOTH_WAYS[0] }, [1])).toThrow(INVALID);
  });
}
