import type { Setup } from '../differential/subject.js';

// Each version's package has only some of these, so the bundle must not import them at its start.
const load = (name: string) => import(`@mikro-orm/${name}`);

/** The options of `MikroORM.init` that choose a setup's database. */
export async function driverOptions({ database }: Setup, url: string, poolSize = 5) {
  if (database === 'sqlite') {
    const { SqliteDriver, NodeSqliteDialect } = await load('sql');
    return { driver: SqliteDriver, dbName: url, driverOptions: new NodeSqliteDialect(url) };
  }
  const driver =
    database === 'postgres'
      ? (await load('postgresql')).PostgreSqlDriver
      : (await load('mariadb')).MariaDbDriver;
  return { driver, clientUrl: url, pool: { min: 0, max: poolSize }, ensureDatabase: false };
}

export const isVersion7 = ({ version }: Setup) => version.startsWith('mikro-orm-7');

/** MikroORM 7 has its decorators in a package of their own. */
export const decoratorsOf = (setup: Setup) =>
  load(isVersion7(setup) ? 'decorators/legacy' : 'core');
