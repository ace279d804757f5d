import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Module, Param, Version, VersioningType } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { Decimal } from 'decimal.js';
import {
  chooseView,
  DtoResponse,
  enumOf,
  Field,
  generateClient,
  Key,
  PartialLoad,
} from 'nestjs-dtokit';
import { clientFromDescription } from 'nestjs-dtokit/client';
import { readFileSync } from 'node:fs';
import { PLATFORMS, startApp } from '../harness/app.js';
import { connect, generatedTypeErrors, refusedCalls } from '../harness/generated-client.js';
import { collect } from '../harness/kit.js';
import { EchoController, received, ShipsController, VIEWS } from './fleet-api.js';

const FLEET = { views: VIEWS, controllers: [ShipsController, EchoController] };

const first = async (load) => (await load.done)[0];
const codecs = { Decimal: { decode: (json) => new Decimal(json), encode: String } };

test('gives plain objects with every kind of value, and JSON for leaves with no codec', async () => {
  const { api } = await connect(FLEET);
  const ship = await api.ships.one({ params: { id: 1 } });
  expect(ship).toStrictEqual({
    id: 1,
    name: 'Ship 1',
    shout: 'SHIP 1',
    seen: new Date(5),
    built: '1975-05-11',
    miles: 2n ** 60n,
    price: '19.9',
    colour: '#ff',
    size: 'Large',
    flag: Uint8Array.of(1, 2),
    extra: null,
    tags: new Set(['a']),
    decks: new Map([['top', [1]]]),
    port: { code: 'DK', name: 'Aarhus' },
    sister: { id: 0 },
    media: [
      { kind: 'photo', id: 1, width: 4 },
      { kind: 'video', id: 1, shot: new Date(7) },
    ],
  });
  expect([api.isPlaceholder(ship.sister), api.isPlaceholder(ship.port)]).toEqual([true, false]);
});

test('loads in place, in chunks and into a list, with one object for each entity', async () => {
  const { api } = await connect(FLEET);
  const ships = await api.ships.list().done;
  expect([ships.length, new Set(ships.map((ship) => ship.port)).size]).toEqual([5, 1]);
  expect((await collect(api.ships.list.chunks())).flat()).toEqual(ships);
  expect((await api.ships.media().done).map(({ kind }) => kind)).toEqual(['photo', 'video']);

  const list = api.createList('ShipName');
  await api.ships.list({ into: list }).done;
  const before = list.getSnapshot().rows;
  await api.ships.notes({ into: list, mode: 'update' }).done;
  expect(before).toEqual(ships);
  expect(list.getSnapshot().rows[4]).toEqual({ ...ships[4], note: 'Note 4' });
  expect(list.getSnapshot().rows[4].port).toBe(before[4].port);
});

test('reads each key mode, and whichever view the server chooses', async () => {
  const { api } = await connect(FLEET);
  expect(await api.ships.keys()).toEqual([{ id: 1 }]);
  expect(await api.ships.bare()).toEqual({ name: 'Ship 1', port: { name: 'Aarhus' } });
  expect(await api.ships.mine()).not.toHaveProperty('seen');
  expect((await api.ships.mine({ headers: { 'x-owner': '1' } })).seen).toEqual(new Date(5));
});

test('sends bodies in each mode, through codecs, with nothing outside the view', async () => {
  const { api } = await connect(FLEET, { codecs });
  const ship = await api.ships.one({ params: { id: 1 } });
  expect(ship.price).toBeInstanceOf(Decimal);
  await api.ships.put({ body: ship });
  const put = received.pop();
  expect([put.colour, put.size, String(put.miles), put.shout]).toEqual([
    255,
    1,
    String(2n ** 60n),
    undefined,
  ]);
  await api.ships.create({ body: { name: 'New', port: { code: 'DK' }, secret: 1 } });
  expect(received.pop()).toEqual({ name: 'New', port: { code: 'DK' } });
  const media = [
    { kind: 'photo', width: 9 },
    { kind: 'video', id: 1 },
  ];
  await api.ships.patch({ params: { id: 1 }, body: { seen: null, price: new Decimal(2), media } });
  expect(received.pop()).toEqual({ seen: null, price: new Decimal(2), media });
  await expect(
    api.ships.patch({ params: { id: 1 }, body: { media: [{ kind: 'video', shot: 5 }] } }),
  ).rejects.toMatchObject({
    code: 'INVALID_VALUE',
    issues: [{ path: '/media/0/shot' }],
  });
});

