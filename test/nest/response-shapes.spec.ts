import { describe, expect, test } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  DtoResponse,
  Field,
  LoadSignal,
  PageOf,
  PartialLoad,
  PartialLoader,
  ResumeAfter,
  withTotal,
} from 'nestjs-dtokit';
import { get as httpGet } from 'node:http';
import { Readable } from 'node:stream';
import { from, of } from 'rxjs';
import { envelope, PLATFORMS, startApp } from '../harness/app.js';
import { FLEET_VIEWS, Ship, ship } from '../harness/fleet-model.js';
import { eventually, gate, range } from '../harness/kit.js';

const TOTAL = 'x-partial-loader-total';
const ships = range(3).map((id) => ship(id));

class Note {
  @Field(String, { optional: true }) text: string;
}

describe.each(PLATFORMS)('@DtoResponse() in place of @PartialLoad(), on %s', (platform) => {
  function serve(view, handler, more = {}) {
    @Controller()
    class Ships {
      @Get() @DtoResponse(view) list(@ResumeAfter() after, @LoadSignal() signal) {
        return handler(after, signal);
      }
    }
    return startApp(platform, { controllers: [Ships], views: [...FLEET_VIEWS, Note], ...more });
  }

  test('@ResumeAfter() is undefined, and @LoadSignal() fires only on a disconnect', async () => {
    const calls = [];
    const never = gate();
    const { get, url } = await serve([Ship], (after, signal) =>
      calls.push({ after, signal }) === 1 ? ships : never.opened,
    );
    await get('/').expect(200, ships);
    const leaving = httpGet(url).on('error', () => {});
    await eventually(() => expect(calls).toHaveLength(2));
    leaving.destroy();
    await eventually(() => expect(calls[1].signal.aborted).toBe(true));
    expect([calls[0].after, calls[0].signal.aborted]).toEqual([undefined, false]);
  });

  test.each<[string, () => unknown]>([
    ['an array', () => withTotal(ships, 40)],
    ['promises', () => withTotal(Promise.resolve(ships), Promise.resolve('40'))],
    ['a stream', () => withTotal(Readable.from(ships), 40n)],
  ])('withTotal() of %s gives the rows and the header', async (_, handler) => {
    const { get } = await serve([Ship], handler);
    await get('/')
      .expect(200, ships)
      .expect(TOTAL, '40')
      .expect('access-control-expose-headers', 'X-Partial-Loader-Total');
  });

  test("the total has the module's header name, also in an envelope", async () => {
    const { get } = await serve([Ship], () => withTotal(ships, 0), {
      partialLoad: { headerNames: { total: 'X-Total' } },
      configure: (app) => app.useGlobalInterceptors(envelope),
    });
    await get('/').expect(200, { data: ships }).expect('x-total', '0');
  });

  test('a count that fails is logged, and the rows are sent', async () => {
    const { get, logged } = await serve([Ship], () => withTotal(ships, -1));
    expect((await get('/').expect(200, ships)).headers[TOTAL]).toBeUndefined();
    expect(logged).toEqual([expect.stringContaining('The count of Ships.list failed')]);
  });

  test('a loader gives all its chunks', async () => {
    const loader = () => new PartialLoader().setDataProvider(ships).setPaging(2);
    await (await serve([Ship], loader)).get('/').expect(200, ships);
  });

  test.each<[string, any, () => unknown, RegExp]>([
    ['an array', Ship, () => ships, /a list \(an array\).*a single Ship.*\(\[Ship\]\)/],
    ['a set', Ship, () => new Set(ships), /a list \(an iterable.*a single Ship/],
    ['a total', Ship, () => withTotal(ships, 3), /a list \(from withTotal.*a single Ship/],
    ['a list for optional fields', Note, () => ships.values(), /a list .*a single Note/],
    [
      'a total for a page',
      PageOf(Ship),
      () => withTotal(ships, 3),
      /a page.*\.page\(.*total, page/,
    ],
    ['an array for a page', PageOf(Ship), () => ships, /a page.*\.page\(.*\(\[Ship\]\)/],
    ['an object', [Ship], () => ships[0], /a single object.*a list of Ship/],
    ['text', [Ship], () => 'none', /"none".*a list of Ship/],
    ['an Observable of rows', [Ship], () => from(ships), /a list of Ship.*Observable.*toArray/],
  ])('%s in the wrong place gets an error with both shapes', async (_, view, handler, message) => {
    const { get, logged } = await serve(view, handler);
    await get('/').expect(500);
    expect(logged.join()).toMatch(new RegExp(`Ships.list returned .*${message.source}`));
  });

  test('a list of promises is an error, and not a list of empty objects', async () => {
    const items = () => ['a', 'b'].map(async (text) => ({ text }));
    @Controller()
    class Notes {
      @Get('all') @DtoResponse([Note]) all() {
        return items();
      }
      @Get('page') @DtoResponse(PageOf(Note)) page() {
        return { items: items(), total: 2, page: 1, limit: 2 };
      }
      @Get('load') @PartialLoad(Note) load() {
        return items();
      }
    }
    const { get, logged } = await startApp(platform, { controllers: [Notes], views: [Note] });
    for (const path of ['/all', '/page', '/load']) {
      await get(path).expect(500);
      expect(logged.splice(0).join()).toMatch(/Promise\.all.*a promise/);
    }
  });

  test('a stream in the wrong place is closed', async () => {
    const stream = Readable.from(ships);
    await (await serve(Ship, () => stream)).get('/').expect(500);
    expect(stream.destroyed).toBe(true);
  });

  test('an Observable of a list, and an object that is iterable too, are written', async () => {
    await (await serve([Ship], () => of(ships))).get('/').expect(200, ships);
    const iterable = { ...ships[1], [Symbol.iterator]: () => ships.values() };
    await (await serve(Ship, () => iterable)).get('/').expect(200, ships[1]);
  });
});
