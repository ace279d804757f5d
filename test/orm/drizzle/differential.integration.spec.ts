import { differentialTest } from '../differential/launch.js';
import type { Setup } from '../differential/subject.js';

const setupOf = (version: string, database: Setup['database'], driver: string): Setup => ({
  ...{ orm: 'drizzle', version: `drizzle-${version}`, database, driver },
  inProcess: database === 'sqlite' || driver === 'pglite',
});

differentialTest([
  ...['0.45', '1'].flatMap((version) => [
    setupOf(version, 'postgres', 'pg'),
    setupOf(version, 'postgres', 'postgres.js'),
    setupOf(version, 'postgres', 'pglite'),
    setupOf(version, 'mariadb', 'mysql2'),
  ]),
  // The package libsql stands in for better-sqlite3, whose API it has, since it needs no compiler.
  setupOf('0.45', 'sqlite', 'better-sqlite3'),
  setupOf('1', 'sqlite', 'libsql'),
]);
