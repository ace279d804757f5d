import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { DtoBuilder } from 'nestjs-dtokit';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { startApp } from '../../harness/app.js';
import { emitSamples } from '../../harness/docs.js';
import { range } from '../../harness/kit.js';
import { startPostgres } from '../../harness/postgres-server.js';
import { openDataSource } from './data-source.js';

const load = emitSamples('docs/typeorm.md', 'typeorm');
let server, db;

// Odd authors and posts are tenant a's. Post n has n % 7 comments, of which the first is the latest.
const ROWS = `
  insert into author (tenant, name, email)
    values ('a', 'Zoe', 'z@example.com'), ('b', 'Bea', 'b@example.com'), ('a', 'Al', 'a@example.com');
  insert into post (tenant, title, "authorId")
    select tenant, 'Post ' || n, id from generate_series(1, 2400) n
    join author on id = case when n % 2 = 0 then 2 else n % 4 end order by n;
  insert into comment (text, created, "postId")
    select 'Comment ' || n, now() - n * interval '1 hour', id
    from post, generate_series(1, id % 7) n order by id, n desc`;

beforeAll(async () => {
  server = await startPostgres();
  const options = { entities: Object.values(await load('entities')), synchronize: true };
  db = await openDataSource({ database: 'postgres' } as any, server.url, options);
  await db.query(ROWS);
});
afterAll(async () => {
  await db.destroy();
  await server.stop();
});

/** The manual's application, whose caller is of tenant a. */
async function start() {
  const providers = [{ provide: DataSource, useValue: db }];
  const database = { module: class Database {}, global: true, providers, exports: [DataSource] };
  const started = await startApp('express', {
    root: (await load('posts.module')).PostsModule,
    imports: [database],
    configure: (app) => app.use((it, _, next) => ((it.user = { tenant: 'a' }), next())),
  });
  return { ...started, http: request(started.url) };
}

const idsOf = (items) => items.map(({ id }) => id);

test("the whole list has each of the tenant's posts once", async () => {
  const chunks = await (await start()).loadAll('/posts/all');
  expect(chunks.flatMap(({ body }) => idsOf(body))).toEqual(range(1200).map((n) => 2 * n + 1));
});

test('a page is sorted by the client, and takes four queries', async () => {
  const { http } = await start();
  db.logged.length = 0;
  const { body } = await http.get('/posts?sort=-commentCount&page=2&limit=50').expect(200);
  expect([db.logged.length, /email/.test(db.logged.join())]).toEqual([4, false]);
  expect(body).toMatchObject({ total: 1200, page: 2, limit: 50 });
  const fullest = range(2400, 1).filter((id) => id % 14 === 13);
  expect(idsOf(body.items)).toEqual(fullest.reverse().slice(50, 100));
  expect(body.items[0]).toMatchObject({
    commentCount: 6,
    comments: [1, 2, 3].map((n) => ({ text: `Comment ${n}` })),
  });
  const byName = await http.get('/posts?sort=author.name&limit=2').expect(200);
  expect(idsOf(byName.body.items)).toEqual([3, 7]);
  await http.get('/posts?sort=author.email').expect(400);
});

test("one post is found, unless it is another tenant's", async () => {
  const { http } = await start();
  const expected = { id: 7, title: 'Post 7', author: { id: 3, name: 'Al' } };
  await http.get('/posts/7').expect(200, { ...expected, commentCount: 0, comments: [] });
  await http.get('/posts/8').expect(404);
});

test('a search gives its rows by rank', async () => {
  await db.query("update post set title = 'Zoe on Zoe' where id in (11, 12)");
  const { app } = await start();
  const { search } = await load('search');
  const found = search(app.get(DtoBuilder), db.getRepository('Post'), 'a', 'zoe');
  const { items, total } = await found.page({ page: 1, limit: 3 });
  expect([idsOf(items), total]).toEqual([[11, 1, 5], 601]);
});

test('a body is saved with a reference to its author', async () => {
  const { http } = await start();
  const created = await http
    .post('/posts')
    .send({ title: 'New', author: { id: 1 } })
    .expect(201);
  expect(created.body).toMatchObject({ id: 2401, title: 'New', author: { id: 1, name: 'Zoe' } });
  const patched = await http
    .patch('/posts/2401')
    .send({ author: { id: 3 } })
    .expect(200);
  expect(patched.body).toMatchObject({ title: 'New', author: { id: 3, name: 'Al' } });
  await http.patch('/posts/2401').send({}).expect(200, patched.body);
  await db.query('delete from post where id = 2401');
});

test("a body changes neither an author nor another tenant's post", async () => {
  const { http } = await start();
  const stored = () =>
    db.query(
      'select * from author a join post p on a.id = p."authorId" where p.id < 5 order by p.id',
    );
  const before = await stored();
  const save = jest.spyOn<any, any>(db.getRepository((await load('entities')).Post), 'save');
  for (const author of [{ id: 2 }, { id: 99 }, {}, { name: 'New' }, null]) {
    await http.post('/posts').send({ title: 'New', author }).expect(400);
    await http.patch('/posts/1').send({ author }).expect(400);
  }
  await http.patch('/posts/2').send({ title: 'Mine' }).expect(404);
  await http
    .patch('/posts/1')
    .send({ id: 2, tenant: 'b', author: { id: 1, name: 'Eve' } })
    .expect(200);
  expect(save.mock.calls.map(([post]) => ({ ...post.author }))).toEqual([{ id: 1 }]);
  expect(await stored()).toEqual(before);
});
