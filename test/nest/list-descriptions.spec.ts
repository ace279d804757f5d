import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Param, Post, Query } from '@nestjs/common';
import { ApiQuery, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Ajv } from 'ajv';
import {
  chooseView,
  documentViews,
  DtoBody,
  DtoResponse,
  Field,
  generateClient,
  Key,
  PageOf,
  PageQuery,
  PartialLoad,
  PickView,
  SortQuery,
  type PageRequest,
  type Sort,
} from 'nestjs-dtokit';
import { DtoClient } from 'nestjs-dtokit/client';
import { createConverter } from 'nestjs-dtokit/core';
import { readFileSync } from 'node:fs';
import openapiTS, { astToString } from 'openapi-typescript';
import { PLATFORMS, startApp } from '../harness/app.js';
import { typeErrors } from '../harness/compiler.js';
import { generatedTypeErrors, importGenerated } from '../harness/generated-client.js';

class Story {
  @Key(Number) id: number;
  @Field(String) title: string;
  @Field(Number, { count: 'comments' }) commentCount: number;
}
const Title = PickView(Story, ['title']);
const ByRole = chooseView([Title, Story], (context) =>
  context.switchToHttp().getRequest().headers['x-role'] ? Story : Title,
);

const story = (title = 'T') => ({ id: 1, title, comments: [{}, {}] }) as any;
const sent = (title = 'T') => ({ id: 1, title, commentCount: 2 });
const ByTitle = SortQuery({ title: 'title', comments: 'commentCount' }, { default: '-comments' });

@Controller('stories')
class Stories {
  @Get()
  @ApiQuery({ name: 'limit', description: 'Ours.' })
  @DtoResponse(PageOf(Story))
  list(@ByTitle sort: Sort, @PageQuery() page: PageRequest, @Query('tag') _tag?: string) {
    return { ...page, total: 41, items: [story(JSON.stringify(sort))] };
  }
  @Get('mine') @DtoResponse(PageOf(ByRole), { keysProcessing: 'NoKeys' }) mine() {
    return { page: 1, limit: 1, total: 1, items: [story()] };
  }
  @Get('all') @PartialLoad(Story) all(@ByTitle sort: Sort) {
    return [story(JSON.stringify(sort))];
  }
  @Get('raw') raw(@PageQuery({ names: { limit: 'per_page' } }) page: PageRequest) {
    return page;
  }
  @Get('draft') @DtoResponse(Story, { onNull: 'send' }) draft() {
    return null;
  }
  @Get(':id') @DtoResponse(Story, { onNull: 'notFound' }) find(@Param('id') id: string) {
    return id === '1' ? story() : null;
  }
  @Post() @DtoResponse(Story) create(@DtoBody(Story, { mode: 'create' }) body: Story) {
    return { ...story(), ...body, id: 1 };
  }
}

const start = (platform = 'express') =>
  startApp(platform, { controllers: [Stories], views: [Story] });

function documentOf(app, version = '3.0.0') {
  const config = new DocumentBuilder().setOpenAPIVersion(version).build();
  return JSON.parse(JSON.stringify(documentViews(app, SwaggerModule.createDocument(app, config))));
}

describe.each(['3.0.0', '3.1.0'])('an OpenAPI %s document', (version) => {
  test('has the query parameters', async () => {
    const { paths } = documentOf((await start()).app, version);
    const { parameters, responses } = paths['/stories'].get;
    expect(parameters.map(({ name }) => name)).toEqual(['tag', 'sort', 'page', 'limit']);
    expect(parameters.slice(1)).toMatchObject([
      {
        in: 'query',
        required: false,
        explode: false,
        schema: {
          items: { enum: ['title', '-title', 'comments', '-comments'] },
          default: ['-comments'],
        },
      },
      { required: false, schema: { type: 'integer', minimum: 1, default: 1 } },
      { required: false, description: 'Ours.', schema: { maximum: 100, default: 20 } },
    ]);
    expect(responses[200].content['application/json'].schema.$ref).toMatch(/\/StoryPage$/);
    expect(paths['/stories/all'].get.parameters[0].name).toBe('sort');
    expect(paths['/stories/raw'].get.parameters[1].name).toBe('per_page');
  });

  test('fits what the routes send', async () => {
    const { app, get } = await start();
    const { paths, components } = documentOf(app, version);
    const fits = (path, status, body) => {
      const { schema } = paths[path].get.responses[status].content['application/json'];
      return new Ajv({ strict: false }).validate({ ...schema, components }, body);
    };
    for (const [path, url, status] of [
      ['/stories', '/stories', 200],
      ['/stories', '/stories?page=0', 400],
      ['/stories/mine', '/stories/mine', 200],
      ['/stories/draft', '/stories/draft', 200],
      ['/stories/{id}', '/stories/2', 404],
    ] as const) {
      const { body } = await get(url).expect(status);
      expect([url, fits(path, status, body)]).toEqual([url, true]);
    }
    expect(fits('/stories/{id}', 200, null)).toBe(false);
    expect(components.schemas.Story.properties.commentCount.readOnly).toBe(true);
    expect(Object.keys(components.schemas.StoryCreate.properties)).toEqual(['title']);
  });
});

