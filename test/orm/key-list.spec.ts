import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { KeyListReader, startAt } from '../../lib/orm/key-list/key-list-reader.js';
import { keyListPositionOf } from '../../lib/orm/key-list/key-list.js';
import { KeyQueries } from '../../lib/orm/key-list/key-queries.js';
import { BatchSize } from '../../lib/orm/keyset/batch-size.js';
import { CANCEL, startApp } from '../harness/app.js';
import { serving } from '../harness/controllers.js';
import { range } from '../harness/kit.js';

/** A reader over a list of ids that the test may change. Each result is cut to `cap` rows. */
function readerOf(ids, { cap = Infinity, pageSize = undefined, after = undefined, ...more } = {}) {
  const queries = new KeyQueries({
    ...{ name: 'Post', maxKeys: 1000, keysPerQuery: 7, altersQueries: cap < Infinity },
    readKeys: async (limit, offset) =>
      ids.slice(offset, offset + Math.min(limit, cap)).map((id) => [id]),
    readRows: async (keys) =>
      keys
        .filter(([id]) => ids.includes(id))
        .reverse()
        .slice(0, cap)
        .map((key) => ({ key, item: { id: key[0] } })),
    ...more,
  });
  const start = after && startAt(keyListPositionOf(after));
  return new KeyListReader(queries, new BatchSize(pageSize), start);
}

async function readAll(reader) {
  const items = [];
  for (let page; (page = await reader.read());) items.push(...page);
  return items;
}

const idsOf = (items) => items.map(({ id }) => id);

test('each row comes once and in place, with any pages, cap and takeover', async () => {
  const property = fc.asyncProperty(
    fc.uniqueArray(fc.oneof(fc.nat(), fc.uuid(), fc.bigInt(2n ** 60n, 2n ** 61n)), {
      maxLength: 60,
      size: 'max',
    }),
    fc.record({
      pageSize: fc.integer({ min: 1, max: 20 }),
      cap: fc.constantFrom(1, 2, 3, 10, 45, Infinity),
    }),
    fc.nat(),
    async (ids, options, some) => {
      const items = await readAll(readerOf(ids, options));
      expect(idsOf(items)).toEqual(ids);
      const at = some % ids.length;
      const rest = await readAll(readerOf(ids, { ...options, after: items[at] }));
      expect(idsOf(rest)).toEqual(ids.slice(at + 1));
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 300 });
});

test('rows that the application drops from a result hide no others', async () => {
  const readerWith = (cap, keep) => {
    const readKeys = async (limit, offset) =>
      range(300)
        .slice(offset, offset + Math.min(limit, cap))
        .filter(keep)
        .map((id) => [id]);
    return readerOf(range(300), { cap: 300, readKeys } as any);
  };
  for (const [cap, keep] of [
    [Infinity, (id) => id > 200],
    [50, (id) => id < 50 || id % 7 > 0],
  ] as const) {
    expect(idsOf(await readAll(readerWith(cap, keep)))).toEqual(range(300).filter(keep));
  }
  await expect(readAll(readerWith(50, (id) => id % 29 === 3))).rejects.toThrow(/drops rows/);
});

test('the first rows have a small query of their own, and keep their places', async () => {
  const ids = range(300);
  const limits = [];
  const readKeys = async (limit) => (limits.push(limit), ids.slice(0, limit).map((id) => [id]));
  const reader = readerOf(ids, { readKeys } as any);
  const first = await reader.read();
  expect(limits).toEqual([100]);
  ids.push(ids.shift());
  expect(idsOf([...first, ...(await readAll(reader))])).toEqual(range(300));
  expect(limits).toEqual([100, 1001]);
});

test.each([
  ['deleted', [0, 2, 3, 4]],
  ['added', [9, 0, 1, 2, 3, 4]],
  ['moved', [0, 2, 3, 1, 4]],
  ['all deleted', []],
])('a takeover is refused if an earlier row was %s', async (_, now) => {
  const after = (await readAll(readerOf(range(5))))[2];
  await expect(readAll(readerOf(now, { after }))).rejects.toMatchObject({ code: 'LOAD_GONE' });
});

test('a position keeps its form, and holds no key', async () => {
  const items = await readAll(
    readerOf([7, 'a', Buffer.from([1, 255])], {
      readRows: async (keys) => keys.map((key) => ({ key, item: {} })),
    } as any),
  );
  expect(keyListPositionOf(items[2])).toEqual({
    order: 'key list',
    count: 3,
    digest: 'hhnJrD-cWePJZZtQLErMbb4oHiiymaUXxxv0YQ3CgIo',
  });
});

test.each([
  ['has too many keys', range(1001), {}, /more than maxKeys \(1000\). Order by Post's own columns/],
  ['has too many keys under a cap', range(1001), { cap: 100 }, /more than maxKeys/],
  ['repeats a key', [1, 1], {}, /two rows have the same key/],
  ['changes a key', [1], { readRows: async () => [{ key: [2], item: {} }] }, /another key/],
  [
    'ignores the offset',
    [],
    { cap: 50, readKeys: async () => range(50).map((id) => [id]) },
    /do not fit/,
  ],
])('a source that %s fails', async (_, ids, options, message) => {
  await expect(readAll(readerOf(ids, options))).rejects.toThrow(message);
});

test('the keys count against maxBufferedBytes, also behind a generator', async () => {
  const ids = range(5000).map((id) => String(id).padEnd(200, '.'));
  async function* rows() {
    const reader = readerOf(ids, { maxKeys: 5000, keysPerQuery: 1000 } as any);
    for (let page; (page = await reader.read());) yield* page;
  }
  const partialLoad = { paging: 200, maxBufferedBytes: 1_000_000 };
  const { get, sessions } = await startApp('express', { ...serving(rows), partialLoad });
  const first = await get('/items').expect(200);
  expect(sessions.stats().bufferedBytes).toBeGreaterThan(5000 * 200);
  expect((await get('/items').expect(503)).body.code).toBe('SERVER_BUSY');
  await get('/items', first).set(CANCEL, 'true');
  expect(sessions.stats().bufferedBytes).toBe(0);
});
