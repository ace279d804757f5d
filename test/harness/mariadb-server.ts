import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { findOnPath, freePort, startProcess, temporaryFolder } from './processes.js';

/** Debian keeps the server off an ordinary user's PATH. */
const DEBIAN_PROGRAM = '/usr/sbin/mariadbd';

/** Runs SQL on the server of a URL, with MariaDB's own client. */
export function runOnMariaDb(url: string, sql: string) {
  const args = ['--no-defaults', '-h', '127.0.0.1', '-P', new URL(url).port, '-u', 'root', '-N'];
  return execFileSync('mariadb', [...args, '-e', sql], { encoding: 'utf8' });
}

export async function startMariaDb() {
  const program = existsSync(DEBIAN_PROGRAM) ? DEBIAN_PROGRAM : findOnPath('mariadbd');
  if (!program) throw new Error('These tests need MariaDB, and mariadbd is not on PATH.');
  const [folder, port] = [temporaryFolder(), await freePort()];
  const shared = ['--no-defaults', `--datadir=${folder}/data`, '--innodb-log-file-size=16M'];
  if (process.getuid() === 0) shared.push('--user=root');
  const installing = ['--auth-root-authentication-method=normal', '--skip-test-db'];
  execFileSync('mariadb-install-db', [...shared, ...installing], { stdio: 'pipe' });
  const args = [
    ...['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${folder}/socket`],
    ...['--character-set-server=utf8mb4', '--innodb-flush-log-at-trx-commit=0'],
  ];
  const server = await startProcess(program, [...shared, ...args], /ready for connections/);
  return {
    url: `mysql://root@127.0.0.1:${port}/mysql`,
    async stop() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true });
    },
  };
}
