import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Injectable, Query, Req, ValidationPipe } from '@nestjs/common';
import { IsOptional, IsString } from 'class-validator';
import {
  Field,
  Key,
  PageQuery,
  PartialLoad,
  ResumeAfter,
  SortQuery,
  type PageRequest,
  type Sort,
} from 'nestjs-dtokit';
import { MemoryRelay } from '../fixtures/relay-1.js';
import { PLATFORMS, startApp } from '../harness/app.js';
import { range } from '../harness/kit.js';
import { openLoad } from '../harness/relay-apps.js';

class Filter {
  @IsOptional() @IsString() tag?: string;
}
class FilterWithPage extends Filter {
  @IsOptional() @IsString() page?: string;
}
class OwnPage {
  page!: number;
  limit!: number;
}

@Controller()
class Lists {
  @Get('sort') sort(
    @SortQuery(['title', 'author.name', 'id'], { default: '-id,title' }) orderBy: Sort,
  ) {
    const answer = [...orderBy];
    (orderBy as any).length = 0;
    return answer;
  }
  @Get('mapped') mapped(
    @SortQuery({ author: 'author.name', by: 'author.name' }, { name: 'order' }) orderBy: Sort,
  ) {
    return orderBy;
  }
  @Get('page') page(@PageQuery() page: OwnPage) {
    return page;
  }
  @Get('nested') nested(
    @PageQuery({ maxLimit: 5, names: { page: 'page[number]', limit: 'page[size]' } })
    page: PageRequest,
  ) {
    return page;
  }
  @Get('filtered') filtered(
    @SortQuery(['title']) orderBy: Sort,
    @PageQuery() page: PageRequest,
    @Query('limit') limit: string,
    @Query() filter: Filter,
    @Req() request,
  ) {
    return { orderBy, page, limit, filter, names: Object.keys(request.query) };
  }
  @Get('declared') declared(@Query() filter: FilterWithPage, @PageQuery() page: PageRequest) {
    return { filter, page };
  }
}

const SERVERS = [
  ['express', 'express', undefined],
  ['express with qs', 'express', (app) => app.set('query parser', 'extended')],
  ['fastify', 'fastify', undefined],
] as const;

describe.each(SERVERS)('on %s', (_, platform, configure) => {
  const start = (more?) =>
    startApp(platform, {
      controllers: [Lists],
      configure: (app) => [configure?.(app), more?.(app)],
    });

  test('an order is read in each of its spellings', async () => {
    const { get } = await start();
    const both = [{ title: 'desc' }, { 'author.name': 'asc' }];
    const byDefault = [{ id: 'desc' }, { title: 'asc' }];
    for (const [path, sort] of [
      ['/sort?sort=-title,author.name', both],
      ['/sort?sort=-title%2Cauthor.name', both],
      ['/sort?sort=-title&sort=author.name', both],
      ['/sort?sort[]=-title&sort[]=author.name', both],
      ['/sort?sort=-title,+author.name', both],
      ['/sort?sort=-title,%2Bauthor.name', both],
      ['/sort', byDefault],
      ['/sort?sort=', byDefault],
      ['/sort?sorted=1&sort', byDefault],
      ['/mapped?order=-author', [{ 'author.name': 'desc' }]],
      ['/mapped?sort=other', []],
    ] as const) {
      expect([path, (await get(path)).body]).toEqual([path, sort]);
    }
  });

  test('any other order gets 400 with the allowed names', async () => {
    const { get } = await start();
    for (const query of [
      'sort=passwordHash',
      'sort=Title',
      'sort=__proto__',
      'sort=constructor',
      'sort=author',
      'sort=--title',
      'sort=-',
      'sort=title,',
      'sort=title desc',
      'sort=title,-title',
      'sort=title&sort=title',
      'sort[title]=asc',
      'sort=id&sort[title]=asc',
    ]) {
      const { status, body } = await get(`/sort?${query}`);
      expect([query, status, body.message]).toEqual([
        query,
        400,
        expect.stringContaining('title, author.name, id'),
      ]);
    }
    await get('/mapped?order=author,-by').expect(400);
    const expected = 'one or more of author, by (put - before a name for descending order)';
    expect((await get('/mapped?order=author.name')).body).toEqual({
      statusCode: 400,
      error: 'Bad Request',
      code: 'INVALID_INPUT',
      message: expect.stringContaining(expected),
      issues: [
        { path: '/order', expected, found: '"author.name"', message: `order must be ${expected}` },
      ],
    });
  });

  test('a page is read, with its defaults', async () => {
    const { get } = await start();
    await get('/page').expect({ page: 1, limit: 20 });
    await get('/page?page=&limit=').expect({ page: 1, limit: 20 });
    await get('/page?page=3&limit=100').expect({ page: 3, limit: 100 });
    await get('/page?page=90071992547409').expect({ page: 90071992547409, limit: 20 });
    await get('/nested').expect({ page: 1, limit: 5 });
    await get('/nested?page[number]=2&page[size]=3').expect({ page: 2, limit: 3 });
  });

  test('a bad page or limit gets 400', async () => {
    const { get } = await start();
    const values = ['0', '-1', '+1', '1.5', '1e1', '0x10', 'NaN', '1,2', '9'.repeat(400)];
    for (const query of [
      ...values.flatMap((value) => [`page=${value}`, `limit=${value}`]),
      'limit=101',
      'page=90071992547410',
      'page=1&page=2',
      'page[gt]=1',
    ]) {
      const { status, body } = await get(`/page?${query}`);
      expect([query, status, body.code]).toEqual([query, 400, 'INVALID_INPUT']);
    }
    const { body } = await get('/page?page=x&limit=101');
    expect(body.issues.map(({ message }) => message)).toEqual([
      'page must be a whole number from 1 up',
      'limit must be a whole number from 1 to 100',
    ]);
  });

  test.each([
    { whitelist: true, forbidNonWhitelisted: true },
    {
      whitelist: true,
      forbidNonWhitelisted: true,
      transform: true,
      validateCustomDecorators: true,
    },
  ])('a global ValidationPipe leaves them alone, also beside a DTO (%#)', async (options) => {
    const { get } = await start((app) => app.useGlobalPipes(new ValidationPipe(options)));
    await get('/page?page=2').expect({ page: 2, limit: 20 });
    await get('/sort?sort=id').expect([{ id: 'asc' }]);
    await get('/filtered?tag=a&sort=-title&page=2&limit=5').expect({
      orderBy: [{ title: 'desc' }],
      page: { page: 2, limit: 5 },
      limit: '5',
      filter: { tag: 'a' },
      names: ['tag', 'sort', 'page', 'limit'],
    });
    await get('/declared?page=2&limit=5').expect({
      filter: { page: '2' },
      page: { page: 2, limit: 5 },
    });
    const { body } = await get('/filtered?sort=title&other=1').expect(400);
    expect(body.message).toEqual(['property other should not exist']);
    expect((await get('/filtered?sort=other').expect(400)).body.code).toBe('INVALID_INPUT');
  });

  test('with no pipe, the handler still has the whole query', async () => {
    const { get } = await start();
    expect((await get('/filtered?sort=title&tag=a')).body.names).toEqual(['sort', 'tag']);
  });
});

