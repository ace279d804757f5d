import { MikroORM, RequestContext } from '@mikro-orm/core';
import { fromMikroOrm } from 'nestjs-dtokit/orm';
import type { Connect, Filter, Relations } from '../differential/subject.js';
import { aroundCases } from './cases/around.js';
import { filterCases } from './cases/filters.js';
import { hookCases } from './cases/hooks.js';
import { inheritanceCases } from './cases/inheritance.js';
import { mappingCases } from './cases/mappings.js';
import { oldVersionCases } from './cases/old-versions.js';
import { queryCases } from './cases/queries.js';
import { decoratorsOf, driverOptions } from './driver.js';
import { schemasOf } from './mapping.js';

export function ownCases(suite) {
  for (const cases of [
    filterCases,
    aroundCases,
    mappingCases,
    inheritanceCases,
    hookCases,
    queryCases,
    oldVersionCases,
  ]) {
    cases(suite);
  }
}

const OPERATORS = { '=': '$eq', '<': '$lt', '>': '$gt', in: '$in' };

function whereOf(filter: Filter) {
  if ('and' in filter) return { $and: filter.and.map(whereOf) };
  if ('or' in filter) return { $or: filter.or.map(whereOf) };
  if ('relation' in filter) return { [filter.relation]: whereOf(filter.filter) };
  const { column, operator, value } = filter;
  return { [column]: operator === 'is null' ? null : { [OPERATORS[operator]]: value } };
}

const pathsOf = (relations: Relations) =>
  Object.entries(relations).flatMap(([name, below]) => [
    name,
    ...pathsOf(below).map((path) => `${name}.${path}`),
  ]);

const compareKeys = ({ id: a }, { id: b }) =>
  typeof a === 'number' ? a - b : Buffer.compare(a, b);

/** `find` cannot sort a collection without joining it to the roots, so this is done afterwards. */
function sortCollections(entity, relations: Relations) {
  for (const [name, below] of Object.entries(relations)) {
    const value = entity[name];
    if (value?.getItems) value.hydrate(value.getItems().sort(compareKeys));
    const children = value?.getItems?.() ?? (value ? [value.unwrap?.() ?? value] : []);
    children.forEach((child) => sortCollections(child, below));
  }
}

export const connect: Connect = async (options) => {
  const { setup, url, entities, withRules, poolSize } = options;
  // A case of our own may change the mapping and the configuration.
  const { changes, config, moreEntities = [] } = options as any;
  const logged = [];
  const orm: any = await MikroORM.init({
    ...(await driverOptions(setup, url, poolSize)),
    entities: [...schemasOf(entities, setup.database, withRules, changes), ...moreEntities],
    // One query loads all relations, so the hooks of `find` see them.
    ...(withRules && { loadStrategy: 'joined' }),
    onQuery: (sql) => (logged.push(sql), sql),
    ...config,
  } as any);
  const sourcesOf = (em) => (entity) => em.getRepository(entities[entity]);
  const runAll = async (em, statements) => {
    for (const sql of statements) await em.execute(sql);
  };

  class Service {
    em = orm.em;
    async run(statements, work) {
      await runAll(this.em, statements);
      return work(sourcesOf(this.em));
    }
  }
  const { Transactional } = await decoratorsOf(setup);
  if (Transactional) {
    const descriptor = Object.getOwnPropertyDescriptor(Service.prototype, 'run');
    // By default it would join the transaction that a source was made in, even after its end.
    Transactional({ propagation: 'requires_new' })(Service.prototype, 'run', descriptor);
    Object.defineProperty(Service.prototype, 'run', descriptor);
  }

  const inTransaction = (em, statements, work) =>
    em.transactional(async (inner) => {
      await runAll(inner, statements);
      return work(sourcesOf(inner));
    });

  return {
    native: orm,
    logged,
    from: fromMikroOrm,
    sourceOf: sourcesOf(orm.em),
    whereOf: (_, filter) => whereOf(filter),
    async find(entity, { where = {}, order, relations }) {
      const orderBy = order.map(([path, direction]) =>
        path.split('.').reduceRight((inner, step) => ({ [step]: inner }), direction as any),
      );
      const populate = pathsOf(relations);
      const found = await orm.em.fork().find(entities[entity], where, { orderBy, populate });
      found.forEach((it) => sortCollections(it, relations));
      return found;
    },
    execute: (sql) => orm.em.getConnection().execute(sql, [], 'run'),
    sqliteTime: (time, isDay) => (isDay ? `'${time.toISOString().slice(0, 10)}'` : `${+time}`),
    transactions: {
      transactional: (statements, work) => inTransaction(orm.em.fork(), statements, work),
      nested: (statements, work) =>
        orm.em.fork().transactional((outer) => inTransaction(outer, statements, work)),
      async begin(statements, work) {
        const em = orm.em.fork();
        await em.begin();
        try {
          await runAll(em, statements);
          return await work(sourcesOf(em));
        } finally {
          await em.commit();
        }
      },
      ...(Transactional && {
        '@Transactional': (statements, work) =>
          RequestContext.create(orm.em, () => new Service().run(statements, work)),
      }),
    },
    rules: withRules ? ['tenancy', 'soft deletion', 'mask', 'hook', 'hidden'] : [],
    asTenant: (tenant, work) =>
      RequestContext.create(orm.em, () => {
        orm.em.setFilterParams('tenant', { tenant });
        return work();
      }),
    close: () => orm.close(),
  };
};
