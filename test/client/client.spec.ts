import { expect, jest, test } from '@jest/globals';
import { Body, Controller, Get, HttpCode, HttpException, Post, Query } from '@nestjs/common';
import { DtoBody, DtoResponse, PartialLoad } from 'nestjs-dtokit';
import { DtoClient, DtoHttpError } from 'nestjs-dtokit/client';
import { reactive, watchSyncEffect } from 'vue';
import { CHUNK, envelope, fakeTimeouts, FENCE, KEY, startApp } from '../harness/app.js';
import { serving, trackedSources } from '../harness/controllers.js';
import { FLEET_VIEWS, idsOf, Ship, ship, ShipNote } from '../harness/fleet-model.js';
import { collect, eventually, gate, kitOf, range } from '../harness/kit.js';

const { converter } = kitOf(FLEET_VIEWS);

@Controller()
class Ships {
  @Get('ships') @PartialLoad(Ship) ships(
    @Query('ids') ids: string,
    @Query('port') name = 'Aarhus',
  ) {
    return ids.split(',').map((id) => ship(Number(id), { port: { code: 'A', name } }));
  }
  @Get('notes') @PartialLoad(ShipNote) notes(@Query('count') count: string) {
    return range(Number(count)).map((id) => ({ id, note: `note ${id}` }));
  }
  @Post('search') @PartialLoad() search(@Body() body) {
    return range(body.count);
  }
  @Get('one') @DtoResponse(Ship) one() {
    return ship(1, { name: 'Fresh' });
  }
  @Post('echo') @DtoResponse(Ship) echo(@DtoBody(Ship) body: Ship) {
    return body;
  }
  @Post('nothing') @HttpCode(204) nothing() {}
}

async function start(setup: any = { controllers: [Ships] }, options = {}) {
  const started = await startApp('express', setup);
  return {
    ...started,
    client: new DtoClient({ baseUrl: started.url, converter, retryDelay: 0, ...options }),
  };
}

test('chunks gives objects with one identity over the whole load', async () => {
  const chunks = await collect((await start()).client.chunks('/ships?ids=1,2,3', Ship));
  expect(chunks.map(idsOf)).toEqual([[1, 2], [3]]);
  expect([chunks[0][0].constructor, chunks[1][0].port === chunks[0][0].port]).toEqual([Ship, true]);
});

test('asks for the next chunk before the present one is handed over, always by number', async () => {
  const asked = [];
  const spy = (url, init) => (asked.push(init.headers.get(CHUNK)), fetch(url, init));
  const { client } = await start(undefined, { fetch: spy });
  const seen = [];
  for await (const _ of client.chunks('/ships?ids=1,2,3,4,5', Ship)) seen.push([...asked]);
  expect(seen).toEqual([
    ['0', '1'],
    ['0', '1', '2'],
    ['0', '1', '2'],
  ]);
});

test('break, abort and cancel each free the load on the server', async () => {
  const { sources, open } = trackedSources(() => range(1000));
  const { client, sessions } = await start(serving(open));
  for await (const _ of client.chunks('/items')) break;
  const controller = new AbortController();
  const aborted = client.load('/items', undefined, {
    signal: controller.signal,
    onChunk: () => controller.abort('why'),
  });
  await expect(aborted.done).rejects.toBe('why');
  const target = [];
  const canceled = client.load('/items', undefined, { target, onChunk: () => canceled.cancel() });
  await expect(canceled.done).rejects.toMatchObject({ name: 'AbortError' });
  expect([canceled.getSnapshot(), target]).toEqual([{ state: 'Canceled', count: 2 }, [0, 1]]);
  await eventually(() =>
    expect(sessions.stats()).toMatchObject({ open: 0, closed: { canceled: 3 } }),
  );
  expect(sources.map(({ closes }) => closes)).toEqual([1, 1, 1]);
});

test.each(['headers', 'onChunk'])('cancel does not wait for a stuck %s function', async (name) => {
  const called = gate();
  const stuck = { [name]: () => (called.open(), new Promise(() => {})) };
  const { client } = await start(undefined, name === 'headers' ? stuck : {});
  const load = client.load('/ships?ids=1,2,3', Ship, name === 'onChunk' ? stuck : {});
  await called.opened;
  load.cancel();
  await expect(load.done).rejects.toMatchObject({ name: 'AbortError' });
  expect(load.getSnapshot().state).toBe('Canceled');
});

