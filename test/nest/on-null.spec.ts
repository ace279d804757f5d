import { describe, expect, test } from '@jest/globals';
import { ClassSerializerInterceptor, Controller, Get, Header, Param } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { DtoKitModule, DtoResponse, Field, Key } from 'nestjs-dtokit';
import { of } from 'rxjs';
import { envelope, PLATFORMS, startApp } from '../harness/app.js';

class Cat {
  @Key(Number) id;
  @Field(String) name;
}

const RESULTS = { null: null, undefined: undefined, cat: { id: 1, name: 'Tom', secret: 1 } };

@Controller()
class Cats {
  @Get('find/:result') @DtoResponse(Cat, { onNull: 'notFound' }) async find(@Param() { result }) {
    return RESULTS[result];
  }
  @Get('send/:result') @DtoResponse(Cat, { onNull: 'send' }) send(@Param() { result }) {
    return of(RESULTS[result]);
  }
  @Get('list') @DtoResponse([Cat], { onNull: 'notFound' }) list() {
    return [];
  }
  @Get('typed')
  @Header('Content-Type', 'application/hal+json')
  @DtoResponse(Cat, { onNull: 'send' })
  typed() {
    return null;
  }
  @Get('plain') @DtoResponse(Cat) plain() {}
}

const INTERCEPTORS = [
  ['no interceptor', []],
  ['one that only watches', [{ intercept: (_, next) => next.handle() }]],
  ['a ClassSerializerInterceptor', [new ClassSerializerInterceptor(new Reflector())]],
] as const;

describe.each(PLATFORMS)('on %s', (platform) => {
  const start = (interceptors, more = {}) =>
    startApp(platform, {
      controllers: [Cats],
      views: [Cat],
      configure: (app) => app.useGlobalInterceptors(...interceptors),
      ...more,
    });

  test.each(INTERCEPTORS)('nothing is 404 or null, with %s', async (_, interceptors) => {
    const { get } = await start(interceptors);
    for (const result of ['null', 'undefined']) {
      await get(`/find/${result}`).expect(404, { statusCode: 404, message: 'Not Found' });
      const { status, type, text } = await get(`/send/${result}`);
      expect([status, type, text]).toEqual([200, 'application/json', 'null']);
    }
    await get('/find/cat').expect({ id: 1, name: 'Tom' });
    await get('/send/cat').expect({ id: 1, name: 'Tom' });
    await get('/list').expect(200, []);
    expect((await get('/plain').expect(200)).text).toBe('');
    const typed = await get('/typed');
    expect([typed.type, typed.text]).toEqual(['application/hal+json', 'null']);
  });

  test('an envelope gets null', async () => {
    const { get } = await start([envelope]);
    await get('/send/undefined').expect({ data: null });
    await get('/find/null').expect(404);
  });

  test("the module's option is the default", async () => {
    const root = DtoKitModule.forRoot({ views: [Cat], response: { onNull: 'notFound' } });
    const { get } = await start([], { root });
    await get('/plain').expect(404);
    await get('/send/null').expect(200, 'null');
  });
});

test("an override has its parent's onNull only for its parent's result", async () => {
  @Controller('child')
  class Child extends Cats {
    @Get('find/:result') override async find(params) {
      return params.result === 'own' ? undefined : super.find(params);
    }
  }
  const { get } = await startApp('express', { controllers: [Child], views: [Cat] });
  await get('/child/find/null').expect(404);
  await get('/child/find/own').expect(200);
});

test('start-up refuses another value', async () => {
  @Controller()
  class Wrong {
    @Get() @DtoResponse(Cat, { onNull: 404 } as any) find() {}
  }
  await expect(startApp('express', { controllers: [Wrong], views: [Cat] })).rejects.toThrow(
    'Wrong.find: onNull must be one of notFound, send, not 404.',
  );
});
