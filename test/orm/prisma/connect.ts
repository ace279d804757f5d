import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterPrisma } from '@nestjs-cls/transactional-adapter-prisma';
import { NestFactory } from '@nestjs/core';
import { ClsModule } from 'nestjs-cls';
import { fromPrisma } from 'nestjs-dtokit/orm';
import { resolve } from 'node:path';
import type { Connect, ConnectOptions, Filter, Relations, Term } from '../differential/subject.js';
import { OMIT, tenants, withRules } from './rules.js';

async function driverAdapter({ setup, url, poolSize }: ConnectOptions) {
  if (setup.database === 'sqlite') {
    const { PrismaLibSql } = await import('@prisma/adapter-libsql');
    return new PrismaLibSql({ url: `file:${url}` });
  }
  if (setup.database === 'postgres') {
    const { PrismaPg } = await import('@prisma/adapter-pg');
    return new PrismaPg({ connectionString: url, max: poolSize });
  }
  const { PrismaMariaDb } = await import('@prisma/adapter-mariadb');
  const { hostname: host, port, username: user, pathname } = new URL(url);
  const database = pathname.slice(1);
  return new PrismaMariaDb({ host, port: Number(port), user, database, connectionLimit: poolSize });
}

const OPERATORS = { '=': 'equals', '<': 'lt', '>': 'gt', in: 'in' };
const COLLECTIONS = ['items', 'notes', 'replies', 'files', 'tags'];

function whereOf(filter: Filter) {
  if ('and' in filter) return { AND: filter.and.map(whereOf) };
  if ('or' in filter) return { OR: filter.or.map(whereOf) };
  if ('relation' in filter) {
    const quantifier = COLLECTIONS.includes(filter.relation) ? 'some' : 'is';
    return { [filter.relation]: { [quantifier]: whereOf(filter.filter) } };
  }
  const { column, operator, value } = filter;
  return { [column]: operator === 'is null' ? null : { [OPERATORS[operator]]: value } };
}

export function includeOf(relations: Relations) {
  const entries = Object.entries(relations).map(([name, below]) => [
    name,
    { include: includeOf(below), ...(COLLECTIONS.includes(name) && { orderBy: { id: 'asc' } }) },
  ]);
  return Object.fromEntries(entries);
}

const orderByOf = ([path, sort, nulls]: Term) =>
  path
    .split('.')
    .reduceRight<any>((inner, name) => ({ [name]: inner }), nulls ? { sort, nulls } : sort);

const LIMITS = { maxWait: 60_000, timeout: 120_000 };

async function transactionHostOf(prisma) {
  const provider = { provide: 'prisma', useValue: prisma };
  const plugin = new ClsPluginTransactional({
    imports: [{ module: class PrismaModule {}, providers: [provider], exports: ['prisma'] }],
    adapter: new TransactionalAdapterPrisma({ prismaInjectionToken: 'prisma' }),
  });
  const app = await NestFactory.createApplicationContext(
    { module: class AppModule {}, imports: [ClsModule.forRoot({ plugins: [plugin] })] } as any,
    { logger: false, abortOnError: false },
  );
  return app.get<any>(TransactionHost);
}

export const connect: Connect = async (options) => {
  const { database, driver } = options.setup;
  const { PrismaClient, Prisma } = await import(resolve(`build/${database}-${driver}/client.js`));
  const queries: string[] = [];
  /** A client with nothing added to it, which the caller must disconnect. */
  async function newClient(more = {}) {
    const log = [{ emit: 'event', level: 'query' }];
    const client = new PrismaClient({ adapter: await driverAdapter(options), log, ...more });
    client.$on('query', ({ query }) => queries.push(query));
    return client;
  }
  const base = await newClient(options.withRules ? { omit: OMIT } : {});
  const prisma = options.withRules ? withRules(base) : base;
  const host = await transactionHostOf(prisma);
  const modelsOf = (client) => (entity: string) => client[entity.toLowerCase()];

  async function inside(client, statements: string[], work) {
    for (const statement of statements) await client.$executeRawUnsafe(statement);
    return work(modelsOf(client));
  }

  return {
    ...{ prisma, Prisma, newClient, logged: queries },
    from: fromPrisma as any,
    sourceOf: modelsOf(prisma),
    whereOf: (_, filter) => whereOf(filter),
    find: async (entity, { where, order, relations }) =>
      await modelsOf(prisma)(entity).findMany({
        where,
        orderBy: order.map(orderByOf),
        include: includeOf(relations),
      }),
    execute: async (sql) => await base.$executeRawUnsafe(sql),
    sqliteTime: (time) => `'${time.toISOString().replace('Z', '+00:00')}'`,
    transactions: {
      $transaction: (statements, work) =>
        prisma.$transaction((tx) => inside(tx, statements, work), LIMITS),
      '@nestjs-cls/transactional': (statements, work) =>
        host.withTransaction(LIMITS, () => inside(host.tx, statements, work)),
    },
    rules: options.withRules ? ['tenancy', 'soft deletion', 'mask', 'hook', 'hidden'] : [],
    sortsByUnfilteredCount: 'An order by _count takes no where, so no extension can filter it.',
    asTenant: (tenant, work) => tenants.run(tenant, work),
    close: () => base.$disconnect(),
  };
};
