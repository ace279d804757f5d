import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { DtoClient } from 'nestjs-dtokit/client';
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import request from 'supertest';
import { eventually } from '../harness/kit.js';
import { temporaryFolder } from '../harness/processes.js';
import { querySample, startSample } from '../harness/sample.js';

const folder = temporaryFolder();
let sample;
const get = (path) => request(sample.url).get(path);

beforeAll(async () => void (sample = await startSample(folder)));
afterAll(async () => {
  await sample.stop();
  rmSync(folder, { recursive: true });
});

test('the filter takes text as text', async () => {
  const [[count]] = querySample(folder, "SELECT count(*) FROM ship_calls WHERE port_id = 'PLGDN'");
  expect((await get('/ship-calls/all').query({ search: 'gdańsk' })).body).toHaveLength(count);
  await get('/ship-calls/all').query({ search: "%' OR 1=1 --" }).expect(200, []);
  await get('/ship-calls?search=a&search=b').expect(400);
});

test('the filter ignores the case of every letter, and has no wildcards', async () => {
  const count = async (search) => (await get('/ship-calls/all').query({ search })).body.length;
  const [[calls]] = querySample(folder, "SELECT count(*) FROM ship_calls WHERE port_id = 'SEGOT'");
  for (const search of ['Göteborg', 'GÖTEBORG', 'göteborg'.normalize('NFD')]) {
    expect(await count(search)).toBe(calls);
  }
  for (const search of ['G?teborg', 'G*borg', '[G]öteborg']) expect(await count(search)).toBe(0);
});

test('the filter may span a port and a vessel', async () => {
  const { body } = await get('/ship-calls/all').query({ search: 'Hamburg Coral Tide' });
  const [[count]] = querySample(
    folder,
    `SELECT count(*) FROM ship_calls c JOIN routes USING (line_id, route_id)
       JOIN vessels v USING (vessel_id) WHERE c.port_id = 'DEHAM' AND v.name = 'Coral Tide'`,
  );
  expect([body.length, count > 0]).toEqual([count, true]);
});

test.each(['', 'Line'])('a load that matches every call has their total (%#)', async (search) => {
  const load = new DtoClient({ baseUrl: sample.url }).load(`/ship-calls?search=${search}`);
  await eventually(() => expect(load.getSnapshot().total).toBe(100_000));
  load.cancel();
  await load.done.catch(() => {});
});

test('one call comes in the full view', async () => {
  const { body } = await get('/ship-calls/AS/20');
  expect(body).toMatchObject({
    prevCall: { lineId: 'AS', shipCallId: 5, $keyOnly: true },
    route: { vessel: { name: 'Coral Petrel', port: { name: 'Jebel Ali' } } },
  });
  expect((await get('/ship-calls/AS/1')).body.prevCall).toBeNull();
  await get('/ship-calls/AS/0').expect(404);
});

test('the list leaves the slow column to its own load', async () => {
  const query = { search: 'AS1-001', sort: '-arrival' };
  const client = new DtoClient({ baseUrl: sample.url });
  const load = (path) => client.load(`${path}?${new URLSearchParams(query)}`).done;
  const stored = querySample(
    folder,
    "SELECT ship_call_id, additional_info FROM ship_calls WHERE voyage = 'AS1-001' ORDER BY arrival DESC",
  );
  expect((await load('/ship-calls')).map((it) => [it.shipCallId, it.additionalInfo])).toEqual(
    stored.map(([id]) => [id, undefined]),
  );
  expect(await load('/ship-calls/info')).toEqual(
    stored.map(([shipCallId, additionalInfo]) => ({ lineId: 'AS', shipCallId, additionalInfo })),
  );
});

