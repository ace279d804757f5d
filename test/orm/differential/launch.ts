import { afterAll, expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import pg from 'pg';
import { run } from '../../harness/commands.js';
import { runOnMariaDb, startMariaDb } from '../../harness/mariadb-server.js';
import { nodeOf } from '../../harness/nodes.js';
import { startPostgres } from '../../harness/postgres-server.js';
import { temporaryFolder } from '../../harness/processes.js';
import type { Setup } from './subject.js';

/** Installs one package of test/orm/versions, unless it is up to date. Returns its folder. */
export function installVersion(version: string) {
  const folder = resolve('test/orm/versions', version);
  const lock = readFileSync(join(folder, 'package-lock.json'), 'utf8');
  const installed = join(folder, 'node_modules/.installed-lock');
  if (!existsSync(installed) || readFileSync(installed, 'utf8') !== lock) {
    run(folder, 'npm', 'ci', '--no-audit', '--no-fund');
    writeFileSync(installed, lock);
  }
  return folder;
}

/** The bundle lies in the version's package, so that its imports find that version of the ORM. */
function bundle({ orm, database, driver }: Setup, folder: string) {
  const outfile = join(folder, 'build', `${database}-${driver}.mjs`);
  const contents = `import { run } from './differential/run.js';
    import * as subject from './${orm}/subject.js';
    await run(subject);`;
  buildSync({
    stdin: { contents, resolveDir: resolve('test/orm') },
    ...{ outfile, bundle: true, packages: 'external', format: 'esm', platform: 'node' },
    ...{ target: 'node20', keepNames: true, sourcemap: 'inline' },
    tsconfigRaw: {
      compilerOptions: {
        ...JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions,
        baseUrl: resolve('.'),
      },
    },
  });
  return outfile;
}

/** Each server is started when it is first needed. `POSTGRES_URL` or `MARIADB_URL` names a running one. */
function databases() {
  const starters = { postgres: startPostgres, mariadb: startMariaDb };
  const servers: Record<string, Promise<{ url: string; stop(): Promise<void> }>> = {};
  const folders = [];

  async function create({ database, inProcess }: Setup) {
    if (inProcess) return join(folders[folders.push(temporaryFolder()) - 1], 'database');
    let server = process.env[`${database.toUpperCase()}_URL`];
    server ??= (await (servers[database] ??= starters[database]())).url;
    const name = `orm_${randomUUID().slice(0, 8)}`;
    if (database === 'mariadb') {
      runOnMariaDb(server, `create database ${name}`);
    } else {
      const client = new pg.Client(server);
      await client.connect();
      await client.query(`create database ${name}`).finally(() => client.end());
    }
    return new URL(name, server).href;
  }

  async function stop() {
    for (const server of Object.values(servers)) await (await server).stop();
    for (const folder of folders) rmSync(folder, { recursive: true });
  }

  return { create, stop };
}

/**
 * Runs the differential test for each setup, in a process of its own.
 * @param prepare Does what the version's package needs after it is installed.
 */
export function differentialTest(
  setups: Setup[],
  prepare = (_setup: Setup, _folder: string) => {},
) {
  const { create, stop } = databases();
  afterAll(stop);

  test.each(setups)(
    '$version on $database with $driver gives what its find gives',
    async (setup) => {
      const folder = installVersion(setup.version);
      prepare(setup, folder);
      const isNewEnough = parseInt(process.versions.node) >= (setup.node ?? 0);
      const node = isNewEnough ? process.execPath : nodeOf(setup.node);
      const flags = ['--enable-source-maps', '--test-reporter=spec', '--test-force-exit'];
      const ORM_SETUP = JSON.stringify({ setup, url: await create(setup) });
      const options = {
        cwd: folder,
        env: { ...process.env, ORM_SETUP, NO_COLOR: '1' },
        maxBuffer: 2 ** 28,
        timeout: 850_000,
      };
      const { error, output } = await new Promise<any>((done) =>
        execFile(node, [...flags, bundle(setup, folder)], options, (error, stdout, stderr) =>
          done({ error, output: stdout + stderr }),
        ),
      );
      const log = join(folder, 'build', `${setup.database}-${setup.driver}.log`);
      writeFileSync(log, output);
      if (error) {
        const failures = output.slice(Math.max(output.indexOf('failing tests:'), 0));
        throw new Error(`${failures.slice(0, 6000)}\n\nThe whole output is in ${log}`);
      }
      expect(output).toMatch(/ pass [1-9]/);
    },
    1_200_000,
  );
}
