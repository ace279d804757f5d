import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { launchChromium } from '../harness/chromium.js';
import { run } from '../harness/commands.js';
import { freePort, temporaryFolder } from '../harness/processes.js';
import { querySample, startSample } from '../harness/sample.js';

jest.setTimeout(300_000);

const root = temporaryFolder();
const folder = join(root, 'page');
const tool = (path, ...args) =>
  run(folder, process.execPath, resolve('node_modules', path), ...args);
const write = (name, text) => writeFileSync(join(folder, name), text);
const POLICY =
  "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";

const PAGE = `
import { createClient } from './api.js';

const api = createClient();
const list = api.createList('ShipCallForList');
const query = { search: 'Göteborg' };
await api.shipCalls.list({ query, into: list }).done;
const { rows } = list.getSnapshot();
const call = await api.shipCalls.details({ params: { lineId: 'AS', shipCallId: 20 } });
document.body.textContent = JSON.stringify({
  rows: rows.length,
  ports: new Set(rows.map((row) => row.port)).size,
  year: rows[0]?.arrival.getUTCFullYear(),
  vessel: call.route.vessel.name,
});
`;

/** Vite's defaults, and a list of the modules that end up in the bundle. */
const VITE_CONFIG = `
import { writeFileSync } from 'node:fs';
const generateBundle = (_, files) =>
  writeFileSync('modules.txt', Object.values(files).flatMap((file) => file.moduleIds ?? []).join('\\n'));
export default { plugins: [{ name: 'modules', generateBundle }] };
`;

const compilerOptions = {
  target: 'ES2022',
  lib: ['ES2022', 'DOM'],
  module: 'ESNext',
  moduleResolution: 'bundler',
  types: [],
  noEmit: true,
  strict: true,
  experimentalDecorators: false,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
  exactOptionalPropertyTypes: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
};

let sample;

beforeAll(async () => {
  run('.', 'npm', 'run', 'build:sample');
  sample = await startSample(root);
  // The packed files alone, with none of the package's peers beside them.
  const installed = join(folder, 'node_modules/nestjs-dtokit');
  mkdirSync(installed, { recursive: true });
  run('.', 'npm', 'pack', '--ignore-scripts', '--pack-destination', root);
  const tarball = readdirSync(root).find((name) => name.endsWith('.tgz'));
  run(installed, 'tar', '-xzf', join(root, tarball), '--strip-components=1');
  run(root, process.execPath, resolve('build/sample/generate-client.js'), join(folder, 'api.ts'));

  write('page.ts', PAGE);
  write('package.json', '{ "type": "module" }');
  write('tsconfig.json', JSON.stringify({ compilerOptions }));
  write('vite.config.js', VITE_CONFIG);
  write('index.html', '<meta charset="utf-8"><script type="module" src="./page.ts"></script>');
  tool('vite/bin/vite.js', 'build');
});

afterAll(async () => {
  await sample?.stop();
  rmSync(root, { recursive: true });
});

test('the front end compiles, and a wrong parameter or field does not', () => {
  tool('typescript/bin/tsc');
  write(
    'wrong.ts',
    PAGE.replace('shipCallId: 20', "shipCallId: '20'").replace('row.port', 'row.harbour'),
  );
  expect(() => tool('typescript/bin/tsc')).toThrow(
    /not assignable to type 'number'[^]*'harbour' does not exist/,
  );
});

test('the bundle is one file under 25 kB, with nothing but the page and this package', () => {
  const files = readdirSync(join(folder, 'dist/assets'));
  expect(files).toHaveLength(1);
  const script = readFileSync(join(folder, 'dist/assets', files[0]));
  expect(gzipSync(script).length).toBeLessThan(25_000);
  expect(String(script)).not.toMatch(/class-transformer|reflect-metadata|@nestjs/);
  const modules = readFileSync(join(folder, 'modules.txt'), 'utf8');
  expect([...new Set(modules.match(/(?<=node_modules\/)[^/]+/g))]).toEqual(['nestjs-dtokit']);
});

test('it loads the sample in Chromium under a strict Content Security Policy', async () => {
  const server = createServer((req, res) => {
    if (req.url === '/' || req.url.startsWith('/assets/')) {
      const [file, type] =
        req.url === '/' ? ['index.html', 'text/html'] : [req.url, 'text/javascript'];
      res.writeHead(200, { 'content-type': type, 'content-security-policy': POLICY });
      res.end(readFileSync(join(folder, 'dist', file)));
      return;
    }
    const { method, headers } = req;
    const forward = (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers));
    req.pipe(request(sample.url + req.url, { method, headers }, forward));
  });
  const port = await freePort();
  server.listen(port, '127.0.0.1');
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    const problems = [];
    page.on('pageerror', (error) => problems.push(error.message));
    await page.exposeFunction('report', (problem) => problems.push(problem));
    await page.addInitScript(
      "addEventListener('securitypolicyviolation', (it) => report(it.violatedDirective))",
    );
    await page.goto(`http://127.0.0.1:${port}/`);
    const result = await page.locator('body', { hasText: 'vessel' }).textContent();
    const [[rows]] = querySample(root, "SELECT count(*) FROM ship_calls WHERE port_id = 'SEGOT'");
    expect(JSON.parse(result)).toEqual({ rows, ports: 1, year: 2024, vessel: 'Coral Petrel' });
    expect(problems).toEqual([]);
  } finally {
    await browser.close();
    server.closeAllConnections();
    server.close();
  }
});
