import { existsSync, mkdirSync } from 'node:fs';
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
    mkdirSync(folder, { recursive: true });
    run(folder, 'npm', 'install', '--prefix', '.', `${name}@${major}`);
  }
  return program;
}
