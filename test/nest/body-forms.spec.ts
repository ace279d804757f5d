import { describe, expect, test } from '@jest/globals';
import { ValidationPipe } from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { Transform } from 'class-transformer';
import { IsNotEmpty, Min } from 'class-validator';
import { Decimal } from 'decimal.js';
import { Field, Json, Key, mapOf, oneOf, setOf } from 'nestjs-dtokit';
import { PLATFORMS } from '../harness/app.js';
import { serveBody } from '../harness/body-app.js';
import { range } from '../harness/kit.js';
import { NEST_MAJOR } from '../harness/nest-version.js';

const optional = { optional: true } as const;

class Line {
  @Key(Number) id: number;
  @Field(Number) @Min(1) count: number;
}
class Order {
  @Field(Number, optional) n?: number;
  @Field([String], optional) tags?: string[];
  @Field(setOf(Number), optional) sizes?: Set<number>;
  @Field(Boolean, optional) gift?: boolean;
  @Field(Date, { nullable: true }) due?: Date;
  @Field(Decimal, optional) price?: Decimal;
  @Field(String, optional) note?: string;
  @Field(Json, optional) meta?: any;
  @Field([Line], optional) lines?: Line[];
  @Field(mapOf(Number), optional) stock?: Map<string, number>;
}
class Product {
  @Field(String) @IsNotEmpty() name: string;
  @Field(Decimal) price: Decimal;
  @Field(Number) stock: number;
}

/** Fastify has Nest's FileInterceptor from Nest 12 on. */
const onFastify = NEST_MAJOR >= 12 ? await import('@nestjs/platform-fastify/multipart') : undefined;
const FILE_INTERCEPTORS = { express: FileInterceptor, fastify: onFastify?.FileInterceptor };

const FORMS = PLATFORMS.flatMap((platform) => [
  [platform, 'urlencoded'],
  ...(FILE_INTERCEPTORS[platform] ? [[platform, 'multipart']] : []),
]);

