import { expect, test } from '@jest/globals';
import { Controller, Get, Patch, Post } from '@nestjs/common';
import { ApiOkResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import {
  documentViews,
  DtoBody,
  DtoResponse,
  enumOf,
  Field,
  Json,
  Key,
  mapOf,
  OmitView,
  PartialLoad,
  setOf,
} from 'nestjs-dtokit';
import openapiTS, { astToString } from 'openapi-typescript';
import { startApp } from '../harness/app.js';
import { typeErrors } from '../harness/compiler.js';
import { Port } from '../harness/fleet-model.js';
import { range } from '../harness/kit.js';

enum Size {
  Small,
  Large,
}
class Cargo {
  @Key(BigInt) id: bigint;
  @Field(enumOf(Size), { nullable: true }) size: Size;
  @Field(Date) loaded: Date;
  @Field(Uint8Array) seal: Uint8Array;
  @Field(Json) extra: any;
  @Field(mapOf(setOf(Number))) weights: any;
  @Field(Port, { nullable: true }) port: Port;
  @Field(() => Cargo, { optional: true }) above: any;
}
const cargo = (at) => ({
  id: BigInt(at),
  size: at ? Size.Large : null,
  loaded: new Date(0),
  seal: Uint8Array.of(1),
  extra: at ? { a: 1 } : null,
  weights: new Map([['a', new Set([1])]]),
  port: at ? { code: 'A', name: 'Aarhus' } : null,
  above: { id: 9n },
});

@Controller('cargo')
class Cargoes {
  @Get() @PartialLoad(Cargo, { paging: 3, nullEnding: true }) list() {
    return range(4).map(cargo);
  }
  @Get('a') @ApiOkResponse({ description: 'Kept.' }) @DtoResponse(OmitView(Cargo, ['size'])) a() {
    return cargo(1);
  }
  @Get('b') @DtoResponse(OmitView(Cargo, ['seal'])) b() {
    return cargo(1);
  }
  @Post() @DtoResponse([Cargo]) create(@DtoBody(Cargo) body) {
    return [body];
  }
  @Post('many') createMany(@DtoBody([Cargo]) _body) {}
  @Patch() change(@DtoBody(Cargo, { partial: true }) _body) {}
}

async function start(version = '3.0.0', options?) {
  const started = await startApp('express', {
    controllers: [Cargoes],
    views: [Cargo, Port],
    configure: (app) => app.setGlobalPrefix('api'),
  });
  const config = new DocumentBuilder().setOpenAPIVersion(version).build();
  const made = SwaggerModule.createDocument(started.app, config, {
    operationIdFactory: (_, method) => method,
  });
  return {
    ...started,
    document: JSON.parse(JSON.stringify(documentViews(started.app, made, options))),
  };
}
const schemaOf = (part) => part.content['application/json'].schema;

test.each(['3.0.0', '3.1.0'])(
  'real responses validate against a %s document, and wrong ones do not',
  async (version) => {
    const { document, get, http, loadAll } = await start(version);
    const ajv = new Ajv({ strict: false });
    (addFormats as any)(ajv);
    const fits = (part, body) =>
      ajv.validate({ ...schemaOf(part), components: document.components }, body);
    const { get: list, post, patch } = document.paths['/api/cargo'];
    const chunks = await loadAll('/api/cargo');
    const [item] = chunks[0].body;
    const exchanges = [
      ...chunks.map((response) => [list, response]),
      [list, await get('/api/cargo', chunks[0]).expect(410)],
      [document.paths['/api/cargo/a'].get, await get('/api/cargo/a')],
      [post, await http.post('/api/cargo').send(item).expect(201)],
      [post, await http.post('/api/cargo').send({}).expect(400)],
    ];
    for (const [operation, { status, body, headers }] of exchanges) {
      const response = operation.responses[status];
      expect(fits(response, body)).toBe(true);
      for (const [name, { required }] of Object.entries<any>(response.headers ?? {}))
        if (required) expect(headers).toHaveProperty(name.toLowerCase());
    }
    expect([
      fits(post.requestBody, item),
      fits(post.requestBody, {}),
      fits(patch.requestBody, {}),
    ]).toEqual([true, false, true]);
    const stub = { id: item.id, $keyOnly: true };
    expect(fits(document.paths['/api/cargo/many'].post.requestBody, [item, stub])).toBe(true);
    await http.post('/api/cargo/many').send([item, stub]).expect(201);
    await http.post('/api/cargo/many').send([stub]).expect(400);
    for (const change of [
      { size: 'Huge' },
      { loaded: null },
      { id: undefined },
      { port: { code: 'A' } },
      { above: { id: '1' } },
    ]) {
      expect(fits(list.responses[200], [{ ...item, ...change }])).toBe(false);
    }
  },
);

test('a load has its headers and statuses, and inline views have their own schemas', async () => {
  const { document } = await start();
  const { parameters, responses } = document.paths['/api/cargo'].get;
  expect(parameters.map(({ name }) => name)).toEqual([
    'X-Partial-Loader-Session-Key',
    'X-Partial-Loader-Chunk',
    'X-Partial-Loader-Cancel',
  ]);
  expect(Object.keys(responses)).toEqual(['200', '204', '400', '409', '410', '429', '503']);
  const [a, b] = ['a', 'b'].map((name) => document.paths[`/api/cargo/${name}`].get.responses[200]);
  const has = (response) =>
    ['size', 'seal'].filter(
      (name) =>
        name in document.components.schemas[schemaOf(response).$ref.split('/').pop()].properties,
    );
  expect([has(a), has(b), a.description]).toEqual([['seal'], ['size'], 'Kept.']);
  expect(JSON.stringify(document)).not.toContain('x-dtokit');
});

test('wrap describes an envelope', async () => {
  const { document } = await start('3.0.0', {
    wrap: (data) => ({ type: 'object', properties: { data } }),
  });
  expect(schemaOf(document.paths['/api/cargo'].get.responses[200]).properties.data.type).toBe(
    'array',
  );
});

test('a client made by openapi-typescript compiles', async () => {
  const api = astToString(await openapiTS((await start()).document, { silent: true }));
  const use = `import type { paths } from './api.js';
    type Chunk = paths['/api/cargo']['get']['responses'][200]['content']['application/json'];
    export const sizes = (chunk: Chunk): ('Small' | 'Large' | null | undefined)[] =>
      chunk.map((item) => (item && !('$keyOnly' in item) ? item.size : null));
    // @ts-expect-error A stub has no size.
    export const wrong = (chunk: Chunk) => chunk[0]!.size;
    type Refusal = paths['/api/cargo']['post']['responses'][400]['content']['application/json'];
    export const message = (error: Refusal): string | undefined => error.issues?.[0].message;`;
  expect(typeErrors({ 'api.ts': api, 'use.ts': use })).toEqual([]);
});
