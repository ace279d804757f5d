import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { Body, Controller, Delete, Get, Put, Query } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Window } from 'happy-dom';
import { PartialLoad } from 'nestjs-dtokit';
import { DtoClient } from 'nestjs-dtokit/client';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { startApp } from '../harness/app.js';
import { typeErrors } from '../harness/compiler.js';
import { emitSamples, PAGES, samplesOf } from '../harness/docs.js';
import { ship } from '../harness/fleet-model.js';
import { eventually, gate, range } from '../harness/kit.js';
import { freePort } from '../harness/processes.js';

const window = new Window();

beforeAll(() => {
  const { document, navigator, Element, SVGElement } = window;
  for (const [name, value] of Object.entries({
    window,
    document,
    navigator,
    Element,
    SVGElement,
  })) {
    Object.defineProperty(globalThis, name, { value, configurable: true });
  }
});
afterAll(() => window.happyDOM.close());

test('every sample compiles', () => {
  // These need a generated Prisma client, so their own specs in test/orm compile them.
  const others = ['docs/prisma.md', 'docs/transactions.md'];
  const files = PAGES.filter((page) => !others.includes(page)).flatMap((page) =>
    Object.entries(samplesOf(page)).map(([name, code]) => [`${page}/${name}`, code]),
  );
  expect(files.length).toBeGreaterThan(20);
  expect(typeErrors(Object.fromEntries(files), { jsx: ts.JsxEmit.ReactJSX })).toEqual([]);
}, 120_000);

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const broken = [
    ...readFileSync(page, 'utf8').matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g),
  ].filter(([, path, anchor]) => {
    const file = path ? join(dirname(page), path) : page;
    if (!existsSync(file) || !anchor) return !existsSync(file);
    return !new RegExp(`^#+ ${anchor.replaceAll('-', '[ -]')}$`, 'im').test(
      readFileSync(file, 'utf8'),
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every error code is in the manual', () => {
  const codes = (file) =>
    [...new Set(readFileSync(file, 'utf8').match(/\b[A-Z]+(_[A-Z]+)+\b/g))].sort();
  expect(codes('docs/errors.md')).toEqual(codes('lib/support/errors.ts'));
});

test("the README's example runs", async () => {
  const load = emitSamples('README.md', 'readme');
  const original = NestFactory.create.bind(NestFactory);
  const create = jest
    .spyOn(NestFactory, 'create')
    .mockImplementation((module) => original(module, { logger: false }));
  process.env.PORT = String(await freePort());
  await load('main');
  const app: any = await create.mock.results[0].value;
  try {
    await eventually(() => expect(app.getHttpServer().listening).toBe(true));
    const chunks = [];
    await (await load('client')).showCats(await app.getUrl(), (cats) => chunks.push(cats));
    expect(chunks.flat()).toEqual(range(2500, 1).map((id) => ({ id, name: `Cat ${id}` })));
    expect(chunks.length).toBeGreaterThanOrEqual(3);
  } finally {
    await app.close();
  }
});

test('the list example sends the responses that its page shows', async () => {
  const load = emitSamples('docs/lists.md', 'lists');
  const { PostsController } = await load('posts.controller');
  const { PostsService, views } = await load('posts');
  const post = { id: 7, title: 'Tides', author: { id: 3, name: 'Ann' }, comments: [{}, {}] };
  const page = jest.fn((_, request: object) => ({ ...request, total: 41, items: [post] }));
  const { get } = await startApp('express', {
    views,
    controllers: [PostsController],
    providers: [{ provide: PostsService, useValue: { page, find: () => null } }],
  });
  const shown = [...readFileSync('docs/lists.md', 'utf8').matchAll(/^```json\n([^]*?)^```/gm)];
  const [list] = shown.map(([, json]) => JSON.parse(json));
  await get('/posts?sort=-commentCount,title&page=2&limit=1').expect(200, list);
  expect(page.mock.calls[0][0]).toEqual([{ commentCount: 'desc' }, { title: 'asc' }]);
  await get('/posts?sort=passwordHash').expect(400, /title, author.name, commentCount/);
  await get('/posts/8').expect(404);
});

/** A server for the client guide's views. It holds the last ship back until `rest` is opened. */
async function startShips() {
  const load = emitSamples('docs/client.md', 'client');
  const { Ship, ShipNote, converter } = await load('ships');
  const rest = gate();
  @Controller('ships')
  class Ships {
    @Put(':id') save(@Body() body: object) {
      return body;
    }
    @Delete(':id') remove() {}
    @Get() @PartialLoad(Ship) async *list(@Query('name') name?: string) {
      if (name) return yield { id: 9, name };
      yield* [ship(1), ship(2)];
      yield ship(await rest.opened);
    }
    @Get('notes') @PartialLoad(ShipNote) notes() {
      return [3, 2, 1].map((id) => ({ id, note: `note ${id}` }));
    }
  }
  const { url } = await startApp('express', { controllers: [Ships], views: [Ship] });
  const element: any = window.document.createElement('div');
  const shows = (...texts) =>
    eventually(() =>
      expect([...element.querySelectorAll('li')].map((it) => it.textContent)).toEqual(texts),
    );
  return { load, rest, element, shows, client: new DtoClient({ baseUrl: url, converter }) };
}

test('the React example shows rows as they come, in strict mode', async () => {
  const { load, rest, element, shows, client } = await startShips();
  const { createElement, StrictMode } = await import('react');
  const root = (await import('react-dom/client')).createRoot(element);
  root.render(
    createElement(StrictMode, null, createElement((await load('ship-list')).ShipList, { client })),
  );
  await shows('Ship 1', 'Ship 2');
  expect(element.innerHTML).toContain('aria-busy="true"');
  rest.open(3);
  await shows('Ship 1', 'Ship 2', 'Ship 3');
  await eventually(() => expect(element.innerHTML).toContain('aria-busy="false"'));
  root.unmount();
});

test("the client guide's actions save, delete and filter with no reload", async () => {
  const { load, rest, client } = await startShips();
  const list = client.list<any>((await load('ships')).Ship);
  const actions = (await load('ship-actions')).shipActions(client, list);
  const names = () => list.getSnapshot().rows.map(({ name }) => name);
  rest.open(3);
  await list.load('/ships').done;
  await actions.save({ id: 2, name: 'Vasa' });
  await actions.delete(1);
  expect(names()).toEqual(['Vasa', 'Ship 3']);
  await actions.search('Ship 9');
  expect(names()).toEqual(['Ship 9']);
});

test('the Vue example shows rows and their notes as they come', async () => {
  const { load, rest, element, shows, client } = await startShips();
  const app = (await import('vue')).createApp((await load('ship-table')).ShipTable, { client });
  app.mount(element);
  await shows('Ship 1: note 1', 'Ship 2: note 2');
  rest.open(3);
  await shows('Ship 1: note 1', 'Ship 2: note 2', 'Ship 3: note 3');
  app.unmount();
  expect(element.innerHTML).toBe('');
});
