// Runs the code of docs/prisma.md.
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { NestFactory } from '@nestjs/core';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import request from 'supertest';
import { typeErrors } from '../../harness/compiler.js';
import { emitSamples, samplesOf } from '../../harness/docs.js';
import { eventually, range } from '../../harness/kit.js';
import { startPostgres } from '../../harness/postgres-server.js';
import { freePort } from '../../harness/processes.js';
import { generate } from './generate.js';

const PAGE = 'docs/prisma.md';
const OUTPUT = resolve('build/prisma-manual/generated');

/** Authors and posts with an odd id belong to tenant 1. A post has as many comments as its id modulo 6. */
const STATEMENTS = [
  'create table "Author" (id serial primary key, "tenantId" int, name text, email text)',
  `create table "Post" (id serial primary key, "tenantId" int, title text,
    created timestamp(3) default now(), "authorId" int references "Author")`,
  'create table "Comment" (id serial primary key, text text, created timestamp(3), "postId" int)',
  `insert into "Author" select n, 2 - n % 2, 'Author ' || 5 - n, 'secret' from generate_series(1, 4) n`,
  `insert into "Post" ("tenantId", title, created, "authorId")
    select 2 - n % 2, 'Post ' || n, date '2020-01-01' + n, 1 + (n - 1) % 4 from generate_series(1, 3000) n`,
  `insert into "Comment" (text, created, "postId")
    select 'Comment ' || k, date '2020-01-01' + k, n from generate_series(1, 3000) n, generate_series(1, n % 6) k`,
];

let server, app, prisma;
const http = () => request(app.getHttpServer());

beforeAll(async () => {
  const [, schema] = /^```prisma\n([^]*?)^```/m.exec(readFileSync(PAGE, 'utf8'));
  generate(schema.replace('../src/generated', 'client'), OUTPUT, '.');
  server = await startPostgres();
  process.env.DATABASE_URL = server.url;
  const load = emitSamples(PAGE, 'prisma-manual');
  const original = NestFactory.create.bind(NestFactory);
  const create = jest
    .spyOn(NestFactory, 'create')
    .mockImplementation((module) => original(module, { logger: ['error'], abortOnError: false }));
  process.env.PORT = String(await freePort());
  await load('main');
  app = await create.mock.results[0].value;
  await eventually(() => expect(app.getHttpServer().listening).toBe(true));
  prisma = app.get((await load('prisma.service')).PrismaService);
  for (const sql of STATEMENTS) await prisma.$executeRawUnsafe(sql);
}, 180_000);

afterAll(async () => {
  await app?.close();
  await prisma?.$disconnect();
  await server?.stop();
});

test('its samples compile, and so do the spellings of an order', () => {
  const orders = `
    import type { DtoBuilder } from 'nestjs-dtokit';
    import { fromPrisma } from 'nestjs-dtokit/orm';
    import type { PrismaService } from './prisma.service.js';
    import { PostRow } from './views.js';
    declare const builder: DtoBuilder;
    declare const prisma: PrismaService;
    const { post } = prisma.$extends({});
    fromPrisma(builder, PostRow, post, { orderBy: [{ 'author.name': 'asc' }, { commentCount: 'desc' }] });
    fromPrisma(builder, PostRow, post, { orderBy: [{ author: { name: 'asc' } }, { comments: { _count: 'asc' } }] });
    fromPrisma(builder, PostRow, post, { around: (read) => prisma.$transaction((tx) => read(tx.post)) });
    // @ts-expect-error
    fromPrisma(builder, PostRow, post, { orderBy: { 'writer.name': 'asc' } });
    // @ts-expect-error
    fromPrisma(builder, PostRow, post, { orderBy: { author: { nickname: 'asc' } } });`;
  const client = `export * from '${OUTPUT}/client/client.js';`;
  const files = { ...samplesOf(PAGE), 'generated/client.ts': client, 'orders.ts': orders };
  expect(typeErrors(files)).toEqual([]);
}, 180_000);

test("a load has all of the tenant's posts", async () => {
  const KEY = 'x-partial-loader-session-key';
  const responses = [await http().get('/posts/all')];
  while (responses.at(-1).headers['x-partial-loader-state'] === 'Partial') {
    responses.push(await http().get('/posts/all').set(KEY, responses[0].headers[KEY]));
  }
  const ids = responses.flatMap(({ body }) => body.map(({ id }) => id));
  expect(ids).toEqual(range(1500).map((n) => 2999 - 2 * n));
});

test('a page is sorted as the client asks, and has the three latest comments', async () => {
  const { body } = await http().get('/posts?sort=-commentCount&page=2&limit=2').expect(200);
  expect(body).toMatchObject({ total: 1500, page: 2, limit: 2 });
  expect(body.items[0]).toMatchObject({
    id: 2987,
    author: { id: 3, name: 'Author 2' },
    commentCount: 5,
    comments: [{ text: 'Comment 5' }, { text: 'Comment 4' }, { text: 'Comment 3' }],
  });
  const byAuthor = await http().get('/posts?sort=author.name&limit=3').expect(200);
  expect(byAuthor.body.items.map(({ id }) => id)).toEqual([3, 7, 11]);
  await http().get('/posts?sort=author.email').expect(400);
});

test("one post is found, unless it is another tenant's", async () => {
  await http()
    .get('/posts/1')
    .expect(200, {
      ...{ id: 1, title: 'Post 1', author: { id: 1, name: 'Author 4' }, commentCount: 1 },
      comments: [
        { id: (await prisma.comment.findFirst({ where: { postId: 1 } })).id, text: 'Comment 1' },
      ],
    });
  await http().get('/posts/2').expect(404);
});

test('a post is created and changed', async () => {
  const { body } = await http()
    .post('/posts')
    .send({ title: 'Hello', author: { id: 3 } })
    .expect(201);
  expect(body).toMatchObject({ title: 'Hello', author: { name: 'Author 2' }, commentCount: 0 });
  const patch = async (changes) =>
    (await http().patch(`/posts/${body.id}`).send(changes).expect(200)).body;
  expect(await patch({ title: 'Bye' })).toMatchObject({ title: 'Bye', author: { id: 3 } });
  expect(await patch({ author: { id: 1 } })).toMatchObject({ title: 'Bye', author: { id: 1 } });
});

test("a body cannot touch another tenant's rows, or change an author", async () => {
  const snapshot = () =>
    Promise.all([prisma.author, prisma.post].map((it) => it.findMany({ orderBy: { id: 'asc' } })));
  const before = await snapshot();
  const create = (author) => http().post('/posts').send({ title: 'Mine', author });
  const patch = (id, changes) => http().patch(`/posts/${id}`).send(changes);
  await create({ id: 2 }).expect(404);
  await create({ name: 'New' }).expect(400);
  await create({}).expect(400);
  await patch(2, { title: 'Mine' }).expect(404);
  await patch(2, { author: { id: 1 } }).expect(404);
  await patch(1, { title: 'Mine', author: { id: 2 } }).expect(404);
  await patch(1, { id: 2, tenantId: 2, author: { id: 1, name: 'Renamed' } }).expect(200);
  expect(await snapshot()).toEqual(before);
});
