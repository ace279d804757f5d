// Count fields, and the option `children`. The expected JSON is worked out from all that `find` loads.
import { expect } from 'expect';
import type { Application, Case, Suite } from '../suite.js';
import { compareMethods, testBoth } from './pages.js';
import { BOTH_WAYS } from './rules.js';

/** The key breaks ties, in the same direction. */
function sorted(rows, valueOf, direction: string) {
  const ascending = [...rows].sort((a, b) => {
    const [first, second] = [valueOf(a), valueOf(b)];
    return Number(first > second) - Number(first < second) || a.id - b.id;
  });
  return direction === 'asc' ? ascending : ascending.reverse();
}

/** Which copy of an entity is a stub depends on the order, so each stub is replaced by the full copy. */
function withoutStubs(owner) {
  const fullCopy = (copies) => (copy) => copies.find((it) => it.id === copy.id && !it.$keyOnly);
  const fullOwner = fullCopy(owner.items.map((item) => item.owner));
  const fullTag = fullCopy(owner.items.flatMap((item) => item.tags));
  const items = owner.items.map((item) => ({
    ...item,
    owner: fullOwner(item.owner),
    tags: item.tags.map(fullTag),
  }));
  return { ...owner, items };
}

const amountAbove = (app: Application, value: number) =>
  app.orm.whereOf('Note', { column: 'amount', operator: '>', value });

export function childCases(suite: Suite) {
  const { test, plain } = suite;

  testBoth(suite, 'count: it is the length of what find loads', async (app) => {
    for (const order of BOTH_WAYS) {
      const items = await app.compare({ view: 'ItemCounts', order, pageSize: 70 });
      expect(new Set(items.map(({ tagCount }) => tagCount))).toEqual(new Set([0, 1, 2, 3]));
    }
    await app.compare({ view: 'OwnerList' });
  });

  test('count: no child is loaded for it', async () => {
    const source = plain.source({ view: 'ItemCounts' });
    plain.orm.logged.length = 0;
    await source.page({ page: 1, limit: 50 });
    const ofNotes = plain.orm.logged.filter((sql) => /\bnotes\b/.test(sql));
    expect(ofNotes).not.toEqual([]);
    expect(ofNotes.filter((sql) => !/count\(/i.test(sql))).toEqual([]);
  });

  /** For a case that sorts by the number of notes, some of which the rules hide. */
  function testByNoteCount(_: Suite, name: string, work: (app: Application) => Promise<void>) {
    if (suite.ruled.orm.sortsByUnfilteredCount) test(name, () => work(plain));
    else testBoth(suite, name, work);
  }

  const counts = {
    noteCount: (item) => item.noteCount,
    tagCount: (item) => item.tagCount,
    'owner.itemCount': (item) => item.owner.itemCount,
  };
  for (const [name, valueOf] of Object.entries(counts)) {
    const testOrder = name === 'noteCount' ? testByNoteCount : testBoth;
    testOrder(suite, `count: an order by ${name}`, async (app) => {
      const found = await app.found({ view: 'ItemCounts' });
      const asked: Case = { view: 'ItemCounts', order: [[name, 'asc']], takeOverEvery: 110 };
      expect(await app.read(asked)).toEqual(sorted(found, valueOf, 'asc'));
      const source = app.source({ view: 'ItemCounts', order: [[name, 'desc']] });
      await compareMethods(app, 'ItemCounts', source, sorted(found, valueOf, 'desc'));
    });
  }

  testBoth(suite, 'children: filtered, sorted and limited for each parent', async (app) => {
    const queries = [
      { above: 100 },
      { direction: 'desc' },
      { limit: 1 },
      { direction: 'desc', limit: 2 },
      { above: 131, direction: 'asc', limit: 1 },
    ];
    const found = await app.found({ view: 'ItemList', order: BOTH_WAYS[1] });
    for (const { above, direction, limit } of queries) {
      const where = above && amountAbove(app, above);
      const children = { notes: { where, orderBy: direction && { amount: direction }, limit } };
      const expected = found.map((item) => {
        const passing = item.notes.filter(({ amount }) => amount > (above ?? 0));
        const notes = sorted(passing, (note) => note.amount, direction ?? 'asc').slice(0, limit);
        return { ...item, notes };
      });
      const source = app.source({ view: 'ItemList', order: BOTH_WAYS[1] }, { children });
      expect(await app.all('ItemList', source)).toEqual(expected);
      if (above && limit) await compareMethods(app, 'ItemList', source, expected);
    }
  });

  testBoth(suite, 'children: of a many-to-many relation', async (app) => {
    const where = app.orm.whereOf('Tag', { column: 'id', operator: '>', value: 1 });
    const found = await app.found({ view: 'ItemList' });
    for (const limit of [undefined, 1]) {
      const children = { tags: { where, orderBy: { word: 'desc' }, limit } };
      const tagsOf = ({ tags }) =>
        tags
          .filter(({ id }) => id > 1)
          .reverse()
          .slice(0, limit);
      expect(await app.all('ItemList', app.source({ view: 'ItemList' }, { children }))).toEqual(
        found.map((item) => ({ ...item, tags: tagsOf(item) })),
      );
    }
  });

  testByNoteCount(
    suite,
    'children: two levels, sorted by a count and by a related column',
    async (app) => {
      const children = {
        items: { orderBy: [{ 'owner.name': 'asc' }, { noteCount: 'desc' }], limit: 7 },
        'items.notes': { where: amountAbove(app, 200), orderBy: { replyCount: 'asc' } },
      };
      const notesOf = ({ notes }) =>
        sorted(
          notes.filter(({ amount }) => amount > 200),
          (note) => note.replyCount,
          'asc',
        );
      const expected = (await app.found({ view: 'OwnerList' })).map(withoutStubs).map((owner) => {
        const items = sorted(owner.items, (item) => item.noteCount, 'desc').slice(0, 7);
        return { ...owner, items: items.map((item) => ({ ...item, notes: notesOf(item) })) };
      });
      const source = app.source({ view: 'OwnerList', pageSize: 5 }, { children });
      expect((await app.all('OwnerList', source)).map(withoutStubs)).toEqual(expected);
    },
  );

  test('children: a query that cannot apply is refused', async () => {
    const bad = [
      { note: { limit: 1 } },
      { owner: { limit: 1 } },
      { files: { limit: 1 } },
      { notes: { take: 1 } },
      { notes: { limit: 0 } },
      { notes: { orderBy: { 'amount; --': 'asc' } } },
    ];
    for (const children of bad) {
      const reading = (async () => plain.source({ view: 'ItemList' }, { children }).toArray())();
      await expect(reading).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
  });
}
