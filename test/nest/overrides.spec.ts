import { describe, expect, test } from '@jest/globals';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Query,
  Res,
  Scope,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { ApiOkResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  documentViews,
  DtoResponse,
  generateClient,
  LoadSignal,
  PageOf,
  PartialLoad,
} from 'nestjs-dtokit';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { defer, from, map, timer } from 'rxjs';
import { bodies, CHUNK, PLATFORMS, startApp } from '../harness/app.js';
import { Port } from '../harness/fleet-model.js';
import { gate, make, range } from '../harness/kit.js';

const port = (at) => ({ code: `P${at}`, name: `Port ${at}` });
const stored = (at) => ({ ...port(at), password: 'secret' });

function Later(_target, _method, descriptor) {
  const original = descriptor.value;
  descriptor.value = async function (...args) {
    await nextTurn();
    return original.apply(this, args);
  };
}

function baseClass() {
  class Base {
    @Get('one') @DtoResponse(Port) one(..._args): any {
      return stored(1);
    }
    @Get('all') @DtoResponse([Port]) all(): any {
      return range(3).map(stored);
    }
    @Get('page') @DtoResponse(PageOf(Port)) page(): any {
      return { items: [stored(1)], total: 1, page: 1, limit: 9 };
    }
    @Get('list') @PartialLoad(Port) list(@LoadSignal() signal?): any {
      signal.throwIfAborted();
      return range(5).map(stored);
    }
  }
  return Base;
}

/** A controller whose one override hands `work` a way to its parent's method. */
function overriding(method: 'one' | 'all' | 'page' | 'list', work, ...decorators) {
  @Controller()
  class Child extends baseClass() {
    parent(...args) {
      return (super[method] as any)(...args);
    }
  }
  const value = function (this: Child, ...args) {
    return work(() => this.parent(...args), ...args);
  };
  const descriptor = { value, configurable: true, writable: true };
  const all = [Get(method), ...decorators];
  const decorated = Reflect.decorate(all, Child.prototype, method, descriptor);
  Object.defineProperty(Child.prototype, method, decorated);
  return Child;
}

