import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterDrizzleOrm } from '@nestjs-cls/transactional-adapter-drizzle-orm';
import { NestFactory } from '@nestjs/core';
import { sql } from 'drizzle-orm';
import { ClsModule } from 'nestjs-cls';
import type { InTransaction, Setup } from '../differential/subject.js';
import type { Driver } from './drivers.js';

export const runOn = (db, statement: string) => db[db.run ? 'run' : 'execute'](sql.raw(statement));

async function inside(tx, statements: string[], work) {
  for (const statement of statements) await runOn(tx, statement);
  return work((entity) => tx.query[entity]);
}

async function byHand(db, statements: string[], work) {
  await runOn(db, 'begin');
  try {
    return await inside(db, statements, work);
  } finally {
    await runOn(db, 'commit');
  }
}

async function transactionHostOf(db, { database: name }: Setup) {
  const providers = [{ provide: 'DB', useValue: db }];
  const database = { module: class DatabaseModule {}, providers, exports: ['DB'] };
  // The adapter passes `{}` by default, from which Drizzle 0.45 makes wrong SQL for postgres.js.
  const defaultTxOptions = name === 'postgres' ? { isolationLevel: 'read committed' } : {};
  const adapter = new TransactionalAdapterDrizzleOrm({
    drizzleInstanceToken: 'DB',
    defaultTxOptions,
  });
  const plugins = [new ClsPluginTransactional({ imports: [database], adapter })];
  const root = { module: class AppModule {}, imports: [ClsModule.forRoot({ plugins })] };
  const app = await NestFactory.createApplicationContext(root, { logger: false });
  return app.get<any>(TransactionHost);
}

export async function transactionsOf(setup: Setup, driver: Driver, db, options: object) {
  // The `transaction` of a synchronous driver cannot wait for anything.
  if (setup.driver === 'better-sqlite3') {
    return { 'begin and commit': (statements, work) => byHand(db, statements, work) };
  }
  const host = await transactionHostOf(db, setup);
  const ways: Record<string, InTransaction> = {
    'db.transaction': (statements, work) => db.transaction((tx) => inside(tx, statements, work)),
    '@nestjs-cls/transactional': (statements, work) =>
      host.withTransaction(() => inside(host.tx, statements, work)),
  };
  if (!driver.checkOut) return ways;
  ways['a checked-out client'] = async (statements, work) => {
    const client = await driver.checkOut();
    return byHand(driver.drizzle(options, client), statements, work).finally(() =>
      client.release(),
    );
  };
  return ways;
}
