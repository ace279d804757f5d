import { expect } from 'expect';
import { collect } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { refusal, withApplication } from './application.js';
import { entitiesWith } from './blog.js';

const HAS_ENDED = refusal('INVALID_STATE', /has ended/);

export function runnerCases(suite: Suite) {
  function testOf(name: string, work) {
    suite.test(`query runner: ${name}`, () => {
      const { Item, entities } = entitiesWith();
      return withApplication(suite, { entities }, async ({ db, view, source }) => {
        const runner = db.createQueryRunner();
        const Row = view(Item, { title: [String] });
        const make = (manager = runner.manager) =>
          source(Row, manager.getRepository(Item), { pageSize: 50 });
        try {
          await work({ db, runner, make });
        } finally {
          while (runner.isTransactionActive) await runner.rollbackTransaction();
          await runner.release();
        }
      });
    });
  }

  testOf(
    'a source fails after the commit or rollback, and in the next transaction',
    async ({ runner, make }) => {
      for (const end of ['commitTransaction', 'rollbackTransaction']) {
        await runner.startTransaction();
        const source = make();
        await runner[end]();
        await expect(source.count()).rejects.toMatchObject(HAS_ENDED);
        await runner.startTransaction();
        await expect(collect(source)).rejects.toMatchObject(HAS_ENDED);
        expect(await make().count()).toBe(260);
        await runner.commitTransaction();
      }
    },
  );

  testOf(
    'a savepoint ends a source only if it is rolled back around it',
    async ({ runner, make }) => {
      await runner.startTransaction();
      const outer = make();
      await runner.startTransaction();
      const released = make();
      await runner.commitTransaction();
      await runner.startTransaction();
      const undone = make();
      await runner.rollbackTransaction();
      expect([await outer.count(), await released.count()]).toEqual([260, 260]);
      await expect(undone.count()).rejects.toMatchObject(HAS_ENDED);
    },
  );

  testOf('a transaction in plain SQL is noticed too', async ({ runner, make }) => {
    await runner.query('begin');
    const source = make();
    expect(await source.count()).toBe(260);
    await runner.query('commit');
    await expect(source.count()).rejects.toMatchObject(HAS_ENDED);
  });

  testOf(
    'a source from outside a transaction reads between them, and in none',
    async ({ runner, make }) => {
      const source = make();
      let count = 0;
      for await (const _ of source) {
        if (++count % 40 === 0) await runner.manager.transaction(async () => {});
      }
      expect(count).toBe(260);
      await runner.startTransaction();
      await expect(source.count()).rejects.toMatchObject(HAS_ENDED);
    },
  );

  if (suite.setup.database === 'sqlite') {
    testOf(
      "SQLite's shared one does not tie an ordinary source to a transaction",
      async ({ db, make }) => {
        const source = await db.transaction(async () => make(db.manager));
        expect(await db.transaction(() => source.count())).toBe(260);
        expect(await collect(source)).toHaveLength(260);
      },
    );
  } else {
    testOf('a source fails after it is released', async ({ runner, make }) => {
      const source = make();
      await runner.release();
      await expect(collect(source)).rejects.toMatchObject(HAS_ENDED);
    });
  }
}
