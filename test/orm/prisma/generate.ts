import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Setup } from '../differential/subject.js';

const PROVIDERS = { postgres: 'postgresql', mariadb: 'mysql', sqlite: 'sqlite' };

const MYSQL_TYPES = { Real: 'Float', Timestamptz: 'DateTime', ByteA: 'Binary(16)' };

function modelsOf({ database }: Setup) {
  const models = readFileSync('test/orm/prisma/schema.prisma', 'utf8');
  if (database === 'postgres') return models;
  if (database === 'sqlite') return models.replace(/@db\..*/g, '');
  return models.replace(/(?<=@db\.)\w+/g, (type) => MYSQL_TYPES[type] ?? type);
}

/** The npm package has Prisma 6's Rust engine as WebAssembly, for Cloudflare Workers. */
const RUST = 'pg-rust-engine';

export function headerOf({ database, version, driver }: Partial<Setup>) {
  const isSix = version === 'prisma-6';
  const engine = driver === RUST ? 'runtime = "workerd"' : 'engineType = "client"';
  return `generator client {
      provider = "prisma-client"
      output = "client"
      moduleFormat = "esm"
      importFileExtension = "js"
      ${isSix ? engine : ''}
      ${database === 'postgres' ? 'previewFeatures = ["fullTextSearchPostgres"]' : ''}
    }
    datasource db {
      provider = "${PROVIDERS[database]}"
      ${isSix ? 'url = env("DATABASE_URL")' : ''}
    }
    `;
}

/** The generated code imports the Rust engine in a way that only Cloudflare's bundler knows. */
function loadWebAssemblyInNode(folder: string) {
  const file = join(folder, 'class.ts');
  const engine = JSON.stringify(join(folder, 'query_engine_bg.wasm'));
  const module = `{ default: new WebAssembly.Module((await import('node:fs')).readFileSync(${engine})) }`;
  const code = readFileSync(file, 'utf8');
  writeFileSync(file, code.replace('await import("./query_engine_bg.wasm?module")', module));
}

/**
 * Writes a client to `output`: TypeScript in client/ for its types, and client.js to run.
 * @param folder The package that has Prisma.
 */
export function generate(schemaText: string, output: string, folder: string) {
  mkdirSync(output, { recursive: true });
  const schema = join(output, 'schema.prisma');
  writeFileSync(schema, schemaText);
  const env = {
    ...process.env,
    CHECKPOINT_DISABLE: '1',
    // Generating does not use these engines. With a path for each, Prisma does not download them.
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    PRISMA_QUERY_ENGINE_LIBRARY: schema,
  };
  const args = ['node_modules/prisma/build/index.js', 'generate', '--no-hints', '--schema', schema];
  execFileSync(process.execPath, args, { cwd: folder, env, stdio: 'pipe' });
  loadWebAssemblyInNode(join(output, 'client/internal'));
  buildSync({
    entryPoints: [join(output, 'client/client.ts')],
    outfile: join(output, 'client.js'),
    ...{ bundle: true, packages: 'external', format: 'esm', platform: 'node' },
  });
}

/** Writes the setup's client to build/<database>-<driver> in its version's package. */
export function generateClient(setup: Setup, folder: string) {
  const output = join(folder, 'build', `${setup.database}-${setup.driver}`);
  generate(headerOf(setup) + modelsOf(setup), output, folder);
}
