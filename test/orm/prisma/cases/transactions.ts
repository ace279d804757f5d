import { expect } from 'expect';
import { collect, gate } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { asTenantSql } from '../../differential/tables.js';
import { masks } from '../rules.js';
import { onItems, ORDERS, toolsOf, withCode } from './tools.js';

export function transactionCases(suite: Suite) {
  const { test, plain, setup } = suite;
  const { prisma, source, found } = toolsOf(suite);

  test('transaction: rows that were on their way when it ended are dropped', async () => {
    const [started, ended] = [gate(), gate()];
    const client = prisma.$extends(
      onItems(async ({ args, query }) => {
        const rows = await query(args);
        started.open();
        await ended.opened;
        return rows;
      }),
    );
    let reading;
    await client.$transaction(
      async (tx) => {
        reading = source(tx, 'ItemRow').first();
        await started.opened;
      },
      { timeout: 60_000 },
    );
    ended.open();
    await expect(reading).rejects.toEqual(withCode('INVALID_STATE', /has ended/));
  });

  test('around: a client with other extensions is refused', async () => {
    for (const extension of [masks, onItems(({ args, query }) => query(args))]) {
      const around = (read) => read(prisma.$extends(extension).item);
      await expect(collect(source(prisma, 'ItemRow', { around }))).rejects.toEqual(
        withCode('INVALID_ARGUMENT', /other extensions/),
      );
    }
  });

  if (setup.database !== 'postgres') return;

  test('row-level security: an extension wraps each query in a batch transaction', async () => {
    const forTenant = (tenant: number) =>
      prisma.$extends({
        query: {
          $allModels: {
            async $allOperations({ args, query }) {
              const settings = asTenantSql(tenant).map((sql) => prisma.$executeRawUnsafe(sql));
              const limits = { maxWait: 60_000, timeout: 60_000 };
              return (await prisma.$transaction([...settings, query(args)], limits)).at(-1);
            },
          },
        },
      });
    for (const orderBy of ORDERS) {
      const load = async (tenant: number) => {
        const items = source(forTenant(tenant), 'ItemThreads', { orderBy, pageSize: 40 });
        const expected = await found(prisma, 'ItemThreads', { where: { tenant }, orderBy });
        expect(await plain.all('ItemThreads', items)).toEqual(expected);
        expect(await items.count()).toBe(expected.length);
      };
      await Promise.all([1, 2].map(load));
    }
  });
}
