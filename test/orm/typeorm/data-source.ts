import { DataSource, Entity } from 'typeorm';
import type { Setup } from '../differential/subject.js';

const TYPES = { postgres: 'postgres', mariadb: 'mariadb', sqlite: 'better-sqlite3' };

/** Opens a data source. Its `logged` has the SQL of every query. */
export async function openDataSource({ database }: Setup, url: string, options) {
  const logged: string[] = [];
  const quiet = () => {};
  const logger = {
    logQuery: (sql) => logged.push(sql),
    ...{ logQueryError: quiet, logQuerySlow: quiet, logSchemaBuild: quiet, log: quiet },
  };
  const place = database === 'sqlite' ? { database: url } : { url };
  const dataSource = new DataSource({ type: TYPES[database], ...place, logger, ...options });
  return Object.assign(await dataSource.initialize(), { logged });
}

/** Puts TypeORM's decorators on a class. A property has one decorator, or a list. */
export function decorate(target, properties) {
  for (const [name, decorators] of Object.entries(properties)) {
    for (const decorator of [decorators].flat() as any[]) decorator(target.prototype, name);
  }
  return target;
}

export function entity(target, table: string, properties, options = {}) {
  Entity(table, options)(decorate(target, properties));
  return target;
}
