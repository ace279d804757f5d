import { expect, test } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { documentViews, PartialLoad } from 'nestjs-dtokit';
import { startApp } from '../harness/app.js';
import { Port, Ship } from '../harness/fleet-model.js';

test('documentViews does not pick one of two controllers that it cannot tell apart', async () => {
  class Base {
    @Get() @PartialLoad() list() {}
  }
  @Controller('ports')
  @PartialLoad(Port)
  class Ports extends Base {}
  @Controller('ships')
  @PartialLoad(Ship)
  class Ships extends Base {}
  const { app } = await startApp('express', { controllers: [Ports, Ships] });
  const document = SwaggerModule.createDocument(app, new DocumentBuilder().build());
  document.paths['/ships'].get.responses = {};
  expect(() => documentViews(app, document)).toThrow('Ports.list or Ships.list');
});
