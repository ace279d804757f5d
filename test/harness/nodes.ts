import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { run } from './commands.js';

export const CURRENT_NODE = 26;
export const OLDEST_NODE = 20;

/** The program of a major version of Node: the running one, or one from npm, kept in build/. */
export function nodeOf(major: number) {
  if (process.version.startsWith(`v${major}.`)) return process.execPath;
  const isAppleSilicon = process.platform === 'darwin' && process.arch === 'arm64';
  const name = `node-${isAppleSilicon ? 'bin-' : ''}${process.platform}-${process.arch}`;
  const folder = resolve(`build/node-${major}`);
  const program = resolve(folder, 'node_modules', name, 'bin/node');
  if (!existsSync(program)) {
    // Two of Jest's workers may get here at once, so each installs in a folder of its own.
    const draft = `${folder}.${process.pid}`;
    mkdirSync(draft, { recursive: true });
    run(draft, 'npm', 'install', '--prefix', '.', `${name}@${major}`);
    if (existsSync(program)) rmSync(draft, { recursive: true });
    else renameSync(draft, folder);
  }
  return program;
}
