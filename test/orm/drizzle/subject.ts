import { and, eq, sql } from 'drizzle-orm';
import { fromDrizzle } from 'nestjs-dtokit/orm';
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connect, Rule } from '../differential/subject.js';
import type { Suite } from '../differential/suite.js';
import { executor } from '../differential/tables.js';
import { leaseCases } from './cases/leases.js';
import { mappingCases } from './cases/mappings.js';
import { queryCases } from './cases/queries.js';
import { openDriver } from './drivers.js';
import { finderOf, objectFilter, sqlFilter } from './find.js';
import { isVersion1, schemaOf, TAGS_VIEW } from './schema.js';
import { transactionsOf } from './transactions.js';

const tenants = new AsyncLocalStorage<number>();

/** Drizzle has no hooks, so an application puts its rules around `findMany`. */
function withRulesOf(entity: string, table) {
  if (entity !== 'Item' && entity !== 'Note') return table;
  function findMany({ where, ...config }) {
    const tenant = tenants.getStore();
    if (isVersion1) {
      const rules = { tenant, deletedAt: { isNull: true } };
      return table.findMany({ ...config, where: where ? { AND: [where, rules] } : rules });
    }
    const withTenant = (columns, operators) => {
      const own = typeof where === 'function' ? where(columns, operators) : where;
      return and(own && sql`(${own})`, eq(columns.tenant, tenant));
    };
    return table.findMany({ ...config, where: withTenant });
  }
  return new Proxy(table, { get: (_, name) => (name === 'findMany' ? findMany : table[name]) });
}

export const connect: Connect = async ({ setup, url, withRules, poolSize }) => {
  const driver = await openDriver(setup, url, poolSize);
  const rules: Rule[] = isVersion1 ? ['tenancy', 'soft deletion'] : ['tenancy'];
  const schema = schemaOf(setup.database, withRules && isVersion1);
  const logged = [];
  const options = { ...schema.options, logger: { logQuery: (text) => logged.push(text) } };
  const db = driver.drizzle(options);
  const sourceOf = (entity) =>
    withRules ? withRulesOf(entity, db.query[entity]) : db.query[entity];
  // The connection with the rules is the first one after the tables are made.
  if (withRules) {
    await executor(setup.database, driver as any)(TAGS_VIEW);
    if (setup.database === 'postgres') await driver.execute('grant select on tags_of_items to app');
  }
  // Drizzle's SQL for `with` does not run on MariaDB, and in 0.45 not over SQLite's blobs.
  const canNest = setup.database === 'postgres' || (setup.database === 'sqlite' && isVersion1);
  return {
    ...{ from: fromDrizzle, sourceOf, logged, execute: driver.execute },
    whereOf(entity, filter) {
      if (isVersion1) return objectFilter(filter);
      if ('and' in filter) return (columns) => sqlFilter(filter, (name) => columns[name]);
      return sqlFilter(filter, (name) => schema.tables[entity][name]);
    },
    find: finderOf(db, schema.links, sourceOf, canNest),
    sqliteTime: (time, isDay) => `'${time.toISOString().slice(0, isDay ? 10 : undefined)}'`,
    transactions: await transactionsOf(setup, driver, db, options),
    rules: withRules ? rules : [],
    asTenant: (tenant, work) => tenants.run(tenant, work),
    close: async () => void (await driver.close()),
  };
};

export function ownCases(suite: Suite) {
  for (const cases of [queryCases, mappingCases, leaseCases]) cases(suite);
}
