import { expect } from 'expect';
import { collect } from '../../../harness/kit.js';
import { take, type Case, type Suite } from '../suite.js';
import { asTenantSql, ITEMS } from '../tables.js';
import { BOTH_WAYS } from './rules.js';

const HAS_ENDED = { code: 'INVALID_STATE', message: expect.stringMatching(/has ended.*around/) };

export function transactionCases({ test, plain, open, setup, change }: Suite) {
  const isPostgres = setup.database === 'postgres';
  const asTenant = (tenant: number) => (isPostgres ? asTenantSql(tenant) : []);

  /** What a transaction of that tenant finds. Only PostgreSQL has row-level security. */
  async function expected(asked: Case, tenant: number) {
    const filter = { column: 'tenant', operator: '=', value: tenant } as const;
    const items = await plain.found(isPostgres ? { ...asked, filter } : asked);
    expect(items).toHaveLength(isPostgres ? ITEMS / 2 : ITEMS);
    return items;
  }

  function testOf(name: string, work: (asked: Case, way: string) => Promise<void>) {
    for (const way of Object.keys(plain.orm.transactions)) {
      test(`transaction (${way}): ${name}`, async () => {
        for (const order of BOTH_WAYS) await work({ view: 'ItemRow', order, pageSize: 20 }, way);
      });
    }
  }

  testOf('a source that is read inside it sees what it sees', async (asked, way) => {
    await change('update items set cents = cents where id = 0');
    const statements = [`update items set title = '${asked.order[0][0]}'`, ...asTenant(1)];
    const items = await plain.orm.transactions[way](statements, (sourceOf) =>
      plain.all('ItemRow', plain.source(asked, {}, sourceOf)),
    );
    expect(items).toEqual(await expected(asked, 1));
  });

  testOf('a source fails if it ended before the first page', async (asked, way) => {
    const source = await plain.orm.transactions[way](asTenant(1), async (sourceOf) =>
      plain.source(asked, {}, sourceOf),
    );
    await expect(collect(source)).rejects.toMatchObject(HAS_ENDED);
  });

  testOf("a source fails if its connection now serves another tenant's", async (asked, way) => {
    const app = await open({ poolSize: 1 });
    const inTransaction = app.orm.transactions[way];
    try {
      for (const count of [0, 30]) {
        const ids = [];
        const iterator = await inTransaction(asTenant(1), async (sourceOf) => {
          const started = app.source(asked, {}, sourceOf)[Symbol.asyncIterator]();
          while (ids.length < count) ids.push((await started.next()).value.id);
          return started;
        });
        await inTransaction(asTenant(2), async () => {
          const reading = async () => {
            for await (const { id } of { [Symbol.asyncIterator]: () => iterator }) ids.push(id);
          };
          await expect(reading()).rejects.toMatchObject(HAS_ENDED);
        });
        const own = (await expected(asked, 1)).map(({ id }) => id);
        expect(ids).toEqual(own.slice(0, count && 40));
      }
    } finally {
      await app.orm.close();
    }
  });

  testOf('with around, each tenant gets its own rows', async (asked, way) => {
    const inTransaction = plain.orm.transactions[way];
    const sourceFor = (tenant: number) =>
      plain.source(asked, {
        around: (read) => inTransaction(asTenant(tenant), (sourceOf) => read(sourceOf('Item'))),
      });
    const load = (tenant: number) => plain.all('ItemRow', sourceFor(tenant));
    // Two transactions cannot share the one connection of SQLite.
    const loads =
      setup.database === 'sqlite'
        ? [await load(1), await load(2)]
        : await Promise.all([1, 2].map(load));
    expect(loads).toEqual([await expected(asked, 1), await expected(asked, 2)]);
  });

  testOf('with around, a source may outlive the one that it was made in', async (asked, way) => {
    const inTransaction = plain.orm.transactions[way];
    const around = (read) => inTransaction(asTenant(2), (sourceOf) => read(sourceOf('Item')));
    const threads: Case = { ...asked, view: 'ItemThreads' };
    const source = await inTransaction([], async (it) => plain.source(threads, { around }, it));
    expect(await plain.all('ItemThreads', source)).toEqual(await expected(threads, 2));
  });

  test('around: it must read the same entity', async () => {
    const around = (read) => read(plain.orm.sourceOf('Owner'));
    await expect(take(plain.source({ view: 'ItemTitle' }, { around }), 1)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
  });
}
