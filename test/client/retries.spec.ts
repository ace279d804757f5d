import { expect, jest, test } from '@jest/globals';
import * as common from '@nestjs/common';
import * as core from '@nestjs/core';
import { DtoClient } from 'nestjs-dtokit/client';
import { CHUNK, fakeTimeouts, startApp, STATE } from '../harness/app.js';
import { serving } from '../harness/controllers.js';
import { FLEET_VIEWS, Ship } from '../harness/fleet-model.js';
import { eventually, kitOf, range } from '../harness/kit.js';

// The throttler is CommonJS, and Jest cannot require Nest's ES modules. It gets the real ones here.
jest.doMock('@nestjs/common', () => common);
jest.doMock('@nestjs/core', () => core);
const { ThrottlerGuard, ThrottlerModule } = jest.requireActual<any>('@nestjs/throttler');

/** Waits until the client has started a pause of this length, and lets that time pass. */
async function passPause(timers, milliseconds: number) {
  await eventually(() => expect(timers).toHaveBeenCalledWith(expect.anything(), milliseconds));
  timers.mockRestore();
  jest.advanceTimersByTime(milliseconds);
}

test.each(['default', 'burst'])('waits as long as the throttler named %s says', async (name) => {
  const { url } = await startApp('express', {
    ...serving(() => range(5)),
    imports: [ThrottlerModule.forRoot([{ name, limit: 2, ttl: 5_000, blockDuration: 20_000 }])],
    providers: [{ provide: core.APP_GUARD, useClass: ThrottlerGuard }],
  });
  fakeTimeouts();
  const timers = jest.spyOn(globalThis, 'setTimeout');
  const { done } = new DtoClient({ baseUrl: url, retries: 1 }).load('/items');
  await passPause(timers, 20_000);
  expect(await done).toEqual(range(5));
});

function refusingOnce(headers, options = {}) {
  const answers = [new Response('', { status: 429, headers }), new Response('1')];
  return new DtoClient({ fetch: async () => answers.shift(), ...options }).get('/');
}

test.each([
  [{ 'retry-after': '3', 'retry-after-long': '40', 'retry-after-short': '1' }, 40_000],
  [{ 'retry-after': '7, 7' }, 7_000],
  [{ 'retry-after': 'soon', 'retry-after-a': '1.5' }, 1_500],
  [
    { 'retry-after': 'Mon, 01 Jan 2001 00:00:09 GMT', date: 'Mon, 01 Jan 2001 00:00:00 GMT' },
    9_000,
  ],
])('reads %j as %i ms', async (headers, pause) => {
  fakeTimeouts();
  const timers = jest.spyOn(globalThis, 'setTimeout');
  const answer = refusingOnce(headers);
  await passPause(timers, pause);
  expect(await answer).toBe(1);
});

test('does not wait for an hour, unless its timeout is as long', async () => {
  const headers = { 'retry-after': '3600' };
  await expect(refusingOnce(headers)).rejects.toMatchObject({ status: 429 });
  fakeTimeouts();
  const timers = jest.spyOn(globalThis, 'setTimeout');
  const answer = refusingOnce(headers, { timeout: Infinity });
  await passPause(timers, 3_600_000);
  expect(await answer).toBe(1);
});

/** A client that counts its attempts. */
function counting(options = {}) {
  const attempts = jest.fn(fetch);
  return { attempts, client: new DtoClient({ fetch: attempts, retryDelay: 0, ...options }) };
}

test.each([
  ['a relative URL', () => '/items', {}, /baseUrl/],
  ['a URL with no scheme', (url) => url.replace('http://127.0.0.1', 'localhost'), {}, /baseUrl/],
  ['a malformed URL', () => 'http://', {}, /baseUrl/],
  ['a GET with a body', (url) => url, { method: 'GET', body: {} }, /cannot have body/],
  ['a method that is no word', (url) => url, { method: 'GE T' }, /not a valid HTTP method/],
])('%s is an error at once', async (_, urlOf, options, message) => {
  const url = urlOf((await startApp('express', {})).url);
  const { client, attempts } = counting();
  const error = { code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) };
  await expect(client.load(url, undefined, options).done).rejects.toMatchObject(error);
  await expect(client.get(url, undefined, options)).rejects.toMatchObject(error);
  expect(attempts).toHaveBeenCalledTimes(2);
});

test.each([
  ['a redirect loop', (url) => url, /redirect count/],
  ['TLS to a plain port', (url) => url.replace('http', 'https'), /wrong version/],
])('%s is not retried, and its error says why', async (_, urlOf, message) => {
  const configure = (app) => app.use((_, response) => response.redirect('/'));
  const { url } = await startApp('express', { configure });
  const { client, attempts } = counting();
  await expect(client.get(urlOf(url))).rejects.toThrow(message);
  expect(attempts).toHaveBeenCalledTimes(1);
});

test("an application's fetch that takes relative URLs is still retried", async () => {
  const own = jest.fn(async () => new Response('1')).mockRejectedValueOnce(new TypeError('lost'));
  expect(await new DtoClient({ fetch: own, retryDelay: 0 }).get('/one')).toBe(1);
});

test('a snapshot has the last error until a request succeeds or the load ends', async () => {
  const statuses = [503, 502];
  const fetch = async () =>
    new Response('[]', { status: statuses.shift(), headers: { [CHUNK]: '0', [STATE]: 'Full' } });
  const { converter } = kitOf(FLEET_VIEWS);
  const list = new DtoClient({ fetch, converter, retryDelay: 1 }).list(Ship);
  const seen = [];
  list.subscribe(() => seen.push((list.getSnapshot().retrying as any)?.status));
  await list.load('/').done;
  expect(seen).toEqual([undefined, 503, 502, undefined, undefined]);

  statuses.push(503);
  const waiting = new DtoClient({ fetch, retryDelay: 60_000 }).load('/');
  await eventually(() => expect(waiting.getSnapshot().retrying).toMatchObject({ status: 503 }));
  waiting.cancel();
  await waiting.done.catch(() => {});
  expect(waiting.getSnapshot()).toEqual({ state: 'Canceled', count: 0 });
});
