import { expect } from 'expect';
import fc from 'fast-check';
import { collect } from '../../../harness/kit.js';
import type { Filter, Term } from '../subject.js';
import { take, throughCheckpoint, type Case, type Suite } from '../suite.js';
import { ITEMS } from '../tables.js';

const OWN_COLUMNS = [
  ...['id', 'title', 'label', 'body', 'rank', 'cents', 'big', 'ratio', 'score', 'price'],
  ...['pinned', 'status', 'created', 'day'],
];
const RELATED_COLUMNS = ['owner.name', 'reviewer.name', 'owner.mentor.name'];

const FILTERS: Filter[] = [
  { column: 'pinned', operator: '=', value: false },
  { column: 'rank', operator: 'is null' },
  { column: 'cents', operator: '>', value: 600 },
  { column: 'label', operator: 'in', value: ["it's", 'why?', ':dtokit_1', '$1', 'abc'] },
  { column: 'status', operator: 'in', value: ['open', 'closed'] },
  { relation: 'owner', filter: { column: 'isPrivate', operator: '=', value: false } },
  { relation: 'notes', filter: { column: 'amount', operator: '>', value: 60 } },
];

const term = fc.tuple(
  fc.constantFrom(...OWN_COLUMNS, ...RELATED_COLUMNS),
  fc.constantFrom('asc', 'desc'),
);
const someFilters = fc.shuffledSubarray(FILTERS, { minLength: 2, maxLength: 2 });

/** Seeded reads of items, over views, orders, filters, page sizes and takeovers. */
export function seededCases(seed: number, count: number) {
  const arbitrary = fc.record({
    view: fc.constantFrom('ItemTitle', 'ItemValues', 'ItemRow', 'ItemStubs', 'ItemThreads'),
    order: fc.uniqueArray(term, { selector: ([property]) => property, maxLength: 3 }),
    filter: fc.oneof(
      fc.constant(undefined),
      fc.constantFrom(...FILTERS),
      someFilters.map((parts) => ({ or: parts })),
      someFilters.map((parts) => ({ and: parts })),
    ),
    pageSize: fc.constantFrom(undefined, 17, 31, 64, 130),
    takeOverEvery: fc.constantFrom(undefined, undefined, 45, 100),
  });
  return fc.sample(arbitrary, { seed, numRuns: count }) as Case[];
}