describe.each(PLATFORMS)('on %s', (platform) => {
  test('parameters arrive as the text that they were', async () => {
    const { api } = await connect(FLEET, {}, platform);
    const word = 'a/b?c#d%2F ö+&';
    const query = { [word]: word, many: [1, 2], at: new Date(0), none: undefined };
    expect(await first(api.echo.any({ params: { word }, query }))).toEqual({
      word,
      [word]: word,
      many: ['1', '2'],
      at: '1970-01-01T00:00:00.000Z',
    });
    for (const word of ['', '.', '..', undefined, {}]) {
      expect(() => api.echo.any({ params: { word } })).toThrow('The parameter word must be');
    }
  });

  test('fills optional parameters and wildcards', async () => {
    const isExpress = platform === 'express';
    @Controller('files')
    class FilesController {
      @Get(isExpress ? 'at{/:year}' : 'at/:year?') @PartialLoad() at(@Param() params) {
        return [{ ...params }];
      }
      @Get(isExpress ? 'raw/:disk/*path' : 'raw/:disk(^[cd]$)/*') @PartialLoad() raw(
        @Param() params,
      ) {
        return [Object.values(params).flat().join('/')];
      }
    }
    const { api } = await connect({ views: [], controllers: [FilesController] }, {}, platform);
    expect(await first(api.files.at())).toEqual({});
    expect(await first(api.files.at({ params: { year: 2020 } }))).toEqual({ year: '2020' });
    expect(await first(api.files.raw({ params: { disk: 'c', path: 'a b/c?' } }))).toBe('c/a b/c?');
  });
});

test.each([
  { type: VersioningType.URI, defaultVersion: '1' },
  { type: VersioningType.HEADER, header: 'x-version', defaultVersion: '1' },
  { type: VersioningType.MEDIA_TYPE, key: 'v=', defaultVersion: '1' },
])('follows prefixes, module paths, versions and header names (%#)', async (versioning) => {
  @Controller(['crew', 'people'])
  class CrewController {
    @Get() @PartialLoad() old() {
      return [1, 1, 1];
    }
    @Get() @Version('2') @PartialLoad() now() {
      return [2];
    }
    @Get('open') @PartialLoad() open() {
      return [3];
    }
  }
  @Module({ controllers: [CrewController] })
  class CrewModule {}
  const { api } = await connect({
    views: [],
    partialLoad: { headerNames: { sessionKey: 'x-load' } },
    imports: [CrewModule, RouterModule.register([{ path: 'staff', module: CrewModule }])],
    configure: (app) =>
      app.setGlobalPrefix('api', { exclude: ['staff/crew/open'] }).enableVersioning(versioning),
  });
  const results = ['old', 'now', 'open'].map((name) => api.crew[name]().done);
  expect(await Promise.all(results)).toEqual([[1, 1, 1], [2], [3]]);
});

test('names that are no identifiers, or are taken, stay text', async () => {
  const odd = '"`${x}*/\n\\';
  const named = (name) => Object.defineProperty(class {}, 'name', { value: name });
  const views = ['Date', 'Date', odd, 'class'].map(named);
  for (const view of views) Field(enumOf({ odd }))(view.prototype, odd);
  Key(Number)(views[0].prototype, 'the id');
  const controller = named(odd);
  Controller("it's")(controller);
  const methods = [odd, 'delete', 'a-b', '1'];
  methods.forEach((method, at) => {
    const descriptor = {
      value: () => ({ 'the id': 1, [odd]: odd }),
      configurable: true,
      writable: true,
    };
    Object.defineProperty(controller.prototype, method, descriptor);
    DtoResponse(views[at])(controller.prototype, method, descriptor);
    Get(`${at}$`)(controller.prototype, method, descriptor);
  });
  const { api, source } = await connect({ views, controllers: [controller] });
  for (const method of methods) expect((await api[odd][method]())[odd]).toBe(odd);
  expect(generatedTypeErrors(source)).toEqual([]);
});

