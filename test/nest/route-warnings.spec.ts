import { expect, test } from '@jest/globals';
import { ClassSerializerInterceptor, Controller, Get, SerializeOptions } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { DtoResponse, PartialLoad } from 'nestjs-dtokit';
import { startApp } from '../harness/app.js';
import { Port } from '../harness/fleet-model.js';

test('start-up warns of serializer options that remove everything, or nothing', async () => {
  @Controller()
  class Ports {
    @Get('a') @DtoResponse(Port) emptied() {}
    @Get('b') @DtoResponse(Port) @SerializeOptions({ strategy: 'exposeAll' }) kept() {}
    @Get('c') @PartialLoad() @SerializeOptions({ type: Port }) typed() {}
  }
  const strict = new ClassSerializerInterceptor(new Reflector(), { strategy: 'excludeAll' });
  const configure = (app) => app.useGlobalInterceptors(strict);
  expect((await startApp('express', { controllers: [Ports], configure })).logged).toEqual([
    expect.stringMatching(/^Ports.emptied: .*excludeAll/),
  ]);
  expect((await startApp('express', { controllers: [Ports] })).logged).toEqual([
    expect.stringMatching(/^Ports.typed: .*no serializer/),
  ]);
});

test.each<[string, unknown, boolean]>([
  ['drops it', (key, value) => (key === 'name' ? undefined : value), true],
  ['masks it', (key, value) => (key === 'name' ? '***' : value), true],
  ['is a list without it', ['code', 'country'], true],
  ['drops another name', (key, value) => (key === 'token' ? undefined : value), false],
  ['changes all text', (_, value) => (typeof value === 'string' ? `${value}!` : value), false],
])("start-up and a view's field, if the json replacer %s", async (_, replacer, warns) => {
  @Controller()
  class Ports {
    @Get('one') @DtoResponse(Port) one() {}
    @Get('all') @PartialLoad(Port) all() {}
    @Get('plain') @PartialLoad() plain() {}
  }
  const configure = (app) => app.set('json replacer', replacer);
  const { logged } = await startApp('express', { controllers: [Ports], configure });
  const routes = warns ? ['one', 'all'] : [];
  expect(logged).toEqual(
    routes.map((it) => expect.stringMatching(`^Ports.${it}: its view sends name\\b`)),
  );
});
