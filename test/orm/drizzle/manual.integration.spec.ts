// Runs the code of docs/drizzle.md.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { NestFactory } from '@nestjs/core';
import request from 'supertest';
import { KEY, STATE } from '../../harness/app.js';
import { emitSamples } from '../../harness/docs.js';
import { range } from '../../harness/kit.js';
import { startPostgres } from '../../harness/postgres-server.js';

/** Odd authors and posts are the caller's. Post n has n % 6 comments, and author 3 is sorted first. */
const TABLES = `
  create table authors (id serial primary key, tenant_id int, name text, email text);
  create table posts (id serial primary key, tenant_id int, title text,
    created timestamp default now(), author_id int);
  create table comments (id serial primary key, text text, created timestamp, post_id int);
  create index on comments (post_id);
  insert into authors select n, 2 - n % 2, 'Author ' || 5 - n, 'secret' from generate_series(1, 4) n;
  insert into posts (tenant_id, title, created, author_id)
    select 2 - n % 2, 'Post ' || n, date '2020-01-01' + n, 1 + (n - 1) % 4
    from generate_series(1, 2400) n;
  insert into comments (text, created, post_id)
    select 'Comment ' || k, date '2020-01-01' + k, n
    from generate_series(1, 2400) n, generate_series(1, n % 6) k`;

let server, app, pool;
const http = () => request(app.getHttpServer());
const rowsOf = async (sql: string) => (await pool.query(sql)).rows;

beforeAll(async () => {
  server = await startPostgres();
  process.env.DATABASE_URL = server.url;
  const { AppModule } = await emitSamples('docs/drizzle.md', 'drizzle-manual')('app.module');
  app = await NestFactory.create(AppModule, { logger: ['error'], abortOnError: false });
  app.use((req, _, next) => {
    req.user = { id: 1, tenantId: 1 };
    next();
  });
  await app.listen(0, '127.0.0.1');
  pool = app.get('DB').$client;
  await pool.query(TABLES);
}, 120_000);

afterAll(async () => {
  await app?.close();
  await pool?.end();
  await server?.stop();
});

test("a load has all of the tenant's posts, the latest first", async () => {
  const chunks = [await http().get('/posts/all').expect(200)];
  while (chunks.at(-1).headers[STATE] === 'Partial') {
    chunks.push(await http().get('/posts/all').set(KEY, chunks[0].headers[KEY]).expect(200));
  }
  const ids = chunks.flatMap(({ body }) => body.map(({ id }) => id));
  expect(ids).toEqual(range(1200).map((n) => 2399 - 2 * n));
});

test('a page is sorted as the client asks, has the latest comments, and takes two queries', async () => {
  let queries = 0;
  const count = () => queries++;
  pool.on('acquire', count);
  const { body } = await http().get('/posts?sort=-commentCount&page=2&limit=2').expect(200);
  pool.off('acquire', count);
  expect(queries).toBe(2);
  expect(body).toMatchObject({ total: 1200, page: 2, limit: 2 });
  expect(body.items.map(({ id }) => id)).toEqual([2387, 2381]);
  expect(body.items[0]).toMatchObject({
    commentCount: 5,
    comments: [5, 4, 3].map((n) => ({ text: `Comment ${n}` })),
  });
  const byAuthor = await http().get('/posts?sort=author.name&limit=2').expect(200);
  expect(byAuthor.body.items.map(({ id }) => id)).toEqual([3, 7]);
  await http().get('/posts?sort=author.email').expect(400);
});

test("one post is sent, unless it is missing or another tenant's", async () => {
  expect((await http().get('/posts/7').expect(200)).body).toEqual({
    ...{ id: 7, title: 'Post 7', author: { id: 3, name: 'Author 2' }, commentCount: 1 },
    comments: [{ id: expect.any(Number), text: 'Comment 1' }],
  });
  await http().get('/posts/8').expect(404);
  await http().get('/posts/9999').expect(404);
});

test('a post is created and patched with a reference to its author', async () => {
  const post = { title: 'Hello', author: { id: 3 } };
  const { body } = await http().post('/posts').send(post).expect(201);
  expect(body).toMatchObject({ title: 'Hello', author: { name: 'Author 2' }, commentCount: 0 });
  const patch = async (changes) =>
    (await http().patch(`/posts/${body.id}`).send(changes).expect(200)).body;
  expect(await patch({ author: { id: 1 } })).toMatchObject({ title: 'Hello', author: { id: 1 } });
  expect(await patch({ title: 'Bye' })).toMatchObject({ title: 'Bye', author: { id: 1 } });
  expect(await patch({})).toMatchObject({ title: 'Bye' });
  await pool.query('delete from posts where id = $1', [body.id]);
});

test("a body changes no author, and no other tenant's post", async () => {
  const snapshot = async () => [
    await rowsOf('select * from authors order by id'),
    await rowsOf('select * from posts order by id'),
  ];
  const before = await snapshot();
  for (const author of [{ id: 2 }, { id: 99 }, { name: 'New' }]) {
    await http().post('/posts').send({ title: 'Hello', author }).expect(400);
    await http().patch('/posts/7').send({ author }).expect(400);
  }
  await http().patch('/posts/8').send({ title: 'Taken' }).expect(404);
  const renaming = { id: 8, tenantId: 2, author: { id: 3, name: 'Renamed' } };
  await http().patch('/posts/7').send(renaming).expect(200);
  expect(await snapshot()).toEqual(before);
});
