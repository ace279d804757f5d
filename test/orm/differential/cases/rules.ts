import { expect } from 'expect';
import type { Rule, Term } from '../subject.js';
import type { Case, Suite } from '../suite.js';
import { ITEMS } from '../tables.js';
import { seededCases } from './orders.js';

/** One order for a keyset, and one for a key list. */
export const BOTH_WAYS: Term[][] = [[['rank', 'desc']], [['owner.name', 'asc']]];

export function ruleCases({ test, ruled }: Suite) {
  const { rules, asTenant = (_, work) => work() } = ruled.orm;
  if (rules.length === 0) return;
  const compare = (asked: Case) => asTenant(1, () => ruled.compare({ pageSize: 23, ...asked }));

  /** Each of these also checks the values, since `find` and the source could be wrong alike. */
  function testOf(rule: Rule, name: string, work: (order: Term[]) => Promise<void>) {
    if (!rules.includes(rule)) return;
    test(`${rule}: ${name}`, async () => {
      for (const order of BOTH_WAYS) await work(order);
    });
  }

  testOf(
    'tenancy',
    'two tenants read at once, outside the context of their requests',
    async (order) => {
      const asked: Case = { view: 'ItemRow', order, pageSize: 23 };
      const sources = [1, 2].map((tenant) => asTenant(tenant, () => ruled.source(asked)));
      const loads = await Promise.all(sources.map((source) => ruled.all('ItemRow', source)));
      for (const [at, items] of loads.entries()) {
        expect(items).toEqual(await asTenant(at + 1, () => ruled.found(asked)));
        expect(new Set(items.map(({ id }) => id % 2))).toEqual(new Set([at]));
      }
    },
  );

  testOf('soft deletion', 'deleted roots and children stay out', async (order) => {
    const items = await compare({ view: 'ItemRow', order });
    expect(items.length).toBeGreaterThan(ITEMS / 3);
    expect(items.filter(({ id }) => id % 9 === 0)).toEqual([]);
    const withDeletedNote = await asTenant(2, () => ruled.compare({ view: 'ItemRow', order }));
    expect(withDeletedNote.find(({ id }) => id === 3).notes).toHaveLength(2);
  });

  testOf('mask', 'it applies to a view that names only the masked column', async (order) => {
    const items = await compare({ view: 'ItemRow', order });
    const phoneOf = ({ id }) => (id % 3 === 0 ? '***' : `555-${id}`);
    expect(items.map(({ owner }) => owner.phone)).toEqual(items.map(({ owner }) => phoneOf(owner)));
    const owners = await compare({ view: 'OwnerPhone' });
    expect(owners.map(({ phone }) => phone)).toEqual(owners.map(phoneOf));
  });

  testOf('mask', 'it applies at every level of a view that follows itself', async (order) => {
    const threads = JSON.stringify(await compare({ view: 'ItemThreads', order }));
    expect(threads).toContain('"replies":[{');
    expect(threads).not.toContain('example.com');
    expect(JSON.stringify(await compare({ view: 'Lineage' }))).not.toMatch(/555-(3|6|9|12)"/);
  });

  testOf('hook', "it sees the view's relations with all their columns", async (order) => {
    const items = await compare({ view: 'ItemTotal', order });
    expect(items.find(({ id }) => id === 2).total).toBe(5);
  });

  testOf('hidden', 'a relation that is sent as JSON lacks the hidden column', async (order) => {
    const json = JSON.stringify(await compare({ view: 'ItemWithJson', order }));
    expect(json).toContain('Owner ');
    expect(json).not.toContain('hunter2');
  });

  for (const view of ['NoteText', 'NoteRow', 'OwnerItems', 'ItemTags'] as const) {
    test(`rules: ${view}`, async () => {
      expect(await compare({ view })).not.toHaveLength(0);
    });
  }

  seededCases(19, 20).forEach((asked, at) => {
    test(`rules, seeded ${at}: ${JSON.stringify(asked)}`, () => compare(asked));
  });
}
