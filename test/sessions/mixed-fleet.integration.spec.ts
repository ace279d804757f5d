import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import {
  completeLoads,
  INSTANCE_PROGRAM,
  outcomeOf,
  startInstance,
  watchLoad,
} from '../harness/fleet.js';
import { eventually, range } from '../harness/kit.js';
import { startRedis } from '../harness/redis-server.js';
import { onRelease, RELEASES } from '../harness/release.js';

const KEY = 'x-partial-loader-session-key';
const TOTAL = 'x-partial-loader-total';
const CHUNK = 'x-partial-loader-chunk';

const programs = { 'this code': INSTANCE_PROGRAM };
const running = [];
let server;

beforeAll(async () => {
  for (const release of RELEASES) programs[release] = onRelease(release, INSTANCE_PROGRAM);
  server = await startRedis();
}, 180_000);
afterEach(() => Promise.all(running.splice(0).map((it) => it.stop('SIGKILL'))));
afterAll(() => server.stop());

async function start(name: string, partialLoad = {}) {
  const instance = await startInstance({
    redisUrl: server.url,
    program: programs[name],
    partialLoad: { timeout: 60_000, ...partialLoad },
  });
  running.push(instance);
  expect(instance.output().includes('/build/release/')).toBe(name !== 'this code');
  return instance;
}

/** Client options that send the first request to `holder`, and every other to `asker`. */
function through(holder, asker) {
  return {
    fetch: (path, init) => fetch((init.headers.has(KEY) ? asker : holder).url + path, init),
  };
}

describe.each(
  RELEASES.flatMap((release) => [
    [release, 'this code'],
    ['this code', release],
  ]),
)('%s holds a load, and %s is asked', (holderName, askerName) => {
  const startPair = (partialLoad?) =>
    Promise.all([start(holderName, partialLoad), start(askerName, partialLoad)]);

  test('chunks, replays, errors and cancels are relayed', async () => {
    const [holder, asker] = await startPair({ paging: 10 });
    for (const route of ['plain', 'resumable']) {
      const path = `/${route}?count=95`;
      const load = watchLoad(through(holder, asker), path);
      await load.done;
      expect([outcomeOf(load)]).toEqual(completeLoads(1, 95));

      const key = (await fetch(holder.url + path)).headers.get(KEY);
      const ask = (headers = {}) =>
        fetch(asker.url + path, { headers: { [KEY]: key, ...headers } });
      const unnumbered = [await (await ask()).text(), await (await ask()).text()];
      expect(unnumbered.map((text) => JSON.parse(text)[0].id)).toEqual([10, 20]);
      expect(await (await ask({ [CHUNK]: '2' })).text()).toBe(unnumbered[1]);
      expect((await ask({ [CHUNK]: '7' })).status).toBe(409);
      expect((await ask({ 'x-partial-loader-cancel': 'true' })).status).toBe(204);
      expect((await ask({ [CHUNK]: '3' })).status).toBe(410);
    }
    expect(await asker.stats()).toMatchObject({ opened: 0, relayed: 24 });
    await eventually(() => expect(holder.openSources()).toBe(0));
  });

  test('the load is taken over, and taken back', async () => {
    const [first, second, third] = await Promise.all(
      [holderName, askerName, holderName].map((name) => start(name, { paging: 10 })),
    );
    let target = first;
    const options = { fetch: (path, init) => fetch(target.url + path, init) };
    let resumedBySecond;
    const load = watchLoad(options, '/resumable?count=200', async ({ ids }) => {
      if (ids.length === 50) {
        target = second;
        await first.stop('SIGKILL');
      }
      if (ids.length === 120) {
        target = third;
        resumedBySecond = (await second.stats()).resumed;
        await second.stop('SIGTERM');
      }
    });
    await load.done;
    expect([outcomeOf(load)]).toEqual(completeLoads(1, 200));
    expect([resumedBySecond, (await third.stats()).resumed]).toEqual([1, 1]);
  });

  test('a client that asks for larger chunks gets every row, as the load moves to and fro', async () => {
    const instances = await Promise.all(
      [holderName, askerName, holderName].map((name) => start(name, { paging: 10, maxPaging: 40 })),
    );
    const path = '/resumable?count=500';
    const first = await fetch(instances[0].url + path);
    const ids = (await first.json()).map((row) => row.id);
    const totals = new Set([first.headers.get(TOTAL)]);
    const ask = (at: number, number: number) =>
      fetch(instances[at].url + path, {
        headers: { [KEY]: first.headers.get(KEY), [CHUNK]: `00${number}` },
      });

    /** Gets a chunk at one instance and its replay at another. Resolves to its number of rows. */
    async function take(number: number, at: number, replayAt: number) {
      const response = await ask(at, number);
      const text = await response.text();
      const replay = await ask(replayAt, number);
      expect([response.status, await replay.text()]).toEqual([200, text]);
      totals.add(response.headers.get(TOTAL)).add(replay.headers.get(TOTAL));
      const rows = JSON.parse(text);
      ids.push(...rows.map((row) => row.id));
      return rows.length;
    }

    const sizes = [await take(1, 1, 2), await take(2, 0, 1)];
    await instances[0].stop('SIGKILL');
    sizes.push(await take(3, 1, 2), await take(4, 2, 1));
    await instances[1].stop('SIGKILL');
    sizes.push(await take(5, 2, 2));

    // A chunk grows only if both the holder and the instance that is asked know how. 222df3f does not.
    if (holderName === '222df3f') expect(sizes).toEqual([10, 10, 40, 10, 10]);
    else if (askerName === '222df3f') expect(sizes).toEqual([10, 40, 10, 10, 40]);
    else expect(sizes).toEqual([40, 40, 40, 40, 40]);
    expect(ids).toEqual(range(ids.length));
    // 222df3f sends no total.
    const hasFirstRelease = [holderName, askerName].includes('222df3f');
    expect(totals).toEqual(new Set(hasFirstRelease ? ['500', null] : ['500']));
  });

  test('24 loads with chunks of 3 MB are relayed at once, and Redis drops no subscriber', async () => {
    const [holder, asker] = await startPair({ paging: 30, maxReplayBytes: 2 ** 28 });
    const path = '/plain?count=60&width=100000';
    const firsts = await Promise.all(range(24).map(() => fetch(holder.url + path)));
    await Promise.all(firsts.map((response) => response.arrayBuffer()));
    const droppedBefore = server.droppedClients();
    const seconds = await Promise.all(
      firsts.map(async ({ headers }) => {
        const followUp = { [KEY]: headers.get(KEY), [CHUNK]: '1' };
        const response = await fetch(asker.url + path, { headers: followUp });
        return [response.status, (await response.json()).length];
      }),
    );
    expect(seconds).toEqual(range(24).map(() => [200, 30]));
    expect(server.droppedClients()).toBe(droppedBefore);
  });

  test('a resumable load of 40 kB rows, 1,000 to a page, is served', async () => {
    const [holder, asker] = await startPair();
    const load = watchLoad(through(holder, asker), '/resumable?count=2001&width=40000');
    await load.done;
    expect([outcomeOf(load)]).toEqual(completeLoads(1, 2001));
  });
});
