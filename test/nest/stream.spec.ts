import { describe, expect, test } from '@jest/globals';
import { ForbiddenException } from '@nestjs/common';
import compression from 'compression';
import { DtoClient } from 'nestjs-dtokit/client';
import { CHUNK, envelope, PLATFORMS, startApp, STATE } from '../harness/app.js';
import { serving, trackedSources } from '../harness/controllers.js';
import { startProxy } from '../harness/faulty-proxy.js';
import { Ship, ship } from '../harness/fleet-model.js';
import { collect, gate, range } from '../harness/kit.js';

describe.each(PLATFORMS)('stream mode on %s', (platform) => {
  const streaming = (source, more = {}, paging = 3) =>
    startApp(platform, { ...serving(source, { stream: true, paging }), ...more });

  test('leaves the state out, ends in null, and replays to the byte', async () => {
    const { get } = await streaming(() => range(4));
    const first = await get('/items').expect(200, [0, 1, 2]);
    const last = await get('/items', first, 1).expect(CHUNK, '1').expect(200, [3, null]);
    await get('/items', first, 1).expect(last.text);
    expect([first.headers[STATE], last.headers[STATE]]).toEqual([undefined, undefined]);
  });

  test.each([false, ...(platform === 'express' ? [true] : [])])(
    'hands items over as they arrive (compression: %s)',
    async (compress) => {
      const gates = range(3).map(gate);
      const configure = (app) => compress && app.use(compression({ threshold: 0 }));
      const { url } = await streaming(
        trackedSources(() => gates.map((it) => it.opened)).open,
        { configure },
        100,
      );
      // Each item is released only when the one before it, or the headers, have reached the client.
      const fetchThenOpen = async (...args: [any]) => {
        const response = await fetch(...args);
        gates[0].open('é0');
        return response;
      };
      const seen = [];
      for await (const items of new DtoClient({ baseUrl: url, fetch: fetchThenOpen }).chunks(
        '/items',
      )) {
        gates[seen.push(items)]?.open(`é${seen.length}`);
      }
      expect(seen).toEqual([['é0'], ['é1'], ['é2']]);
    },
  );

  test.each(['cut', 'cut quietly'] as const)(
    'a stream that is %s anywhere gives no gap and no repeat',
    async (fault) => {
      async function* oneByOne() {
        for (const item of range(7))
          yield await new Promise((resolve) => setImmediate(resolve, `é${item}`));
      }
      const { url } = await streaming(oneByOne);
      for (const share of range(20).map((at) => at / 20)) {
        let exchanges = 0;
        const proxy = await startProxy(() => ({
          url,
          share,
          fault: exchanges++ % 2 ? 'none' : fault,
        }));
        const chunks = await collect(
          new DtoClient({ baseUrl: proxy.url, retryDelay: 0 }).chunks('/items'),
        );
        await proxy.stop();
        expect([chunks.flat(), exchanges >= 5]).toEqual([range(7).map((item) => `é${item}`), true]);
      }
    },
  );

  test('a failure comes with its status, after the items before it', async () => {
    async function* failing() {
      yield 1;
      throw new ForbiddenException();
    }
    const { get } = await streaming(failing);
    await get('/items', await get('/items').expect(200, [1]), 1).expect(403);
  });

  test('an envelope around the stream is an error that names the fix', async () => {
    const { get, logged, sessions } = await startApp(platform, {
      ...serving(() => range(9).map((id) => ship(id)), { view: Ship, stream: true }),
      configure: (app) => app.useGlobalInterceptors(envelope),
    });
    const { status, text } = await get('/items');
    expect([status, logged.join() + text, sessions.stats().open]).toEqual([
      500,
      expect.stringContaining('pass a StreamableFile through'),
      0,
    ]);
  });

  test('items may be arrays', async () => {
    const first = gate();
    const { url } = await streaming(trackedSources(() => [first.opened, [2]]).open);
    const fetchThenOpen = (url, init) => fetch(url, init).finally(() => first.open([1]));
    expect(await new DtoClient({ baseUrl: url, fetch: fetchThenOpen }).load('/items').done).toEqual(
      [[1], [2]],
    );
  });
});