test.each(['headers', 'onChunk'])('a load fails with what its %s function throws', async (name) => {
  const error = new Error('No.');
  const failing = { [name]: () => Promise.reject(error) };
  const { client } = await start(undefined, name === 'headers' ? failing : {});
  const load = client.load('/ships?ids=1,2,3', Ship, name === 'onChunk' ? failing : {});
  await expect(load.done).rejects.toBe(error);
});

test('reports progress in snapshots', async () => {
  const { subscribe, getSnapshot, done } = (await start()).client.load('/ships?ids=1,2,3', Ship);
  const snapshots = [getSnapshot()];
  subscribe(() => snapshots.push(getSnapshot()));
  await done;
  expect(snapshots.map(({ state, count }) => `${state} ${count}`)).toEqual([
    'Started 0',
    'Partial 2',
    'Partial 3',
    'Full 3',
  ]);
  expect(getSnapshot()).toBe(snapshots.at(-1));
});

test('rewrite reuses rows, never shows one twice, and trims at the end', async () => {
  const { client } = await start();
  const target = await client.load('/ships?ids=1,2,3,4,5', Ship).done;
  const [before, during] = [[...target], []];
  await client.load('/ships?ids=5,4,1', Ship, {
    target,
    mode: 'rewrite',
    onChunk: () => during.push(idsOf(target)),
  }).done;
  expect(during).toEqual([
    [5, 4, 3, 2, 1],
    [5, 4, 1, 2, 3],
  ]);
  expect(target.map((row) => before.indexOf(row))).toEqual([4, 3, 0]);
});

test('a new rewrite cancels the one still running on that list', async () => {
  const { client } = await start();
  const [first, second] = ['1,2,3', '7'].map(
    (
      (target) => (ids) =>
        client.load(`/ships?ids=${ids}`, Ship, { target, mode: 'rewrite' })
    )([]),
  );
  expect([idsOf(await second.done), first.getSnapshot().state]).toEqual([[7], 'Canceled']);
});

test.each(['after', 'beside', 'before'])('an update %s its rows reaches them', async (order) => {
  const { client } = await start();
  const target = [];
  const rows = () => client.load('/ships?ids=4,3,2,1,0', Ship, { target, mode: 'rewrite' }).done;
  const notes = () => client.load('/notes?count=6', ShipNote, { target, mode: 'update' }).done;
  if (order === 'beside') await Promise.all([rows(), notes()]);
  else for (const load of order === 'after' ? [rows, notes] : [notes, rows]) await load();
  expect(target.map(({ name, note }) => `${name}, ${note}`)).toEqual(
    [4, 3, 2, 1, 0].map((id) => `Ship ${id}, note ${id}`),
  );
});

test('100,000 updates in 1,000 chunks read each row a bounded number of times', async () => {
  const { client } = await start({ controllers: [Ships], partialLoad: { paging: 100 } });
  const rows = converter.deserialize(
    [Ship],
    range(100_000).map((id) => ship(id)),
  );
  let reads = 0;
  const target = new Proxy(rows, { get: (list, name) => (reads++, list[name]) });
  await client.load('/notes?count=100000', ShipNote, { target, mode: 'update' }).done;
  expect([rows.every((row) => row.note === `note ${row.id}`), reads < 10 * rows.length]).toEqual([
    true,
    true,
  ]);
});

test('a Vue reactive list sees new rows, updates, and changes to shared entities', async () => {
  const { client } = await start();
  const target = reactive([]);
  let shown;
  watchSyncEffect(() => (shown = target.map((row) => `${row.id} ${row.port.name} ${row.note}`)));
  await Promise.all([
    client.load('/ships?ids=2,1,0', Ship, { target }).done,
    client.load('/notes?count=3', ShipNote, { target, mode: 'update' }).done,
  ]);
  expect(shown).toEqual(['2 Aarhus note 2', '1 Aarhus note 1', '0 Aarhus note 0']);
  await client.load('/ships?ids=2,1,0&port=Busan', Ship, { target, mode: 'rewrite' }).done;
  expect(shown[2]).toBe('0 Busan note 0');
});

test('a load that fails rejects with the cause, and keeps its rows', async () => {
  async function* failing() {
    yield* range(3);
    throw new HttpException('Out of tea', 418);
  }
  const { client } = await start(serving(failing));
  const target = [];
  const load = client.load('/items', undefined, { target });
  const error = await load.done.catch((it) => it);
  expect(error).toBeInstanceOf(DtoHttpError);
  expect([error.status, error.message, target]).toEqual([
    418,
    'The server answered 418: Out of tea',
    [0, 1, 2],
  ]);
  expect(load.getSnapshot()).toEqual({ state: 'Faulted', count: 3, error });
});

