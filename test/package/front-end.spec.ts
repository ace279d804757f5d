import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { run } from '../harness/commands.js';
import { temporaryFolder } from '../harness/processes.js';

jest.setTimeout(300_000);

const root = temporaryFolder();
const folder = join(root, 'front-end');
const tool = (path, ...args) =>
  run(folder, process.execPath, resolve('node_modules', path), ...args);
const write = (name, text) => writeFileSync(join(folder, name), text);

// A value object with @Type() needs both of the peers that npm installs.
const MAIN = `
import 'reflect-metadata';
import { Type } from 'class-transformer';
import * as client from 'nestjs-dtokit/client';
import * as core from 'nestjs-dtokit/core';

class Stay {
  @Type(() => Date) from!: Date;
}
class Ship {
  @core.Key(Number) id!: number;
  @core.Field(Stay) stay!: Stay;
}

const { converter } = core.createDtoKit({ views: [Ship] });
const fetch = async () => Response.json({ id: 1, stay: { from: '2020-06-01T00:00:00.000Z' } });
const ship = await new client.DtoClient({ converter, fetch }).get('/ship', Ship);
console.log(ship.stay.from.getUTCFullYear(), Object.keys({ ...core, ...client }).includes('PageOf'));
`;

const compilerOptions = {
  target: 'ES2022',
  lib: ['ES2022', 'DOM'],
  module: 'ESNext',
  moduleResolution: 'bundler',
  types: [],
  noEmit: true,
  strict: true,
  experimentalDecorators: true,
  // So that a declaration file which imports Nest or RxJS is an error.
  skipLibCheck: false,
};

beforeAll(() => {
  run('.', 'npm', 'pack', '--ignore-scripts', '--pack-destination', root);
  const tarball = join(root, readdirSync(root)[0]);
  mkdirSync(folder);
  write('package.json', '{ "private": true, "type": "module" }');
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', tarball);
  write('main.ts', MAIN);
  write('tsconfig.json', JSON.stringify({ compilerOptions }));
  write('index.html', '<script type="module" src="./main.ts"></script>');
  write('vite.config.js', 'export default { build: { modulePreload: false } };');
});
afterAll(() => rmSync(root, { recursive: true }));

test('a front end installs no Nest and no RxJS, and still gets what value objects need', () => {
  const installed = readdirSync(join(folder, 'node_modules')).filter((name) => name[0] !== '.');
  expect(installed).toEqual(['class-transformer', 'nestjs-dtokit', 'reflect-metadata']);
});

test('the client and the core compile there, with their declarations checked', () => {
  expect(tool('typescript/bin/tsc')).toBe('');
});

test('the client and the core bundle there, and the bundle runs', () => {
  expect(tool('vite/bin/vite.js', 'build')).not.toMatch(/externalized|warn/i);
  const [bundle] = readdirSync(join(folder, 'dist/assets'));
  expect(run(folder, process.execPath, join('dist/assets', bundle))).toBe('2020 true\n');
});
