import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Setup } from '../differential/subject.js';

const PROVIDERS = { postgres: 'postgresql', mariadb: 'mysql', sqlite: 'sqlite' };

const MYSQL_TYPES = { Real: 'Float', Timestamptz: 'DateTime', ByteA: 'Binary(16)' };

function schemaOf({ database, version }: Setup) {
  let models = readFileSync('test/orm/prisma/schema.prisma', 'utf8');
  if (database === 'sqlite') models = models.replace(/@db\..*/g, '');
  if (database === 'mariadb')
    models = models.replace(/(?<=@db\.)\w+/g, (it) => MYSQL_TYPES[it] ?? it);
  const isSix = version === 'prisma-6';
  return `generator client {
      provider = "prisma-client"
      output = "client"
      moduleFormat = "esm"
      importFileExtension = "js"
      ${isSix ? 'engineType = "client"' : ''}
      ${database === 'postgres' ? 'previewFeatures = ["fullTextSearchPostgres"]' : ''}
    }
    datasource db {
      provider = "${PROVIDERS[database]}"
      ${isSix ? 'url = env("DATABASE_URL")' : ''}
    }
    ${models}`;
}

/** Writes the setup's client to build/<database>-<driver>/index.js in its version's package. */
export function generateClient(setup: Setup, folder: string) {
  const output = join(folder, 'build', `${setup.database}-${setup.driver}`);
  mkdirSync(output, { recursive: true });
  const schema = join(output, 'schema.prisma');
  writeFileSync(schema, schemaOf(setup));
  const env = {
    ...process.env,
    CHECKPOINT_DISABLE: '1',
    // Generating does not use these engines. With a path for each, Prisma does not download them.
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    PRISMA_QUERY_ENGINE_LIBRARY: process.execPath,
  };
  const args = ['node_modules/prisma/build/index.js', 'generate', '--no-hints', '--schema', schema];
  execFileSync(process.execPath, args, { cwd: folder, env, stdio: 'pipe' });
  buildSync({
    entryPoints: [join(output, 'client/client.ts')],
    outfile: join(output, 'index.js'),
    ...{ bundle: true, packages: 'external', format: 'esm', platform: 'node' },
  });
}
