import { describe, expect, test } from '@jest/globals';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Injectable,
  Scope,
  SerializeOptions,
  StreamableFile,
  UseInterceptors,
} from '@nestjs/common';
import * as common from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { Decimal } from 'decimal.js';
import { PartialLoad } from 'nestjs-dtokit';
import { map, tap } from 'rxjs';
import { z } from 'zod';
import { bodies, envelope, PLATFORMS, startApp } from '../harness/app.js';
import { serving } from '../harness/controllers.js';
import { Ship, ship } from '../harness/fleet-model.js';
import { make, range } from '../harness/kit.js';
import { sinceNest12 } from '../harness/nest-version.js';

class Maker {
  name = 'Acme';
  @Exclude() taxNumber = 'secret';
}

class Product {
  @Expose() id: number;
  @Expose() @Transform(({ value }) => value / 100, { toPlainOnly: true }) price = 1999;
  @Exclude() cost = 'secret';
  @Expose({ groups: ['staff'] }) stock = 3;
  @Expose({ since: 2 }) barcode = '123';
  @Expose({ name: 'title' }) name = 'Kettle';
  @Type(() => Maker) maker = new Maker();
  _revision = 7;
  added = new Date(0);
  note = undefined;
}

class Cents {
  @Transform(({ value }) => value / 100) price: number;
}

/** As ORMs make them: `toJSON` hides a cycle and a column. */
class Account {
  password = 'secret';
  self = this;
  constructor(readonly id: number) {}
  toJSON() {
    return { id: this.id, balance: new Decimal('19.90') };
  }
}

class Undecorated {
  ratio = NaN;
  seen = [new Date(0), new Date(NaN), undefined];
  bytes = Buffer.from('ab');
  skipped = undefined;
}

const instance = (id) => make(Product, { id });
const row = (id) => ({ ...instance(id), maker: { ...new Maker() } });
const schema = z.object({
  id: z.number().refine(async () => true),
  price: z.number().transform((cents) => cents / 100),
  added: z.date(),
});

const OPTIONS = {
  none: undefined,
  type: { type: Product },
  cents: { type: Cents },
  extraneous: { type: Product, excludeExtraneousValues: true },
  groups: { groups: ['staff'], version: 1 },
  prefixes: { excludePrefixes: ['_'] },
  excludeAll: { strategy: 'excludeAll' },
  ignoring: { ignoreDecorators: true, enableCircularCheck: true, exposeUnsetFields: false },
  schema: { schema },
};

/** Adds one result as an ordinary route, as a load and as a streamed load. */
function addRoutes(controller, path, item, decorators = []) {
  const forms = { whole: [], load: [PartialLoad()], stream: [PartialLoad({ stream: true })] };
  for (const [form, more] of Object.entries(forms)) {
    const method = `${path}/${form}`;
    const descriptor = { value: () => range(3).map(item), configurable: true, writable: true };
    const all = [Get(method), ...more, ...decorators];
    const decorated = Reflect.decorate(all, controller.prototype, method, descriptor);
    Object.defineProperty(controller.prototype, method, decorated);
  }
}

function controllerOf(item, decorators = []) {
  @Controller()
  class Items {}
  addRoutes(Items, 'items', item, decorators);
  return Items;
}

async function loaded({ loadAll }, path = 'items') {
  return bodies(await loadAll(`/${path}/load`)).flat();
}

async function expectSameAsWhole(started, path = 'items') {
  const { body: whole } = await started.get(`/${path}/whole`).expect(200);
  const first = await started.get(`/${path}/stream`).expect(200);
  const last = await started.get(`/${path}/stream`, first, 1).expect(200);
  const streamed = [...first.body, ...last.body];
  const texts = [await loaded(started, path), streamed].map((it) => JSON.stringify(it));
  expect([path, ...texts]).toEqual([path, JSON.stringify(whole), JSON.stringify([...whole, null])]);
}

const changing = (change) => ({ intercept: (_, next) => next.handle().pipe(map(change)) });
const logging = { intercept: (_, next) => next.handle().pipe(tap((result: any) => result.length)) };
const serializer = (defaults?) => new ClassSerializerInterceptor(new Reflector(), defaults);
const everywhere = (...interceptors) => ({
  configure: (app) => app.useGlobalInterceptors(...interceptors),
});

@Injectable()
class ForStaff extends ClassSerializerInterceptor {
  override getContextOptions(context) {
    return { ...super.getContextOptions(context), groups: ['staff'] };
  }
}

const SETUPS: [string, any][] = [
  ['a global serializer', everywhere(serializer())],
  ['a local one', { local: [UseInterceptors(ClassSerializerInterceptor)] }],
  ['default options', everywhere(serializer({ type: Product, excludePrefixes: ['add'] }))],
  ['two of them', { ...everywhere(serializer()), local: [UseInterceptors(serializer())] }],
  ['one between loggers', everywhere(logging, serializer(), logging)],
  [
    'a request-scoped subclass',
    { providers: [{ provide: APP_INTERCEPTOR, useClass: ForStaff, scope: Scope.REQUEST }] },
  ],
];

