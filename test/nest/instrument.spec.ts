import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { DtoBody, DtoKitModule, DtoResponse, PartialLoad } from 'nestjs-dtokit';
import { DtoClient } from 'nestjs-dtokit/client';
import { setTimeout } from 'node:timers/promises';
import request from 'supertest';
import { Port } from '../harness/fleet-model.js';
import { range } from '../harness/kit.js';

const port = (at) => ({ code: `P${at}`, name: `Port ${at}` });
const stored = (at) => ({ ...port(at), password: 'secret' });

/** Records the calls of every provider's methods, as `@nestjs/observe` does for its spans. */
function recording(calls: string[]) {
  function traced(target, name) {
    const method = target[name];
    if (typeof method !== 'function' || name === 'constructor') return method;
    const wrapper = (...args) => {
      calls.push(`${target.constructor.name}.${String(name)}`);
      return method.apply(target, args);
    };
    for (const key of Reflect.getMetadataKeys(method)) {
      Reflect.defineMetadata(key, Reflect.getMetadata(key, method), wrapper);
    }
    return wrapper;
  }
  return (instance) =>
    typeof instance === 'object' && instance ? new Proxy(instance, { get: traced }) : instance;
}

describe.each([ExpressAdapter, FastifyAdapter])(
  "under Nest's instrument option, on %p",
  (Adapter) => {
    // Nest makes a module's interceptors after its providers, and so before or after this package's.
    test.each([0, 20])(
      "only the application's own methods are traced, with a provider that takes %d ms",
      async (delay) => {
        @Controller()
        class Ports {
          @Get() @PartialLoad(Port, { paging: 2 }) list() {
            return range(3).map(stored);
          }
          @Post() @DtoResponse(Port) save(@DtoBody(Port) body: Port) {
            return { ...body, password: 'secret' };
          }
        }
        @Module({
          imports: [DtoKitModule.forRoot({ views: [Port] })],
          controllers: [Ports],
          providers: delay ? [{ provide: 'pool', useFactory: () => setTimeout(delay, 1) }] : [],
        })
        class App {}
        const calls = [];
        const app = await NestFactory.create(App, new Adapter(), {
          logger: false,
          abortOnError: false,
          forceCloseConnections: true,
          instrument: { instanceDecorator: recording(calls) },
        });
        try {
          await app.listen(0, '127.0.0.1');
          const baseUrl = await app.getUrl();
          calls.length = 0;
          expect(await new DtoClient({ baseUrl }).load('/').done).toEqual(range(3).map(port));
          await request(baseUrl).post('/').send(port(1)).expect(201, port(1));
          expect(calls).toEqual(['Ports.list', 'Ports.save']);
        } finally {
          await app.close();
        }
      },
    );
  },
);