test('the text is the same whatever the order of registration, and after requests', async () => {
  const { api, app, source } = await connect(FLEET);
  await api.ships.patch({ params: { id: 1 }, body: {} });
  const reversed = { views: VIEWS.toReversed(), controllers: FLEET.controllers.toReversed() };
  expect(generateClient(app)).toBe(source);
  expect((await connect(reversed)).source).toBe(source);
  expect([...new Set(source.match(/(?<=from ")[^"]+/g))]).toEqual(['nestjs-dtokit/client']);
});

test('refuses views that a client could not tell apart, and a module of a later format', async () => {
  class Text {
    @Field(String) value;
  }
  class Time {
    @Field(Date) value;
  }
  @Controller()
  class Mixed {
    @Get() @DtoResponse(chooseView([Text, Time], () => Text)) get() {}
  }
  const { app } = await startApp('express', { views: [Text, Time], controllers: [Mixed] });
  expect(() => generateClient(app)).toThrow(/^Mixed\.get: .* value has two types/);
  expect(() => clientFromDescription({ format: 2 })).toThrow('update nestjs-dtokit');
});

test('right calls compile, and wrong parameters and fields do not', async () => {
  const { source } = await connect(FLEET);
  const page = `
    import { createClient, type Ship, type ShipKey } from './api.js';
    const api = createClient();
    const ship = await api.ships.one({ params: { id: 1 } });
    export const values: [Date | null, bigint, string, 'Small' | 'Large', Set<string>, string, ShipKey | null, Ship] =
      [ship.seen, ship.miles, ship.price, ship.size, ship.tags, ship.shout, ship.sister, ship];
    for (const item of ship.media) if (item.kind === 'video') item.shot.getTime();
    const mine = await api.ships.mine();
    if ('seen' in mine) mine.seen.getTime();
    const list = api.createList('ShipName');
    (await api.ships.list({ into: list }).done)[0].port.name;
    (await api.ships.notes({ into: list, mode: 'update' }).done)[0].port.name;
    await api.ships.put({ body: ship });
    await api.ships.create({ body: { name: 'a', port: { code: 'DK' } } });
    await api.ships.patch({ params: { id: 1 }, body: { media: [{ kind: 'photo', id: 1 }] } });
    api.echo.filter({ query: { year: 1, sort: 'name', tags: ['a'], limit: 1 } });
    api.echo.named({ query: { size: 's', since: new Date(), deep: true } });
    api.echo.schema({ query: { q: 'a' } });
    api.echo.any({ params: { word: 'a' }, query: { anything: [1] } });
    const coded = createClient({ codecs: { 'Ship.colour': { decode: (json) => json.length, encode: String } } });
    (await coded.ships.one({ params: { id: 1 } })).colour.toFixed();
    ${refusedCalls([
      'api.ships.one()',
      "api.ships.one({ params: { id: '1' } })",
      'api.ships.one({ params: { id: 1, other: 1 } })',
      'api.ships.list({ query: { a: 1 } })',
      'ship.password',
      'ship.sister?.name',
      'ship.media[0].shot',
      'mine.seen',
      '(await api.ships.bare()).id',
      '(await api.ships.keys())[0].name',
      "api.createList('Nothing')",
      'api.ships.notes({ into: list })',
      "api.ships.create({ body: { port: { code: 'DK' } } })",
      "api.ships.create({ body: { id: 1, name: 'a', port: { code: 'DK' } } })",
      "api.ships.patch({ params: { id: 1 }, body: { seen: 'now' } })",
      'api.echo.filter()',
      "api.echo.filter({ query: { year: 1, sort: 'age' } })",
      "api.echo.named({ query: { size: 'm' } })",
      'api.echo.schema({ query: { q: 1 } })',
      'createClient({ codecs: { Decimal: { decode: Number, encode: String }, Other: {} } })',
    ])}`;
  const guide = readFileSync('docs/generated-client.md', 'utf8');
  const samples = [...guide.matchAll(/```typescript (\w+)\n([^]*?)```/g)];
  expect(samples).toHaveLength(2);
  const files = Object.fromEntries(samples.map(([, name, code]) => [`${name}.ts`, code]));
  expect(generatedTypeErrors(source, { 'page.ts': page, ...files })).toEqual([]);
});