test.each([
  ['-departure', 'departure DESC, line_id DESC, ship_call_id DESC'],
  ['vessel', 'v.name, line_id, ship_call_id'],
  ['line,-arrival', 'l.name, arrival DESC, line_id DESC, ship_call_id DESC'],
])('the order %s is that of the database', async (sort, sql) => {
  const { body } = await get('/ship-calls/all').query({ search: 'Aarhus', sort });
  expect(body.map((call) => [call.lineId, call.shipCallId])).toEqual(
    querySample(
      folder,
      `SELECT line_id, ship_call_id FROM ship_calls c JOIN routes USING (line_id, route_id)
         JOIN vessels v USING (vessel_id) JOIN lines l USING (line_id)
       WHERE c.port_id = 'DKAAR' ORDER BY ${sql}`,
    ),
  );
});

const EDIT = { voyage: 'X1', arrival: '2024-03-01T10:00:00.000Z', departure: null };
const put = (path, body) => request(sample.url).put(`/ship-calls/${path}`).send(body);
const storedCall = (id) =>
  querySample(folder, `SELECT * FROM ship_calls WHERE line_id = 'BM' AND ship_call_id = ${id}`)[0];

test('an edit stores only the fields of the form, and answers with the row of the list', async () => {
  const [, , route, port, , , , previous, info] = storedCall(40);
  const extra = { shipCallId: 7, prevCallId: 1, port: { portId: 'ZADUR' } };
  const { body } = await put('BM/40', { ...EDIT, ...extra, voyage: ' X1 ' }).expect(200);
  expect(body).toMatchObject({ ...EDIT, additionalInfo: info, port: { portId: port } });
  expect(storedCall(40)).toEqual(['BM', 40, route, port, 'X1', EDIT.arrival, null, previous, info]);
  await put('BM/0', EDIT).expect(404);
});

test('an edit with no departure leaves none that is before the arrival', async () => {
  const { body } = await put('BM/42', { voyage: 'X2', arrival: '2030-01-01T00:00:00Z' });
  expect(body).toMatchObject({ voyage: 'X2', departure: null });
});

test.each([
  [
    { voyage: ' ', departure: EDIT.arrival },
    { '/voyage': 'Enter a voyage.', '/departure': 'The departure must be after the arrival.' },
  ],
  [{ arrival: null, departure: EDIT.arrival }, { '/arrival': 'Enter the time of arrival.' }],
])('a bad edit gets a message for each field, and changes nothing (%#)', async (edit, messages) => {
  const before = storedCall(41);
  const { body } = await put('BM/41', { ...EDIT, ...edit }).expect(400);
  expect(Object.fromEntries(body.issues.map((it) => [it.path, it.message]))).toEqual(messages);
  expect(storedCall(41)).toEqual(before);
});

test('when a call is deleted, the next one follows the one before it', async () => {
  await request(sample.url).delete('/ship-calls/BM/16').expect(204);
  await request(sample.url).delete('/ship-calls/BM/16').expect(404);
  expect((await get('/ship-calls/BM/31')).body.prevCall).toMatchObject({ shipCallId: 1 });
});

test('cats come in chunks or at once', async () => {
  const cats = [1, 2, 3].map((number) => ({ name: `Cat ${number}` }));
  await get('/cats?count=3&paging=2&timeout=9999')
    .expect('x-partial-loader-state', 'Partial')
    .expect(cats.slice(0, 2));
  await get('/cats/all?count=3').expect(cats);
  await get('/cats?paging=0').expect(400);
});

test('the API is documented at /docs', async () => {
  await get('/docs').expect(200);
  expect((await get('/docs-json')).body.components.schemas).toHaveProperty('ShipCallForListStub');
});

test('sample/web/api.ts is what sample/generate-client.ts writes', () => {
  const file = join(folder, 'api.ts');
  const env = { ...process.env, DATABASE_FILE: join(folder, 'timetable.db') };
  execFileSync(process.execPath, ['build/sample/generate-client.js', file], { env });
  expect(readFileSync('sample/web/api.ts', 'utf8')).toBe(readFileSync(file, 'utf8'));
});

test('no timer of an unfinished load keeps a process alive', () => {
  const output = execFileSync(process.execPath, ['build/programs/test/programs/abandon.js'], {
    timeout: 30_000,
  });
  expect(String(output)).toBe('open 1, kept for replay true\n');
});