test.each(PLATFORMS)('the generated client calls the routes, on %s', async (platform) => {
  const { app, url } = await start(platform);
  const source = generateClient(app);
  const { stories } = (await importGenerated(source)).createClient({ baseUrl: url });
  expect(await stories.list({ query: { sort: ['-title', 'comments'], page: 3 } })).toEqual({
    items: [sent('[{"title":"desc"},{"commentCount":"asc"}]')],
    total: 41,
    page: 3,
    limit: 20,
  });
  expect((await stories.mine()).items).toEqual([{ title: 'T' }]);
  expect((await stories.mine({ headers: { 'x-role': 'editor' } })).items).toEqual([
    { title: 'T', commentCount: 2 },
  ]);
  expect(await stories.all({ query: { sort: 'title' } }).done).toEqual([sent('[{"title":"asc"}]')]);
  expect(await stories.raw({ query: { per_page: 5 } })).toEqual({ page: 1, limit: 5 });
  expect(await stories.draft()).toBeNull();
  await expect(stories.find({ params: { id: 2 } })).rejects.toMatchObject({ status: 404 });
  expect(generateClient(app)).toBe(source);
});

test('a client with the classes reads a page, and a body cannot set a count', async () => {
  const { url, http } = await start();
  const client = new DtoClient({ baseUrl: url, converter: createConverter({ views: [Story] }) });
  const { items, total } = await client.get('/stories', PageOf(Story));
  expect([items[0].constructor, items[0].commentCount, total]).toEqual([Story, 2, 41]);
  await http.post('/stories').send({ title: 'New', commentCount: 99 }).expect(sent('New'));
});

test('the sort names are a union type, and a result is nullable only where null is sent', async () => {
  const { app } = await start();
  const use = `import { createClient, type Story, type StoryPage } from './api.js';
    import type { paths } from './open-api.js';
    const { stories } = createClient();
    export const page: StoryPage = await stories.list({ query: { sort: '-title', limit: 5 } });
    export const count: number = page.items[0].commentCount;
    stories.all({ query: { sort: ['comments', '-title'] } });
    // @ts-expect-error The path is not the public name.
    stories.list({ query: { sort: 'commentCount' } });
    // @ts-expect-error A page is a number.
    stories.list({ query: { page: '2' } });
    export const found: Story = await stories.find({ params: { id: '1' } });
    // @ts-expect-error It may be null.
    export const draft: Story = await stories.draft();
    stories.create({ body: { title: 'T' } });
    // @ts-expect-error A count is read-only.
    stories.create({ body: { title: 'T', commentCount: 1 } });
    type Query = paths['/stories/all']['get']['parameters']['query'];
    export const right: Query = { sort: ['-comments'] };
    // @ts-expect-error It is no sort name.
    export const wrong: Query = { sort: ['id'] };`;
  const openApi = astToString(await openapiTS(documentOf(app), { silent: true }));
  const files = { 'use.ts': use, 'open-api.ts': openApi };
  expect(generatedTypeErrors(generateClient(app), files)).toEqual([]);
}, 120_000);

test('the compiler refuses each marked line of the list fixture, and no other', () => {
  const text = readFileSync('test/fixtures/list-types.ts', 'utf8');
  const marked = text.split('\n').flatMap((line, at) => (line.endsWith('// fails') ? at + 1 : []));
  const lineOf = (error) => Number(error.split(':')[1]);
  const errors = typeErrors({ 'list-types.ts': text });
  expect(errors.filter((error) => !marked.includes(lineOf(error)))).toEqual([]);
  expect([...new Set(errors.map(lineOf))]).toEqual(marked);
}, 120_000);
