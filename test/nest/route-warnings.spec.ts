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