export function orderCases({ test, plain, change }: Suite) {
  for (const property of [...OWN_COLUMNS, ...RELATED_COLUMNS]) {
    test(`order: by ${property}, both ways`, async () => {
      const asked = { view: 'ItemTitle', pageSize: 37 } as const;
      expect(await plain.compare({ ...asked, order: [[property, 'asc']] })).toHaveLength(ITEMS);
      await plain.compare({ ...asked, order: [[property, 'desc']], takeOverEvery: 90 });
    });
  }

  for (const property of ['rank', 'created']) {
    test(`order: the nulls of ${property} go where they are told`, async () => {
      const ascending = await plain.found({ view: 'ItemValues', order: [[property, 'asc']] });
      const nulls = ascending.filter((it) => it[property] === null);
      const others = ascending.filter((it) => it[property] !== null);
      const read = (...order: Term) =>
        plain.read({ view: 'ItemValues', order: [order], pageSize: 9 });
      expect(await read(property, 'asc', 'first')).toEqual([...nulls, ...others]);
      expect(await read(property, 'asc', 'last')).toEqual([...others, ...nulls]);
      expect(await read(property, 'desc', 'first')).toEqual([...others, ...nulls].reverse());
      expect(await read(property, 'desc', 'last')).toEqual([...nulls, ...others].reverse());
    });
  }

  for (const view of ['ItemTags', 'OwnerItems', 'Lineage', 'NoteRow', 'ItemWithJson'] as const) {
    test(`view: ${view}`, async () => {
      expect(await plain.compare({ view, pageSize: 11 })).not.toHaveLength(0);
    });
  }

  test('key: bytes', async () => {
    const asked = { view: 'FileRow', pageSize: 19, takeOverEvery: 50 } as const;
    expect(await plain.compare(asked)).toHaveLength(130);
    await plain.compare({ ...asked, order: [['name', 'desc']] });
    await plain.compare({ ...asked, order: [['item.title', 'asc']] });
  });

  test('key: an enum and a number', async () => {
    const asked = { view: 'SlotRow', pageSize: 19, takeOverEvery: 50 } as const;
    expect(await plain.compare(asked)).toHaveLength(130);
    await plain.compare({ ...asked, order: [['level', 'desc']] });
    await plain.compare({ ...asked, order: [['item.title', 'asc']] });
  });

  test('order: pages of one row', async () => {
    const filter: Filter = { column: 'id', operator: '<', value: 15 };
    for (const property of ['id', 'created', 'owner.name']) {
      await plain.compare({ view: 'ItemRow', filter, order: [[property, 'desc']], pageSize: 1 });
    }
  });

  test('order: a filter that nothing passes', async () => {
    const filter: Filter = { column: 'id', operator: '<', value: 0 };
    for (const property of ['id', 'owner.name']) {
      expect(await plain.compare({ view: 'ItemRow', filter, order: [[property, 'asc']] })).toEqual(
        [],
      );
    }
  });

  seededCases(18, 30).forEach((asked, at) => {
    test(`seeded ${at}: ${JSON.stringify(asked)}`, () => plain.compare(asked));
  });

  const byOwner: Case = { view: 'ItemTitle', order: [['owner.name', 'asc']], pageSize: 40 };

  test('key list: a row comes once if it moves, and not at all if it leaves the filter', async () => {
    const asked: Case = { ...byOwner, filter: { column: 'cents', operator: '>', value: -1 } };
    const ids = (await plain.found(asked)).map(({ id }) => id);
    const [early, late, deleted, filtered] = [ids[3], ids[250], ids[240], ids[230]];
    const seen = [];
    for await (const { id } of plain.source(asked)) {
      if (seen.push(id) !== 50) continue;
      await change(`update items set owner_id = 7 where id = ${early}`);
      await change(`update items set owner_id = 9 where id = ${late}`);
      await change(`update items set cents = -5 where id = ${filtered}`);
      await change(`delete from items where id = ${deleted}`);
    }
    expect(seen).toEqual(ids.filter((id) => id !== deleted && id !== filtered));
  });

  test('key list: a takeover is refused if the rows before it changed, but not those after it', async () => {
    const first = await take(plain.source(byOwner), 120);
    const after = throughCheckpoint(first.at(-1));
    await change(`delete from items where id = ${(await plain.found(byOwner))[200].id}`);
    const rest = await collect(plain.source(byOwner, { after }));
    expect(plain.jsonOf('ItemTitle', [...first, ...rest])).toEqual(await plain.found(byOwner));
    await change(`delete from items where id = ${first[5].id}`);
    await expect(collect(plain.source(byOwner, { after }))).rejects.toMatchObject({
      code: 'LOAD_GONE',
    });
  });

  test('key list: maxKeys bounds it, and does not bound a keyset', async () => {
    await expect(collect(plain.source(byOwner, { maxKeys: ITEMS - 1 }))).rejects.toThrow(/maxKeys/);
    expect(await collect(plain.source(byOwner, { maxKeys: ITEMS }))).toHaveLength(ITEMS);
    for (const property of ['id', 'rank', 'title', 'created']) {
      const asked: Case = { view: 'ItemTitle', order: [[property, 'desc']], pageSize: 50 };
      expect(await collect(plain.source(asked, { maxKeys: 1 }))).toHaveLength(ITEMS);
    }
  });

  test('keyset: it goes on after a last row that was deleted or moved', async () => {
    const asked: Case = { view: 'ItemTitle', order: [['cents', 'asc']], pageSize: 30 };
    const expected = await plain.found(asked);
    const first = await take(plain.source(asked), 50);
    const after = throughCheckpoint(first.at(-1));
    for (const sql of [
      'update items set cents = 9999',
      'update items set cents = -1',
      'delete from items',
    ]) {
      await change(`${sql} where id = ${first.at(-1).id}`);
      expect(await plain.all('ItemTitle', plain.source(asked, { after }))).toEqual(
        expected.slice(50),
      );
    }
  });

  test('order: text that names no column never reaches the database', () => {
    for (const orderBy of [{ 'id; --': 'asc' }, { 'owner.name; --': 'asc' }, { id: 'asc; --' }]) {
      expect(() => plain.source({ view: 'ItemTitle' }, { orderBy })).toThrow(
        expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
      );
    }
  });
}
