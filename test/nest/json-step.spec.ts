import { describe, expect, test } from '@jest/globals';
import { ClassSerializerInterceptor, Controller, Get } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { DtoResponse, Field, Json, PartialLoad } from 'nestjs-dtokit';
import { DtoClient } from 'nestjs-dtokit/client';
import { envelope, startApp } from '../harness/app.js';
import { range } from '../harness/kit.js';

class Account {
  token = 'secret';
  cents = 1999;
  seen = new Date(0);
  device = { token: 'public' };
  constructor(readonly id: number) {}
}

const onlyIds = (body) => body.map(({ id }) => ({ id }));
const passing = { intercept: (_, next) => next.handle() };
const replacing = (replacer) => (server) => server.set('json replacer', replacer);
const symbolOf = (object, description) =>
  Object.getOwnPropertySymbols(object).find((it) => it.description === description);

function withSchema(route) {
  const items = { type: 'object', properties: { id: { type: 'number' } } };
  route.schema = { response: { 200: { type: 'array', items } } };
}

function serve(
  platform,
  change,
  interceptors = [],
  rows = (): any[] => range(5).map((id) => new Account(id)),
) {
  @Controller()
  class Accounts {
    @Get('plain') plain() {
      return rows();
    }
    @Get('load') @PartialLoad({ maxPaging: Infinity }) load() {
      return rows();
    }
    @Get('stream') @PartialLoad({ stream: true, maxPaging: Infinity }) stream() {
      return rows();
    }
  }
  return startApp(platform, {
    controllers: [Accounts],
    configure(app) {
      app.useGlobalInterceptors(...interceptors);
      change(app.getHttpAdapter().getInstance());
    },
  });
}

async function expectAsPlain({ url, get }) {
  const { body } = await get('/plain').expect(200);
  const client = new DtoClient({ baseUrl: url, retries: 0 });
  expect([await client.load('/load').done, await client.load('/stream').done]).toEqual([
    body,
    body,
  ]);
  return body;
}

const STEPS: [string, string, (server) => unknown][] = [
  ['express', 'a replacer', replacing((key, value) => (key === 'token' ? undefined : value))],
  ['express', 'a list of names', replacing(['id'])],
  [
    'express',
    "a replacer that goes by the holder's class",
    replacing(function (key, value) {
      if (this[key] instanceof Date) return this[key].getTime();
      return this instanceof Account && key === 'token' ? '***' : value;
    }),
  ],
  [
    'express',
    "a replacer that goes by the value's class",
    replacing((_, value) => (value instanceof Account ? { id: value.id } : value)),
  ],
  [
    'express',
    'a replacer that must act only once',
    replacing((key, value) => ({ cents: value / 100, token: `${value.length}` })[key] ?? value),
  ],
  [
    'express',
    'a middleware',
    (server) =>
      server.use((_, response, next) => {
        const json = response.json.bind(response);
        response.json = (body) => json(onlyIds(body));
        next();
      }),
  ],
  [
    'fastify',
    'a hook',
    (server) => server.addHook('preSerialization', async (_, __, body) => onlyIds(body)),
  ],
  [
    'fastify',
    'a hook on the text',
    (server) =>
      server.addHook('onSend', async (_, __, body) =>
        typeof body === 'string' ? body.replaceAll('secret', '***') : body,
      ),
  ],
  [
    'fastify',
    'a serializer',
    (server) => server.setReplySerializer((body) => JSON.stringify(onlyIds(body))),
  ],
  ['fastify', 'a schema', (server) => server.addHook('onRoute', withSchema)],
];

