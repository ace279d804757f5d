import { cpSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { run } from './commands.js';

/** The releases that this code must be able to share a fleet with. */
export const RELEASES = ['222df3f', '5bc15fb'];

const PROGRAMS = join('build', 'programs');

/** Builds a release from the history, once. It uses the dependencies of this checkout. */
function buildRelease(release: string) {
  const folder = join('build', 'release', release);
  if (existsSync(folder)) return folder;
  const draft = `${folder}.draft`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  const files = ['lib', 'package.json', 'tsconfig.json', 'tsconfig.build.json'];
  run('.', 'git', 'archive', '--output', join(draft, 'source.tar'), release, ...files);
  run(draft, 'tar', '-xf', 'source.tar');
  const compiler = resolve('node_modules/typescript/bin/tsc');
  run(draft, process.execPath, compiler, '-p', 'tsconfig.build.json', '--noCheck');
  renameSync(draft, folder);
  return folder;
}

/** A copy of a built program inside a release's package, where `nestjs-dtokit` means that release. */
export function onRelease(release: string, program: string) {
  const copies = join(buildRelease(release), 'programs');
  cpSync(PROGRAMS, copies, { recursive: true });
  return join(copies, relative(PROGRAMS, program));
}