describe.each(PLATFORMS)('a load with no view, on %s', (platform) => {
  const serve = (item, { local = [], ...more } = {}) =>
    startApp(platform, { controllers: [controllerOf(item, local)], ...more });

  test.each(SETUPS)('sends what an ordinary route does, with %s', async (_, setup) => {
    @Controller()
    class Products {}
    const paths = [];
    for (const [name, options] of Object.entries(OPTIONS)) {
      const decorators = [
        ...(setup.local ?? []),
        ...(options ? [SerializeOptions(options as any)] : []),
      ];
      for (const item of [instance, row]) {
        paths.push(`${name}-${item.name}`);
        addRoutes(Products, paths.at(-1), item, decorators);
      }
    }
    const { local: _local, ...more } = setup;
    const started = await startApp(platform, { controllers: [Products], ...more });
    for (const path of paths) {
      await expectSameAsWhole(started, path);
    }
  });

  sinceNest12.each([[[]], [[logging]]])('sends what a schema gives (%#)', async (others) => {
    const bySchema = new common.StandardSchemaSerializerInterceptor(new Reflector());
    const local = [SerializeOptions({ schema })];
    const started = await serve(instance, { ...everywhere(bySchema, ...others), local });
    await expectSameAsWhole(started);
    expect((await loaded(started))[0]).toEqual({ id: 0, price: 19.99, added: expect.any(String) });
  });

  test('a transform runs once, also when an interceptor copies the items', async () => {
    const copying = changing((items) => items.map((item) => ({ ...item })));
    const local = [SerializeOptions({ type: Product })];
    const started = await serve(row, { ...everywhere(serializer(), copying), local });
    expect((await loaded(started)).map(({ price }) => price)).toEqual([19.99, 19.99, 19.99]);
  });

  test.each([
    ['toJSON', (id) => new Account(id)],
    ['an undecorated class', () => new Undecorated()],
    ['nested values', (id) => ({ accounts: [new Account(id)], sum: new Decimal(id), run() {} })],
    ['primitives', (id) => [0, '', false][id]],
  ])('with no serializer, sends what an ordinary route does for %s', async (_, item) => {
    await expectSameAsWhole(await serve(item));
  });

  test("with no serializer, class-transformer's rules still hide and mask", async () => {
    class Card {
      @Exclude() pin = 'secret';
      @Transform(({ value }) => value.slice(-2)) number = 'secret42';
      owner = 'secret';
      toJSON() {
        return { pin: this.pin, number: this.number, kind: 'card' };
      }
    }
    class Wallet extends Maker {
      sum = new Decimal('0.5');
      cards = new Set([new Card()]);
    }
    const started = await serve(() => ({ wallets: new Map([['a', new Wallet()]]) }));
    expect((await loaded(started))[0]).toEqual({
      wallets: { a: { name: 'Acme', sum: '0.5', cards: [{ number: '42', kind: 'card' }] } },
    });
    const local = [SerializeOptions({ excludePrefixes: ['_'] })];
    const prefixed = await serve((id) => ({ id, _revision: 1 }), { local });
    expect((await loaded(prefixed))[0]).toEqual({ id: 0 });
  });

  test('an envelope works on either side of the serializer, which hides what it adds', async () => {
    const signed = changing((data) => ({ data, by: new Maker() }));
    for (const [chain, extra] of [
      [[serializer(), signed], { by: { name: 'Acme' } }],
      [[envelope, serializer()], {}],
    ] as any) {
      const started = await serve(instance, everywhere(...chain));
      const { data } = (await started.get('/items/whole')).body;
      await started.get('/items/load').expect(200, { data: data.slice(0, 2), ...extra });
    }
  });

  test("a serializer's type that meets an envelope is an error that names the fix", async () => {
    const { get, logged } = await serve(row, everywhere(serializer({ type: Product }), envelope));
    await get('/items/load').expect(500);
    expect(logged.join()).toContain('put the serializer inside that interceptor');
  });

  test('an item that JSON would write as null, or not at all, is an error', async () => {
    for (const item of [{ toJSON: () => null }, { id: 1n }]) {
      const { get, logged } = await serve(() => item);
      await get('/items/load').expect(500);
      expect(logged.join()).toContain('Cannot write an item of');
    }
  });

  const streamShips = (interceptor) =>
    startApp(platform, {
      ...serving(() => range(3).map((id) => ship(id)), { view: Ship, stream: true }),
      configure: (app) => app.useGlobalInterceptors(interceptor),
    });

  const renamed = (value) =>
    Object.fromEntries(Object.entries(value).map(([name, it]) => [name.toUpperCase(), it]));

  test.each([
    ['renames members', renamed],
    ['spreads', (result) => ({ ...result, ok: true })],
    ['maps a list', (result) => (Array.isArray(result) ? result.map(renamed) : result)],
    ['redacts in place', (result) => (delete result[0].id, result)],
    ['iterates', (result) => ({ data: [...result] })],
  ])(
    'a stream under an interceptor that %s is an error that names the cause',
    async (_, change) => {
      const { get, logged, sessions } = await streamShips(changing(change));
      await get('/items').expect(500);
      expect([logged.join(), sessions.stats().open]).toEqual([
        expect.stringContaining('pass a StreamableFile through'),
        0,
      ]);
    },
  );

  test('with no view, a load is not streamed past an interceptor, whatever its name', async () => {
    const onlyIds = changing((data) =>
      data instanceof StreamableFile ? data : data.map(({ id }) => ({ id })),
    );
    const { loadAll, logged } = await serve(row, everywhere(onlyIds));
    expect(bodies(await loadAll('/items/stream')).flat()).toEqual(range(3).map((id) => ({ id })));
    expect(logged).toEqual([expect.stringContaining('Give the route a view to stream it')]);
  });

  test('with a view, a stream passes an interceptor that lets files through', async () => {
    const careful = changing((data) => (data instanceof StreamableFile ? data : { data }));
    const { get } = await streamShips(careful);
    await get('/items').expect(200, [ship(0), ship(1)]);
  });
});
