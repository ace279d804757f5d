import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { NestFactory } from '@nestjs/core';
import { ClsModule } from 'nestjs-cls';
import { randomUUID } from 'node:crypto';
import {
  addTransactionalDataSource,
  initializeTransactionalContext,
  runInTransaction,
  StorageDriver,
} from 'typeorm-transactional';
import type { InTransaction } from '../differential/subject.js';

initializeTransactionalContext({ storageDriver: StorageDriver.AUTO });

async function transactionHostOf(
  dataSource,
): Promise<TransactionHost<TransactionalAdapterTypeOrm>> {
  const provide = 'DATA_SOURCE';
  const database = {
    module: class DatabaseModule {},
    providers: [{ provide, useValue: dataSource }],
    exports: [provide],
  };
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: provide });
  const plugins = [new ClsPluginTransactional({ imports: [database], adapter })];
  const root = { module: class AppModule {}, imports: [ClsModule.forRoot({ plugins })] };
  const options = { logger: false, abortOnError: false } as const;
  return (await NestFactory.createApplicationContext(root, options)).get(TransactionHost);
}

/** @param sourcesOf Gives the repositories of an entity manager. */
export async function transactionsOf(
  dataSource,
  sourcesOf,
): Promise<Record<string, InTransaction>> {
  const connectionName = randomUUID();
  addTransactionalDataSource({ name: connectionName, dataSource });
  const host = await transactionHostOf(dataSource);
  // These are the injected repositories, which typeorm-transactional points at its transaction.
  const injected = sourcesOf(dataSource.manager);

  async function run(manager, statements, work, sourceOf = sourcesOf(manager)) {
    for (const statement of statements) await manager.query(statement);
    return work(sourceOf);
  }

  return {
    TypeORM: (statements, work) => dataSource.transaction((it) => run(it, statements, work)),
    'typeorm-transactional': (statements, work) =>
      runInTransaction(() => run(dataSource.manager, statements, work, injected), {
        connectionName,
      }),
    '@nestjs-cls/transactional': (statements, work) =>
      host.withTransaction(() => run(host.tx, statements, work)),
  };
}
