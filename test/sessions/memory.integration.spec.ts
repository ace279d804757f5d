import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { once } from 'node:events';
import { get } from 'node:http';
import { writeChunkAsk } from '../../lib/protocol/chunk-ask.js';
import { CHUNK, KEY, STATE } from '../harness/app.js';
import { range } from '../harness/kit.js';
import { startProgram } from '../harness/processes.js';

let server;

beforeEach(async () => {
  server = await startProgram([
    '--max-old-space-size=256',
    'build/programs/test/programs/large-rows.js',
  ]);
});
afterEach(() => server.stop('SIGKILL'));

/** The ids of a load's rows, or the code that it was refused with. Nothing is tried again. */
async function load(path, maxChunks = Infinity) {
  const ids = [];
  const headers = {};
  for (let number = 0; number < maxChunks; number++) {
    headers[CHUNK] = writeChunkAsk(number, Infinity);
    const [response] = await once(get(server.url + path, { headers, agent: false }), 'response');
    const body = Buffer.concat(await response.toArray()).toString('latin1');
    if (response.statusCode !== 200) {
      return `${response.statusCode} ${JSON.parse(body).code} for chunk ${number}`;
    }
    ids.push(...JSON.parse(body).map((row) => row.id));
    if (response.headers[STATE] === 'Full') {
      break;
    }
    headers[KEY] = response.headers[KEY];
  }
  return ids;
}

const REFUSED = '503 SERVER_BUSY for chunk 0';
const stats = async () => (await fetch(`${server.url}/stats`)).json();

test('with a 256 MB heap, one load of 1,000 rows of 300 kB is served', async () => {
  expect(await load('/plain?count=1000')).toEqual(range(1000));
});

test.each([
  ['/plain?count=5', 5],
  ['/copied?count=3', 3],
  ['/plain?count=103&small=100', 103],
])('200 loads of %s at once are each served or refused', async (path, count) => {
  const results = await Promise.all(range(200).map(() => load(path)));
  const served = results.filter((it) => it !== REFUSED);
  expect(served).toEqual(served.map(() => range(count)));
  expect(served.length).toBeGreaterThan(0);
  expect(await stats()).toMatchObject({ open: 0, bufferedBytes: 0, refused: 200 - served.length });
});

test('loads that are left open fill the budget, and later ones are refused', async () => {
  const leave = () => Promise.all(range(200).map(() => load('/plain?count=9999', 1)));
  // A whole wave may be let in before any of its chunks is counted, so it can take a third one.
  const results = [await leave(), await leave(), await leave()];
  expect(results.flat()).toContain(REFUSED);
  expect((await stats()).open).toBeGreaterThan(50);
});