test('data that does not fit the view fails the load and cancels it', async () => {
  const { client, sessions } = await start(serving(() => range(99)));
  await expect(client.load('/items', Ship).done).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  await eventually(() => expect(sessions.stats().closed.canceled).toBe(1));
});

test('a response without the headers is an error, not a short list', async () => {
  const { client } = await start({
    controllers: [Ships],
    partialLoad: { headerNames: { sessionKey: 'Other' } },
  });
  await expect(client.load('/ships?ids=1,2,3', Ship).done).rejects.toMatchObject({
    code: 'PROTOCOL_ERROR',
  });
});

test.each([429, 502, 503, 504])(
  'retries %i with fresh headers, and honours Retry-After',
  async (status) => {
    const tokens = [];
    const refuseOnce = (request, response, next) =>
      tokens.push(request.headers.token) > 1
        ? next()
        : response.status(status).set('Retry-After', '30').end();
    let issued = 0;
    const { client } = await start(
      { ...serving(() => [1]), configure: (app) => app.use(refuseOnce) },
      { headers: async () => ({ token: `t${issued++}` }) },
    );
    fakeTimeouts();
    const timers = jest.spyOn(globalThis, 'setTimeout');
    const { done } = client.load('/items');
    await eventually(() => expect(timers).toHaveBeenCalledWith(expect.anything(), 30_000));
    timers.mockRestore();
    jest.advanceTimersByTime(30_000);
    expect([await done, tokens]).toEqual([[1], ['t0', 't1']]);
  },
);

test('gives up after its retries, and never repeats a POST that may have been done', async () => {
  const methods = [];
  const hangUp = (request) => (methods.push(request.method), request.socket.destroy());
  const { client } = await start({ configure: (app) => app.use(hangUp) }, { retries: 2 });
  await expect(client.get('/one')).rejects.toMatchObject({ code: 'NETWORK_ERROR' });
  await expect(client.send('/echo', Ship, ship(1) as any)).rejects.toMatchObject({
    code: 'NETWORK_ERROR',
  });
  expect(methods).toEqual(['GET', 'GET', 'GET', 'POST']);
});

test('a silent server counts as a failed attempt', async () => {
  const arrived = gate();
  const { client } = await start({ configure: (app) => app.use(arrived.open) }, { retries: 0 });
  fakeTimeouts();
  const { done } = client.load('/items');
  await arrived.opened;
  jest.advanceTimersByTime(60_000);
  await expect(done).rejects.toThrow('no answer in 60000 ms');
});

test('get and send serve ordinary routes, and a load may POST, inside an envelope too', async () => {
  for (const wrapped of [false, true]) {
    const configure = (app) => wrapped && app.useGlobalInterceptors(envelope);
    const { client } = await start(
      { controllers: [Ships], configure },
      wrapped ? { unwrap: (body) => body.data } : {},
    );
    const [target] = await client.load('/ships?ids=1,2,3', Ship).done;
    expect(await client.get('/one', Ship, { target })).toBe(target);
    expect(await client.send('/echo', Ship, target, { response: Ship })).toMatchObject({
      name: 'Fresh',
      port: { code: 'A' },
    });
    expect(await client.send('/nothing', undefined, {})).toBeUndefined();
    expect(await client.load('/search', undefined, { body: { count: 5 } }).done).toEqual(range(5));
    await expect(client.send('/echo', undefined, { id: 1 })).rejects.toMatchObject({
      status: 400,
      issues: [{ path: '/name', message: 'name is required' }],
    });
  }
});

test('an early update does not outlive the row that it reached', async () => {
  const { client } = await start();
  const target = [];
  await client.load('/notes?count=1', ShipNote, { target, mode: 'update' }).done;
  expect((await client.load('/ships?ids=0', Ship, { target }).done).pop()).toMatchObject({
    note: 'note 0',
  });
  expect((await client.load('/ships?ids=0', Ship, { target }).done).pop()).not.toHaveProperty(
    'note',
  );
});

test('a streamed chunk that another instance has cut anew is an error, not a repeat', async () => {
  const answers = [
    ['0', '[\n1,2\n'],
    ['1', '[\n1\n]'],
  ];
  const answer = (_, response) => {
    const [fence, body] = answers.shift() ?? [];
    response.set({ [CHUNK]: '0', [KEY]: 'key', [FENCE]: fence }).end(body);
  };
  const { client } = await start({ configure: (app) => app.use(answer) });
  await expect(client.load('/items').done).rejects.toThrow('cut this chunk anew');
});
