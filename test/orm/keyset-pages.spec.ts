import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { keysetPages } from 'nestjs-dtokit/orm';
import { readWithPosition, withPosition } from '../../lib/support/position.js';
import { collect, gate, range, thrownBy } from '../harness/kit.js';

/** The columns that are stored as microseconds, and given as a `Date` that lacks them. */
const TIMES = ['created', 'edited'];

const COMPARISONS = {
  '=': (a, b) => a === b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

const asPredicate = {
  and: (parts) => (row) => parts.every((part) => part(row)),
  or: (parts) => (row) => parts.some((part) => part(row)),
  compare: (column, operator, value) => (row) => {
    if (value === null) return (row[column] === null) === (operator === 'is');
    const stored = value instanceof Date ? value.getTime() * 1000 : value;
    return row[column] !== null && COMPARISONS[operator](row[column], stored);
  },
};

function sorted(rows, orderBy, nulls) {
  const nullValue = nulls === 'largest' ? Infinity : -Infinity;
  return rows.toSorted((a, b) => {
    const [column, direction] = orderBy.find(([name]) => a[name] !== b[name]) ?? [];
    if (!column) return 0;
    return (a[column] ?? nullValue) < (b[column] ?? nullValue) === (direction === 'asc') ? -1 : 1;
  });
}

function asDriverGives(row) {
  const times = TIMES.filter((name) => typeof row[name] === 'number');
  const dates = times.map((name) => [name, new Date(Math.floor(row[name] / 1000))]);
  return { ...row, ...Object.fromEntries(dates) };
}

const tableOf = (rows, nulls) => async (page) => {
  const passing = rows.filter(page.where(asPredicate) ?? (() => true));
  return sorted(passing, page.orderBy, nulls).slice(0, page.limit).map(asDriverGives);
};

/** Starts anew after every `count` rows, from a checkpoint. The row that it names is deleted. */
async function readWithTakeovers(stored, options, count) {
  const ids = [];
  let rows = stored;
  let after;
  do {
    const source = keysetPages<any, string>(tableOf(rows, options.nulls), { ...options, after });
    after = undefined;
    for await (const row of source) {
      if (ids.push(row.id) % count > 0) continue;
      after = readWithPosition(JSON.parse(JSON.stringify(withPosition({}, row))), (json) => json);
      rows = rows.filter(({ id }) => id !== row.id);
      break;
    }
  } while (after);
  return ids;
}

const direction = fc.constantFrom('asc', 'desc');
const orders = fc.uniqueArray(fc.tuple(fc.constantFrom('rank', 'size', ...TIMES), direction), {
  selector: ([name]) => name,
});
const nullOrders = fc.constantFrom('largest', 'smallest');

test('any order gives each row once and in place, with any pages and takeovers', async () => {
  const small = fc.option(fc.integer({ min: 0, max: 2 }));
  const time = fc.option(fc.constantFrom(-1, 0, 1, 999, 1000, 1500, 2000));
  const row = fc.record({ rank: small, size: small, created: time, edited: time });
  const count = fc.integer({ min: 1, max: 9 });
  const property = fc.asyncProperty(
    fc.array(row, { maxLength: 40, size: 'max' }),
    fc.tuple(orders, direction, nullOrders, count, count),
    async (cells, [terms, idDirection, nulls, pageSize, takeoverEvery]) => {
      const rows = cells.map((it, id) => ({ ...it, id }));
      const order = [...terms, ['id', idDirection]];
      const options = { key: ['id'], orderBy: Object.fromEntries(order), nulls, pageSize };
      expect(await readWithTakeovers(rows, options, takeoverEvery)).toEqual(
        sorted(rows, order, nulls).map(({ id }) => id),
      );
    },
  );
  await fc.assert(property, { seed: 13, numRuns: 400 });
});

test('so it does with thousands of rows in a millisecond, as far as a Date shows the order', async () => {
  const rows = range(3500).map((id) => ({
    id,
    rank: id % 17 === 0 ? null : Number(id % 13 === 0),
    size: id % 2,
    created: id % 29 === 0 ? null : ((id * 7919) % 1100) - 50,
    edited: id % 31 === 0 ? null : (id * 4099) % 1050,
  }));
  const property = fc.asyncProperty(orders, nullOrders, async (terms, nulls) => {
    const options = { key: ['id'], orderBy: Object.fromEntries(terms), nulls, pageSize: 300 };
    const ids = await readWithTakeovers(rows, options, 450);
    expect(ids.toSorted((a, b) => a - b)).toEqual(range(3500));
    const shown = terms.slice(0, terms.findIndex(([name]) => TIMES.includes(name)) + 1);
    const seen = (row) => shown.map(([name]) => String(asDriverGives(row)[name]?.valueOf())).join();
    expect(ids.map((id) => seen(rows[id]))).toEqual(sorted(rows, terms, nulls).map(seen));
  });
  const examples: any = [[TIMES.map((name) => [name, 'desc']), 'largest']];
  await fc.assert(property, { seed: 13, numRuns: 12, examples });
});

const byId = { key: ['id'], nulls: 'largest' } as const;
const numbered = (count) => range(count).map((id) => ({ id }));

test('the first page is small, and none is read before it is wanted or after the end', async () => {
  const limits = [];
  const table = tableOf(numbered(5000), 'largest');
  const source = keysetPages<any, string>((page) => (limits.push(page.limit), table(page)), byId);
  expect(limits).toEqual([]);
  for await (const { id } of source) {
    if (id === 1099) break;
  }
  expect(await collect(source)).toEqual([]);
  // A page asks for the last row of the one before it too.
  expect(limits).toEqual([100, 1001]);
});

test('closing waits for the query that is under way, and drops its rows', async () => {
  const { open, opened } = gate();
  const iterator = keysetPages(() => opened, byId)[Symbol.asyncIterator]();
  const events = [];
  const step = iterator.next();
  const closing = iterator.return().then(() => events.push('closed'));
  await new Promise(setImmediate);
  events.push('answered');
  open(numbered(3));
  await closing;
  expect([events, (await step).done]).toEqual([['answered', 'closed'], true]);
});

test('a position survives a copy of its item, and is not in its JSON', async () => {
  const table = tableOf(
    range(3).map((id) => ({ id, rank: -id })),
    'largest',
  );
  const options = { ...byId, orderBy: { rank: 'asc' } } as const;
  const [first] = await collect(keysetPages<any, string>(table, options));
  expect(JSON.stringify(first)).toBe('{"id":2,"rank":-2}');
  const rest = await collect(keysetPages<any, string>(table, { ...options, after: { ...first } }));
  expect(rest.map(({ id }) => id)).toEqual([1, 0]);
});

test('a checkpoint keeps its form', async () => {
  const options = { ...byId, orderBy: { created: 'desc' } } as const;
  const [row] = await collect(
    keysetPages<any, string>(async () => [{ id: 7n, created: new Date(5) }], options),
  );
  expect(withPosition({}, row)).toEqual({
    $position: {
      order: 'created desc first,id desc first',
      values: [{ date: 5 }, { bigint: '7' }],
      tie: { at: 0, ids: ['7'], count: 1 },
      pinned: [],
      resumedAt: [],
    },
  });
});

test('no query asks for the nulls of a column that has none', async () => {
  const operators = new Set();
  const table = tableOf(
    range(250).map((id) => ({ id, rank: id % 3 })),
    'largest',
  );
  const noting = { ...asPredicate, compare: (_, operator) => void operators.add(operator) };
  const fetchPage = (page) => (page.where(noting), table(page));
  const options = { ...byId, orderBy: { rank: 'asc' } } as const;
  await collect(keysetPages<any, string>(fetchPage, { ...options, notNull: ['rank'] }));
  expect(operators).not.toContain('is');
  await collect(keysetPages<any, string>(fetchPage, options));
  expect(operators).toContain('is');
});

test('a data layer that lowers the limit loses no row', async () => {
  const table = tableOf(numbered(300), 'largest');
  const source = keysetPages<any, string>((page) => table({ ...page, limit: 40 }), byId);
  expect(await collect(source)).toMatchObject(numbered(300));
});

test('it fails if the rows of one millisecond are more than that limit', async () => {
  const table = tableOf(
    range(300).map((id) => ({ id, created: 0 })),
    'largest',
  );
  const options = { ...byId, orderBy: { created: 'asc' } } as const;
  const source = keysetPages<any, string>((page) => table({ ...page, limit: 40 }), options);
  await expect(collect(source)).rejects.toThrow(/does not start where the one before it ended/);
});

test('a column that is sorted in one way and compared in another never loses a row silently', async () => {
  const property = fc.asyncProperty(
    fc.shuffledSubarray([...'abcd'], { minLength: 2 }),
    fc.array(fc.nat(3), { maxLength: 30, size: 'max' }),
    fc.tuple(direction, fc.integer({ min: 1, max: 9 })),
    async (members, cells, [way, pageSize]) => {
      const rows = cells.map((cell, id) => ({ id, rank: cell % members.length }));
      const named = (some) => some.map(({ id, rank }) => ({ id, rank: members[rank] }));
      const fetchPage = async (page) =>
        named(sorted(rows, page.orderBy, 'smallest'))
          .filter(page.where(asPredicate) ?? (() => true))
          .slice(0, page.limit);
      const options = { key: ['id'], nulls: 'smallest', orderBy: { rank: way }, pageSize } as const;
      const expected = named(
        sorted(
          rows,
          [
            ['rank', way],
            ['id', way],
          ],
          'smallest',
        ),
      );
      const result = await collect(keysetPages<any, string>(fetchPage, options)).catch((it) => it);
      const isAlphabetical = members.join() === members.toSorted().join();
      if (Array.isArray(result) || isAlphabetical) expect(result).toMatchObject(expected);
      else expect(result.code).toBe('INVALID_SOURCE');
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 500 });
});

test.each([0.001, -0.001])('a column whose values come back %d off fails', async (error) => {
  const table = tableOf(
    range(300).map((id) => ({ id, size: id % 4 })),
    'largest',
  );
  const fetchPage = async (page) =>
    (await table(page)).map((it) => ({ ...it, size: it.size + error }));
  const source = keysetPages<any, string>(fetchPage, { ...byId, orderBy: { size: 'asc' } });
  await expect(collect(source)).rejects.toThrow(/back unchanged/);
});

test.each([
  ['ignores where', numbered(100), /must apply page.where/],
  ['lacks a column', [{}], /order of id: a row has nothing there/],
  ['has a null key', [{ id: null }], /a row has null there/],
  ['repeats a key', [{ id: 1 }, { id: 1 }], /two rows have the same key/],
  ['gives a key that may be rounded', [{ id: 2 ** 53 }], /as a number, which may be rounded/],
  ['gives no array', { rows: [] }, /must be an array/],
])('a query that %s fails', async (_, rows: any, message) => {
  const source = keysetPages(async () => rows, { ...byId, pageSize: 100 });
  await expect(collect(source)).rejects.toThrow(message);
});

test.each([
  [{ key: [] }, /key must be/],
  [{ nulls: undefined }, /nulls must be/],
  [{ orderBy: { rank: 'asc nulls first' } }, /orderBy.rank must be/],
  [{ notNull: 'rank' }, /notNull must be/],
  [{ after: 5 }, /after must be/],
])('%j is refused', (options: any, message) => {
  expect(thrownBy(() => keysetPages(async () => [], { ...byId, ...options })).message).toMatch(
    message,
  );
});
