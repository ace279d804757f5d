import { expect, test } from '@jest/globals';
import { DtoClient } from 'nestjs-dtokit/client';
import { IdentityMap } from 'nestjs-dtokit/core';
import { getEventListeners } from 'node:events';
import { gzipSync } from 'node:zlib';
import { listTarget } from '../../lib/client/targets/list-target.js';
import { CANCEL, CHUNK, KEY, startApp, STATE } from '../harness/app.js';
import { FLEET_VIEWS, Ship, ship, ShipNote } from '../harness/fleet-model.js';
import { gate, kitOf, range, kitOf } from '../harness/kit.js';

const STREAMED = { [CHUNK]: '0', [KEY]: 'key' };
const WHOLE = { [CHUNK]: '0', [STATE]: 'Full' };

/** A server whose answer never ends. It repeats `filler`, if there is one. */
async function endless(status: number, headers: object, start: string, filler?: string) {
  const closed = gate();
  function answer(request, response) {
    if (request.headers[CANCEL]) return response.status(204).end();
    response.status(status).set(headers).on('close', closed.open);
    response.write(start);
    if (!filler) return;
    const more = () => response.write(filler.repeat(100_000));
    response.on('drain', more);
    more();
  }
  const { url } = await startApp('express', { configure: (app) => app.use(answer) });
  return { closed: closed.opened, client: new DtoClient({ baseUrl: url, maxResponseBytes: 3e6 }) };
}

test.each([
  ['response', {}, (client) => client.get('/')],
  ['chunk', WHOLE, (client) => client.load('/').done],
  ['line of a stream', STREAMED, (client) => client.load('/').done],
])('an endless %s is refused, and its connection closed', async (_, headers, call) => {
  const { client, closed } = await endless(200, headers, '[\n"', 'x');
  await expect(call(client)).rejects.toThrow('raise maxResponseBytes');
  await closed;
});

test('the limit counts a compressed response at its full size', async () => {
  const answer = (_, response) =>
    response.set('content-encoding', 'gzip').end(gzipSync(`"${'x'.repeat(1e6)}"`));
  const { url } = await startApp('express', { configure: (app) => app.use(answer) });
  const client = new DtoClient({ baseUrl: url, maxResponseBytes: 1e5 });
  await expect(client.get('/')).rejects.toMatchObject({ code: 'PROTOCOL_ERROR' });
});

test('an endless error page is cut, and still gives its status', async () => {
  const { client, closed } = await endless(500, {}, 'Sorry', '.');
  const error: any = await client.get('/').catch((it) => it);
  expect([error.status, error.body.slice(0, 6)]).toEqual([500, 'Sorry.']);
  await closed;
});

test('a response that is no chunk does not keep its connection', async () => {
  const { client, closed } = await endless(200, {}, '[');
  await expect(client.load('/').done).rejects.toMatchObject({ code: 'PROTOCOL_ERROR' });
  await closed;
});

test('leaving a streamed chunk closes its connection', async () => {
  const { client, closed } = await endless(200, STREAMED, '[\n1\n');
  for await (const items of client.chunks('/')) {
    expect(items).toEqual([1]);
    break;
  }
  await closed;
});

test('the timeout also ends a fetch that ignores its signal', async () => {
  const client = new DtoClient({ fetch: () => new Promise(() => {}), timeout: 1, retries: 0 });
  await expect(client.get('/')).rejects.toThrow('no answer in 1 ms');
});

test('calls leave no listener on a signal that outlives them', async () => {
  const { signal } = new AbortController();
  const answers = [200, 404, 204].map(
    (status) => new Response(status === 204 ? null : '[]', { status, headers: WHOLE }),
  );
  const client = new DtoClient({ fetch: async () => answers.shift() });
  await client.load('/', undefined, { signal }).done;
  await expect(client.get('/', undefined, { signal })).rejects.toMatchObject({ status: 404 });
  await client.get('/', undefined, { signal });
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('updates for rows that never come do not pile up without end', async () => {
  const client = new DtoClient({
    converter: kitOf(FLEET_VIEWS).converter,
    fetch: async () => new Response('[{"id":1,"note":""}]', { headers: WHOLE }),
  });
  const target = [];
  // As if earlier loads had left them, which would take seconds.
  for (const earlier of range(1_000_000)) listTarget(target).early.add(earlier);
  const { done } = client.load('/', ShipNote, { target, mode: 'update' });
  await expect(done).rejects.toMatchObject({ code: 'SOURCE_OVERFLOW' });
});

test('clearing the identities in the middle of a stream is an error, not a placeholder', async () => {
  const lines = [
    ship(1, { port: { code: 'A', name: 'Aarhus' } }),
    ship(2, { port: { code: 'A', $keyOnly: true } }),
  ];
  const pieces = [`[\n${JSON.stringify(lines[0])}\n`, `,${JSON.stringify(lines[1])}\n,null\n]`];
  const fetch = async () =>
    new Response((ReadableStream as any).from(pieces.map((it) => Buffer.from(it))), {
      headers: STREAMED,
    });
  const client = new DtoClient({ converter: kitOf(FLEET_VIEWS).converter, fetch });
  async function portNames(clears: boolean) {
    const [names, identities] = [[], new IdentityMap()];
    for await (const ships of client.chunks('/', Ship, { identities })) {
      names.push(...ships.map((it) => it.port.name));
      if (clears) identities.clear();
    }
    return names;
  }
  expect(await portNames(false)).toEqual(['Aarhus', 'Aarhus']);
  await expect(portNames(true)).rejects.toThrow('Do not clear identities');
});