describe.each(FORMS)('on %s, a %s form', (platform, encoding) => {
  const isMultipart = encoding === 'multipart';

  /** `send` takes the fields as a query string, and sends a multipart form with a file beside them. */
  async function serve(view, options: object = { mode: 'patch' }, more = {}) {
    const interceptors = isMultipart ? [FILE_INTERCEPTORS[platform]('file')] : [];
    const setup = { views: [Order, Line, Product], interceptors, ...more };
    const app = await serveBody(platform, view, options, setup);
    function send(text) {
      const fields = new URLSearchParams(text);
      if (!isMultipart) return app.http.post('/').type('form').send(String(fields));
      const request = app.http.post('/').attach('file', Buffer.from('x'), 'x.txt');
      return [...fields].reduce((it, [name, value]) => it.field(name, value), request);
    }
    async function read(text) {
      await send(text).expect(201);
      return app.received.at(-1);
    }
    const messages = async (text) =>
      (await send(text).expect(400)).body.issues.map(({ path, message }) => `${path}: ${message}`);
    return { ...app, read, messages };
  }

  test.each<any>([
    ['n=7&tags=a', { n: 7, tags: ['a'] }],
    ['n=-1.5e2&tags=a&tags=7&sizes=1', { n: -150, tags: ['a', '7'], sizes: new Set([1]) }],
    ['gift=on&note=007&price=1.10', { gift: true, note: '007', price: new Decimal('1.1') }],
    ['gift=false&due=2024-02-01', { gift: false, due: new Date('2024-02-01') }],
    ['n=&due=&note=&price=&gift=&lines=', { due: null, note: '', lines: [] }],
    ['note={"a":1}&tags=[1]', { note: '{"a":1}', tags: ['[1]'] }],
    ['tags=["a","b"]&sizes=[]', { tags: ['a', 'b'], sizes: new Set() }],
    ['meta={"a":["1"]}', { meta: { a: ['1'] } }],
    ['meta=plain', { meta: 'plain' }],
    ['lines=[{"count":2},{"id":3}]', { lines: [{ count: 2 }, { id: 3 }] }],
    ['lines={"count":2}', { lines: [{ count: 2 }] }],
    ['lines={"count":2}&lines={"id":3}', { lines: [{ count: 2 }, { id: 3 }] }],
    ['lines[0][id]=&lines[0][count]=2&lines[5][id]=3', { lines: [{ count: 2 }, { id: 3 }] }],
    ['tags[]=a&stock[red]=2', { tags: ['a'], stock: new Map([['red', 2]]) }],
    ['tags[]=a&tags[]=b&meta[x][0]=1', { tags: ['a', 'b'], meta: { x: ['1'] } }],
    ['lines[][count]=2', { lines: [{ count: 2 }] }],
    ['lines.0.count=2&lines.1.id=3', { lines: [{ count: 2 }, { id: 3 }] }],
    [
      'stock.5=2&stock.0=1',
      {
        stock: new Map([
          ['5', 2],
          ['0', 1],
        ]),
      },
    ],
    ['stock.0=1&meta.a.b=x', { stock: new Map([['0', 1]]), meta: { a: { b: 'x' } } }],
    ['stock[a.b]=2&utm.source=x', { stock: new Map([['a.b', 2]]) }],
    ['N=7', { n: 7 }],
    ['', {}],
  ])('reads %s', async (text, expected) => {
    const value = await (await serve(Order)).read(text);
    expect([value, Object.keys(value).sort()]).toEqual([expected, Object.keys(expected).sort()]);
  });

  test("keeps a map's numeric keys, or says that the parser has dropped them", async () => {
    const { read, messages } = await serve(Order);
    if (platform === 'express' || isMultipart) {
      expect(await messages('stock[5]=2')).toEqual([expect.stringMatching(/^.stock: .*stock\.5/)]);
    } else {
      expect(await read('stock[5]=2')).toEqual({ stock: new Map([['5', 2]]) });
      expect(await read('meta[a][5]=x')).toEqual({ meta: { a: { 5: 'x' } } });
    }
  });

  test('reads brackets and dots in one name, or refuses them', async () => {
    const { read, messages } = await serve(Order);
    const text = 'lines[0].count=2';
    // Express's parser of urlencoded forms drops what follows the last bracket.
    if (platform === 'express' && !isMultipart) expect(await messages(text)).toHaveLength(1);
    else expect(await read(text)).toEqual({ lines: [{ count: 2 }] });
  });

  test('does not split one item that is sent in both notations', async () => {
    const { read, messages } = await serve(Order);
    const text = 'lines[0][id]=3&lines.0.count=2';
    if (platform === 'express' || isMultipart) expect(await messages(text)).not.toEqual([]);
    else expect(await read(text)).toEqual({ lines: [{ id: 3, count: 2 }] });
  });

  test('reads fields whose own names are numbers or have dots', async () => {
    class Survey {
      @Field(Number) '2024': number;
      @Field(Number) 'q.1': number;
      @Field(String, optional) q?: string;
      @Field(mapOf(Number), optional) stock?: Map<string, number>;
    }
    const { read, messages } = await serve(Survey, { mode: 'create' }, { views: [Survey] });
    expect(await read('2024=1&q.1=2&q=a')).toEqual({ 2024: 1, 'q.1': 2, q: 'a' });
    expect(await messages('2024=x&stock.7=x')).toEqual([
      '/2024: 2024 must be a number',
      '/q.1: q.1 is required',
      '/stock/7: 7 must be a number',
    ]);
  });

  test('keeps the order of a long indexed list', async () => {
    const text = range(150).map((at) => `sizes[${149 - at}]=${149 - at}`);
    expect([...(await (await serve(Order)).read(text.join('&'))).sizes]).toEqual(range(150));
  });

  test('refuses text that is not clearly a value of the type', async () => {
    const { messages } = await serve(Order);
    for (const n of ['1,5', '0x10', '7px', ' ', 'Infinity', '1e999', '9007199254740993', '1&n=2']) {
      expect(await messages(`n=${n}`)).toEqual(['/n: n must be a number']);
    }
    expect(await messages('gift=maybe&meta={"a":&lines=[{"count":"2"},{"count":0}]')).toEqual([
      '/gift: gift must be true or false',
      '/meta: meta must be valid JSON',
      '/lines/0/count: count must be a number',
      '/lines/1/count: count must not be less than 1',
    ]);
  });

  test('that is empty gets every message at once', async () => {
    const { messages } = await serve(Product, { mode: 'create' });
    expect(await messages('')).toEqual([
      '/name: name should not be empty',
      '/price: price is required',
      '/stock: stock is required',
    ]);
    expect(await messages('name=&price=&stock=')).toEqual([
      '/price: price must not be empty',
      '/stock: stock must not be empty',
      '/name: name should not be empty',
    ]);
  });

  test('may hold the whole value as one JSON part', async () => {
    const { read } = await serve([Line], { mode: 'patch', from: 'data' });
    expect(await read('data=[{"count":2}]')).toEqual([{ count: 2 }]);
    expect(await read('data={"count":2}')).toEqual([{ count: 2 }]);
  });

  test('is read without a mode, under a global ValidationPipe, and through a oneOf', async () => {
    class Box {
      @Field(Number) type: number;
      @Field(Boolean) isOpen: boolean;
    }
    const configure = (app) =>
      app.useGlobalPipes(new ValidationPipe({ transform: true, validateCustomDecorators: true }));
    const { read } = await serve(oneOf('type', { 1: Box }), {}, { views: [Box], configure });
    expect(await read('type=1&isOpen=0')).toEqual({ type: 1, isOpen: false });
  });

  test('gives a transform the text that was sent', async () => {
    class Upload {
      @Field(Boolean) @Transform(({ value }) => value === 'true') isPublic: boolean;
      @Field([Number]) @Transform(({ value }) => value.split(',')) sizes: number[];
      @Field(Line) @Transform(({ value }) => JSON.parse(value)) line: Line;
    }
    const options = { mode: 'patch', transform: true };
    const { read } = await serve(Upload, options, { views: [Upload, Line] });
    expect(await read('isPublic=true&sizes=1,2&line={"count":2}')).toEqual({
      isPublic: true,
      sizes: [1, 2],
      line: { count: 2 },
    });
  });

  test('leaves JSON requests to the same route strict', async () => {
    const { faults } = await serve(Order);
    expect(await faults({ n: '7', tags: 'a' })).toEqual(['/n', '/tags']);
  });
});

test('a multipart form that no interceptor has parsed is no empty patch', async () => {
  const { http } = await serveBody('express', Line, { mode: 'patch' });
  const { body } = await http.post('/').field('count', '2').expect(400);
  expect(body.issues).toMatchObject([{ path: '/', message: 'the body is required' }]);
});

test.each(PLATFORMS)('on %s, names with brackets cannot reach a prototype', async (platform) => {
  const { post } = await serveBody(platform, Order, { mode: 'patch' }, { views: [Order, Line] });
  await post('__proto__[n]=1&meta[__proto__][n]=1&constructor[prototype][n]=1');
  expect({}).not.toHaveProperty('n');
});
