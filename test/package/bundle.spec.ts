import { afterAll, expect, test } from '@jest/globals';
import { rmSync } from 'node:fs';
import { bundleSize, PAGE_EXPORTS } from '../harness/bundle-size.js';
import { temporaryFolder } from '../harness/processes.js';
import { buildPage } from '../harness/vite-bundle.js';

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true }));

test('Vite bundles all of the core and the client with no Node module', () => {
  const page = `import * as core from 'nestjs-dtokit/core'; import * as client from 'nestjs-dtokit/client'; console.log({ ...core, ...client });`;
  expect(buildPage(folder, page)).not.toMatch(/externalized|warn/i);
});

test('what a page uses is at most 35 kB in one file', async () => {
  expect(await bundleSize(PAGE_EXPORTS)).toBeLessThanOrEqual(35_000);
});
