// Views that follow themselves, under extensions.
import { expect } from 'expect';
import { collect, range } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { masks } from '../rules.js';
import { onItems, toolsOf, withCode } from './tools.js';

const passing = { query: { $allOperations: ({ args, query }) => query(args) } };

export function loopCases(suite: Suite) {
  const { test, plain, change } = suite;
  const { prisma, logged, source, compare } = toolsOf(suite);
  const where = { id: { lt: 30 } };

  test('loop: the last result extension masks every level, in a transaction too', async () => {
    const client = prisma.$extends(masks);
    const inside = () =>
      client.$transaction((tx) => compare(tx, 'ItemThreads', { where }), { timeout: 60_000 });
    for (const items of [await compare(client, 'ItemThreads', { where }), await inside()]) {
      expect(items[2].notes[0].replies[0].replies[0]).toMatchObject({ id: 14, email: '***' });
    }
  });

  test("loop: the roots' query extension masks every level", async () => {
    const mask = (notes = []) =>
      notes.forEach((note) => Object.assign(note, { email: '***' }) && mask(note.replies));
    const client = prisma.$extends(
      onItems(async ({ args, query }) => {
        const items = await query(args);
        items.forEach(({ notes }) => mask(notes));
        return items;
      }),
    );
    expect(JSON.stringify(await compare(client, 'ItemThreads'))).not.toContain('example.com');
  });

  test('loop: a filter that findMany applies to roots only does not cut it', async () => {
    const findMany = ({ args, query }) =>
      query({ ...args, where: { AND: [args.where ?? {}, { id: { gt: 8 } }] } });
    const client = prisma.$extends({ query: { owner: { findMany }, note: { findMany } } });
    expect((await compare(client, 'Lineage'))[0].mentor.mentor).toMatchObject({ id: 1 });
    await compare(client, 'ItemThreads', { where });
  });

  test('loop: it ends at a cycle in the data', async () => {
    await change('update owners set mentor_id = 1 + id % 14');
    await change('update notes set parent_id = 14 where id = 12');
    const client = prisma.$extends(passing);
    for (const view of ['Lineage', 'ItemThreads'] as const) {
      const query = { where: { id: { in: [3, 7] } } };
      const expected = await plain.all(view, source(prisma, view, query));
      expect(JSON.stringify(expected)).toContain('$keyOnly');
      expect(await plain.all(view, source(client, view, query))).toEqual(expected);
    }
  });

  test('loop: a long chain takes few queries, and one that Prisma cannot nest is refused', async () => {
    const chain = range(60, 100).map((id) => `(${id}, 1, 'a', 'b', false, 'c', ${id - 1})`);
    await change(`insert into owners values ${chain.join()}`);
    const read = (client, id) => plain.all('Lineage', source(client, 'Lineage', { keys: [id] }));
    const expected = await read(prisma, 145);
    logged.length = 0;
    expect(await read(prisma.$extends(passing), 145)).toEqual(expected);
    expect(logged.length).toBeLessThan(200);
    await expect(read(prisma.$extends(passing), 159)).rejects.toEqual(
      withCode('SOURCE_OVERFLOW', /levels deep/),
    );
    expect(await collect(source(prisma.$extends(masks), 'Lineage'))).toHaveLength(74);
  });
}
