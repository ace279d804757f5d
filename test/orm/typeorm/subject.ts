import { fromTypeOrm } from 'nestjs-dtokit/orm';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Repository } from 'typeorm';
import type { Connect } from '../differential/subject.js';
import type { Suite } from '../differential/suite.js';
import { hookCases } from './cases/hooks.js';
import { keyCases } from './cases/keys.js';
import { mappingCases } from './cases/mappings.js';
import { queryCases } from './cases/queries.js';
import { repositoryCases } from './cases/repositories.js';
import { runnerCases } from './cases/runners.js';
import { openDataSource } from './data-source.js';
import { mapEntities } from './entities.js';
import { find, whereOf } from './find.js';
import { transactionsOf } from './transactions.js';

const tenants = new AsyncLocalStorage<number>();

/** TypeORM has no global filters, so applications put their tenant's into a repository. */
class TenantRepository extends Repository<any> {
  override find(options: any = {}) {
    const where = [options.where ?? {}].flat().map((it) => ({ ...it, tenant: tenants.getStore() }));
    return super.find({ ...options, where });
  }
}

export const connect: Connect = async ({ setup, url, entities, withRules, poolSize }) => {
  const mapped = mapEntities(entities, setup.database, withRules);
  const dataSource = await openDataSource(setup, url, { entities: mapped, poolSize });
  if (withRules) {
    const afterLoad = (note) => void (note.email = '***');
    dataSource.subscribers.push({ listenTo: () => entities.Note, afterLoad });
  }
  const sourcesOf = (manager) => (name: string) =>
    withRules && name === 'Item'
      ? new TenantRepository(entities.Item, manager)
      : manager.getRepository(entities[name]);
  const sourceOf = sourcesOf(dataSource.manager);
  return {
    from: fromTypeOrm,
    sourceOf,
    whereOf: (_, filter) => whereOf(filter),
    find: (entity, query) => find(sourceOf(entity), entity, query),
    logged: dataSource.logged,
    execute: (sql) => dataSource.query(sql),
    sqliteTime: (time, isDay) =>
      `'${time
        .toISOString()
        .replace('T', ' ')
        .slice(0, isDay ? 10 : -1)}'`,
    transactions: await transactionsOf(dataSource, sourcesOf),
    rules: withRules ? ['tenancy', 'soft deletion', 'mask', 'hook', 'hidden'] : [],
    asTenant: (tenant, work) => tenants.run(tenant, work),
    close: () => dataSource.destroy(),
  };
};

export function ownCases(suite: Suite) {
  for (const cases of [
    hookCases,
    keyCases,
    mappingCases,
    queryCases,
    repositoryCases,
    runnerCases,
  ]) {
    cases(suite);
  }
}