describe.each(PLATFORMS)('an override that does not repeat the decorator, on %s', (platform) => {
  const serve = (...controllers) => startApp(platform, { controllers });

  const WAYS: [string, (parent) => unknown, ...any[]][] = [
    ['through another method', (parent) => parent()],
    ['after an await', async (parent) => (await nextTurn(), parent())],
    ['in a timer', (parent) => new Promise((resolve) => setTimeout(() => resolve(parent()), 1))],
    ['under a wrapping decorator', (parent) => parent(), Later],
  ];

  test.each(WAYS)('keeps the view when it reaches its parent %s', async (_, work, ...more) => {
    const decorators = more.filter((it) => it === Later);
    const single = await serve(overriding('one', work, ...decorators));
    await single.get('/one').expect(200, port(1));
    const load = await serve(overriding('list', work, ...decorators));
    expect(bodies(await load.loadAll('/list'))).toEqual(
      [[0, 1], [2, 3], [4]].map((it) => it.map(port)),
    );
  });

  test('keeps the view when a generator or an Observable reaches its parent later', async () => {
    async function* generator(parent) {
      await nextTurn();
      yield* parent();
    }
    for (const work of [generator, (parent) => timer(1).pipe(map(parent))]) {
      const { get } = await serve(overriding('all', work));
      await get('/all').expect(200, range(3).map(port));
    }
    for (const work of [generator, (parent) => defer(() => from(parent()))]) {
      const { loadAll } = await serve(overriding('list', work));
      expect(bodies(await loadAll('/list')).flat()).toEqual(range(5).map(port));
    }
  });

  test.each<[string, (parent) => unknown]>([
    ['at once', (parent) => ({ hash: parent().password })],
    ['after an await', async (parent) => (await nextTurn(), { hash: parent().password })],
    ['in an Observable', (parent) => timer(1).pipe(map(() => ({ hash: parent().password })))],
  ])("sends nothing if it reshapes its parent's result %s", async (_, work) => {
    const { get } = await serve(overriding('one', work));
    expect((await get('/one').expect(500)).text).not.toContain('secret');
  });

  class Hiding {
    #give;
    constructor(give) {
      this.#give = give;
    }
    toJSON() {
      return { data: this.#give() };
    }
  }
  const hiding = (value) => new Hiding(() => value);

  test.each<[string, (parent) => unknown]>([
    ['an envelope', (parent) => ({ data: parent() })],
    ['an object with toJSON', (parent) => hiding(parent())],
    ['an object whose toJSON calls the parent', (parent) => new Hiding(parent)],
    ['a toJSON that reshapes it', (parent) => new Hiding(() => JSON.stringify(parent()))],
    [
      'a getter that reshapes it',
      (parent) => ({
        get text() {
          return JSON.stringify(parent());
        },
      }),
    ],
    ['an envelope, from a cache', () => ({ data: { items: [stored(1)] } })],
    ['an object with toJSON, from a cache', () => [hiding([stored(1)])]],
  ])("sends nothing if it wraps its parent's result in %s", async (_, work) => {
    for (const method of ['one', 'all', 'page', 'list'] as const) {
      const { status, text } = await (await serve(overriding(method, work))).get(`/${method}`);
      expect([method, status, text.includes('secret')]).toEqual([method, 500, false]);
    }
  });

  test("sees a grandparent's method that is called through its prototype", async () => {
    const Base = baseClass();
    class Middle extends Base {
      @Get('one') @DtoResponse(Port) override one() {
        return stored(2);
      }
    }
    @Controller()
    class Child extends Middle {
      @Get('one') override one(): any {
        return { hash: Base.prototype.one.call(this).password };
      }
    }
    await (await serve(Child)).get('/one').expect(500);
  });

  test("keeps the view for the parent's rows when they come without a call", async () => {
    let cached;
    const caching = await serve(
      overriding('one', (parent) => JSON.parse((cached ??= JSON.stringify(parent())))),
    );
    await caching.get('/one').expect(200, port(1));
    await caching.get('/one').expect(200, port(1));
    for (const result of [{ data: [stored(1)] }, make(Port, { password: 'secret' })]) {
      await (await serve(overriding('one', () => result))).get('/one').expect(500);
    }
    const { loadAll } = await serve(overriding('list', () => range(3).map(stored)));
    expect(bodies(await loadAll('/list')).flat()).toEqual(range(3).map(port));
  });

  test('is a route of its own if it does not reach its parent, whatever its text says', async () => {
    @Controller()
    class Own extends baseClass() {
      @Get('one') @Later override one() {
        return { text: 'super.one()' };
      }
      @Get('list') override list() {
        return ['super.list()', 'b', 'c'];
      }
    }
    const { get, sessions } = await serve(Own);
    await get('/one').expect(200, { text: 'super.one()' });
    const { headers } = await get('/list').expect(200, ['super.list()', 'b', 'c']);
    expect([headers[CHUNK], headers['cache-control']]).toEqual([undefined, undefined]);
    expect(sessions.stats()).toMatchObject({ open: 0, closing: 0, closed: { failed: 0 } });
  });

  test('an empty list of its own is still a load', async () => {
    const { get } = await serve(overriding('list', () => []));
    await get('/list').expect(200, []).expect(CHUNK, '0').expect('cache-control', 'no-store');
  });

  test('a result of its own still passes the serializer', async () => {
    class Base {
      @Get() @PartialLoad() list(): any {
        return [];
      }
    }
    @Controller()
    @UseInterceptors(ClassSerializerInterceptor)
    class Own extends Base {
      @Get() @SerializeOptions({ strategy: 'excludeAll' }) override list() {
        return [{ password: 'secret' }];
      }
    }
    await (await serve(Own)).get('/').expect(200, [{}]);
  });

  test('requests that overlap are each judged by what they did', async () => {
    const arrived = gate();
    const finish = gate();
    @Controller()
    class Mixed extends baseClass() {
      @Get('one') override async one(@Query('own') own) {
        if (!own) return { hash: super.one().password };
        arrived.open(undefined);
        await finish.opened;
        return { count: 1 };
      }
    }
    const { get } = await serve(Mixed);
    const own = get('/one?own=1').then(({ body }) => body);
    await arrived.opened;
    await get('/one').expect(500);
    finish.open(undefined);
    expect(await own).toEqual({ count: 1 });
  });

  test('with @Res(), it may answer by itself but not reach its parent', async () => {
    @Controller()
    class Manual extends baseClass() {
      @Get('one') override one(@Res() response, @Query('own') own) {
        response.send(own ? { count: 1 } : super.one());
      }
    }
    const { get, logged, app } = await serve(Manual);
    await get('/one?own=1').expect(200, { count: 1 });
    await get('/one').expect(500);
    expect(logged.at(-1)).toContain('@DtoResponse() cannot apply under @Res()');
    expect(generateClient(app)).toMatch(/readonly one: Method<.*, unknown>;/);
  });

  test('a replacement on a request-scoped instance is refused, however it was made', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Replacing extends baseClass() {
      override one = () => super.one();
    }
    const { get, logged } = await serve(Replacing);
    await get('/one').expect(500);
    expect(logged.join()).toContain('the instance replaces the method');
  });

  test("start-up warns of it, and of a load that drops its parent's view", async () => {
    @Controller()
    class Child extends baseClass() {
      @Get('one') override one() {}
      @Get('all') @DtoResponse([Port]) override all() {}
      @Get('list') @PartialLoad({ paging: 5 }) override list() {}
    }
    expect((await serve(Child)).logged).toEqual([
      expect.stringContaining('Child.one overrides a method with @DtoResponse()'),
      expect.stringContaining('Child.list has @PartialLoad() with no view'),
    ]);
  });

  test("OpenAPI and the client have the parent's view, unless it documents its own body", async () => {
    const schemaOf = (app) => {
      const document = SwaggerModule.createDocument(app, new DocumentBuilder().build());
      const { responses }: any = documentViews(app, document).paths['/one'].get;
      return responses[200].content['application/json'].schema;
    };
    const { app } = await serve(overriding('one', (parent) => parent()));
    expect(schemaOf(app)).toEqual({ $ref: '#/components/schemas/Port' });
    expect(generateClient(app)).toContain('readonly one: Method<unknown, Port, PutOptions<Port>>');
    const schema = { type: 'integer' };
    const own = await serve(overriding('one', () => 1, ApiOkResponse({ schema })));
    expect(schemaOf(own.app)).toEqual(schema);
  });
});