describe.each([
  ['no interceptor', []],
  ['an interceptor', [passing]],
])('a load with no view and %s gives what a plain route gives', (_, interceptors) => {
  test.each(STEPS)('on %s, under %s', async (platform, _, change) => {
    const body = await expectAsPlain(await serve(platform, change, interceptors));
    expect([body.length, JSON.stringify(body).includes('secret')]).toEqual([5, false]);
  });

  test.each(['express', 'fastify'])('on %s, with no step of its own', async (platform) => {
    for (const count of [0, 4, 200]) {
      const rows = () => range(count).map((id) => new Account(id));
      expect(await expectAsPlain(await serve(platform, () => {}, interceptors, rows))).toHaveLength(
        count,
      );
    }
  });

  test('under a replacer for bigints', async () => {
    const change = replacing((_, value) => (typeof value === 'bigint' ? String(value) : value));
    const started = await serve('express', change, interceptors, () => [{ id: 1n }]);
    expect(await expectAsPlain(started)).toEqual([{ id: '1' }]);
  });

  test('with indented JSON, also when chunks grow', async () => {
    const rows = () => range(200).map((id) => new Account(id));
    const indent = (server) => server.set('json spaces', 2);
    expect(await expectAsPlain(await serve('express', indent, interceptors, rows))).toHaveLength(
      200,
    );
  });
});

test("a schema applies also where Fastify's route no longer shows it", async () => {
  const started = await serve('fastify', (server) => {
    server.addHook('onRoute', withSchema);
    server.addHook('preHandler', async (request) => {
      delete request[symbolOf(request, 'fastify.context')].schema;
    });
  });
  expect(await expectAsPlain(started)).toEqual(range(5).map((id) => ({ id })));
});

test.each(['express', 'fastify'])(
  'a chunk that was held back for nothing keeps the form of a stream, on %s',
  async (platform) => {
    const { get } = await serve(
      platform,
      () => {},
      [passing],
      () => [1, 2, 3],
    );
    const first = await get('/stream');
    const last = await get('/stream', first);
    expect([first.text, last.text]).toEqual(['[\n1,2\n]', '[\n3\n,null\n]']);
  },
);

const withoutToken = (key, value) => (key === 'token' ? undefined : value);

describe.each<[string, (server) => unknown]>([
  ['express', replacing(withoutToken)],
  [
    'fastify',
    (server) =>
      server.addHook('preSerialization', async (_, __, body) =>
        JSON.parse(JSON.stringify(body, withoutToken)),
      ),
  ],
])('a JSON step that hides a member, on %s', (platform, change) => {
  class Device {
    @Field(Json) settings: any;
  }
  const devices = () => range(3).map((id) => ({ settings: { id, token: 'secret' } }));
  const expected = range(3).map((id) => ({ settings: { id } }));

  function serveDevices(...interceptors) {
    @Controller()
    class Devices {
      @Get('all') @DtoResponse([Device]) all() {
        return devices();
      }
      @Get('load') @PartialLoad(Device) load() {
        return devices();
      }
      @Get('stream') @PartialLoad(Device, { stream: true }) stream() {
        return devices();
      }
    }
    return startApp(platform, {
      controllers: [Devices],
      views: [Device],
      configure(app) {
        app.useGlobalInterceptors(...interceptors);
        change(app.getHttpAdapter().getInstance());
      },
    });
  }

  test('sees a stream with no view under a serializer', async () => {
    const serializer = new ClassSerializerInterceptor(new Reflector());
    expect(await expectAsPlain(await serve(platform, change, [serializer], devices))).toEqual(
      expected,
    );
  });

  test('sees a stream with no view in an envelope', async () => {
    const { url } = await serve(platform, change, [envelope], devices);
    const client = new DtoClient({ baseUrl: url, retries: 0, unwrap: (body: any) => body.data });
    expect(await client.load('/stream').done).toEqual(expected);
  });

  test.each([
    ['an interceptor', passing],
    ['a serializer', new ClassSerializerInterceptor(new Reflector())],
  ])("sees a view's Json field under %s, also with stream: true", async (_, interceptor) => {
    const { url, get, logged } = await serveDevices(interceptor);
    expect(logged).toEqual([]);
    await get('/all').expect(200, expected);
    const client = new DtoClient({ baseUrl: url, retries: 0 });
    expect(await client.load('/load').done).toEqual(expected);
    expect(await client.load('/stream').done).toEqual(expected);
    expect(logged).toEqual([expect.stringMatching(/^Devices.stream has stream: true/)]);
  });

  test('does not see it with no interceptor, and start-up says so', async () => {
    expect((await serveDevices()).logged).toEqual(
      ['all', 'load', 'stream'].map((it) =>
        expect.stringMatching(`^Devices.${it}: .*Device.settings.*ClassSerializerInterceptor`),
      ),
    );
  });
});