class Row {
  @Key(Number) id;
  @Field(Number, { count: 'tags' }) tagCount;
}

test.each(PLATFORMS)('a load keeps its order through a takeover, on %s', async (platform) => {
  const calls = [];
  @Controller()
  class Rows {
    @Get() @PartialLoad(Row) list(@SortQuery(['id']) orderBy: Sort, @ResumeAfter() last?: Row) {
      calls.push([orderBy, last && { ...last }]);
      const ids = orderBy[0].id === 'desc' ? range(9).reverse() : range(9);
      return ids.slice(ids.indexOf(last?.id) + 1).map((id) => ({ id, tags: range(id) }));
    }
  }
  const setup = { controllers: [Rows], views: [Row], partialLoad: { relay: new MemoryRelay() } };
  const [a, b] = [await startApp(platform, setup), await startApp(platform, setup)];
  await a.get('/?sort=tags').expect(400);
  const load = await openLoad(a, '/?sort=-id');
  await load.next(b);
  await a.close();
  await b.get('/?sort=id', load.first, 2).expect(410);
  expect(await load.finish(b)).toEqual(range(9).reverse());
  expect(calls).toEqual([
    [[{ id: 'desc' }], undefined],
    [[{ id: 'desc' }], { id: 5, tagCount: 5 }],
  ]);
});

test('an inherited method, an override and a copied method keep the parameters', async () => {
  @Controller('child')
  class Child extends Lists {
    @Get('page') override page(page: OwnPage) {
      return { ...page, page: -page.page };
    }
  }
  @Controller('mixed')
  class Mixed {}
  const descriptor = Object.getOwnPropertyDescriptor(Lists.prototype, 'sort');
  Object.defineProperty(Mixed.prototype, 'sort', descriptor);
  const { get } = await startApp('express', { controllers: [Child, Mixed] });
  await get('/child/sort?sort=id').expect([{ id: 'asc' }]);
  await get('/child/page?page=2').expect({ page: -2, limit: 20 });
  await get('/mixed/sort?sort=id').expect([{ id: 'asc' }]);
});

test.each([
  [() => SortQuery([]), 'one or more'],
  [() => SortQuery('title' as any), 'a list, or a map'],
  [() => SortQuery(['-title']), 'no sign at its start'],
  [() => SortQuery(['a,b']), 'no comma'],
  [() => SortQuery({ title: undefined }), 'The path of title'],
  [() => SortQuery(['title'], { default: 'id' as any }), 'The default of @SortQuery() must be'],
  [() => SortQuery(['title'], { default: { title: 'asc' } as any }), 'not an object'],
  [() => SortQuery(['title'], { name: '' }), 'The option name'],
  [() => PageQuery(50 as any), 'The options of @PageQuery()'],
  [() => PageQuery({ maxLimit: Infinity }), 'The option maxLimit'],
  [() => PageQuery({ defaultLimit: 0 }), 'The option defaultLimit'],
  [() => PageQuery({ defaultLimit: 200 }), 'from 1 to maxLimit (100)'],
  [() => PageQuery({ names: { limit: 'page' } }), 'differs from names.page'],
])('bad options are refused at once (%#)', (decorate, message) => {
  expect(decorate).toThrow(message);
});

test('start-up refuses two readers of one name, and a method that is no route', async () => {
  @Controller()
  class Twice {
    @Get() list(@SortQuery(['id'], { name: 'page' }) _sort, @PageQuery() _page) {}
  }
  @Injectable()
  class Service {
    list(@PageQuery() _page) {}
  }
  await expect(startApp('express', { controllers: [Twice], providers: [Service] })).rejects.toThrow(
    /Twice.list: @SortQuery\(\) and @PageQuery\(\) both read the query parameter page[^]*Service.list: @PageQuery\(\) works only on an HTTP route/,
  );
});
