// Runs the code of docs/mikro-orm.md.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { EntityManager, RequestContext } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/postgresql';
import request from 'supertest';
import { startApp } from '../../harness/app.js';
import { emitSamples } from '../../harness/docs.js';
import { range } from '../../harness/kit.js';
import { startPostgres } from '../../harness/postgres-server.js';

const load = emitSamples('docs/mikro-orm.md', 'mikro-orm');
const logged = [];
let server, orm;

// Odd authors and posts are tenant a's. Post n has n % 7 comments, of which the first is the latest.
// Tenant b also has a comment on post 7.
const ROWS = `
  insert into author (tenant, name, email)
    values ('a', 'Zoe', 'z@example.com'), ('b', 'Bea', 'b@example.com'), ('a', 'Al', 'a@example.com');
  insert into post (tenant, title, author_id)
    select tenant, 'Post ' || n, id from generate_series(1, 2400) n
    join author on id = case when n % 2 = 0 then 2 else n % 4 end order by n;
  insert into comment (tenant, text, created, post_id)
    select tenant, 'Comment ' || n, now() - n * interval '1 hour', id
    from post, generate_series(1, id % 7) n order by id, n desc;
  insert into comment (tenant, text, created, post_id) values ('b', 'Not yours', now(), 7);
  create index on comment (post_id);
  analyze`;

const execute = (sql) => orm.em.getConnection().execute(sql);

beforeAll(async () => {
  server = await startPostgres();
  orm = await MikroORM.init({
    clientUrl: server.url,
    entities: Object.values<any>(await load('entities')),
    onQuery: (sql) => (logged.push(sql), sql),
  });
  await orm.schema.createSchema();
  await execute(ROWS);
});
afterAll(async () => {
  await orm.close();
  await server.stop();
});

/** The manual's application, whose caller is of tenant a. Each request has a fork, as under `MikroOrmModule`. */
async function start() {
  const providers = [{ provide: EntityManager, useValue: orm.em }];
  const database = { module: class Database {}, global: true, providers, exports: [EntityManager] };
  const started = await startApp('express', {
    root: (await load('posts.module')).PostsModule,
    imports: [database],
    configure: (app) =>
      app.use((it, _, next) => {
        it.user = { tenant: 'a' };
        RequestContext.create(orm.em, next);
      }),
  });
  return { ...started, http: request(started.url) };
}

const idsOf = (items) => items.map(({ id }) => id);
const OWN_POSTS = range(1200).map((n) => 2 * n + 1);

test("the whole list has each of the tenant's posts once, in the client's order", async () => {
  const { loadAll } = await start();
  const idsAt = async (path) => (await loadAll(path)).flatMap(({ body }) => idsOf(body));
  expect(await idsAt('/posts/all')).toEqual(OWN_POSTS);
  expect(await idsAt('/posts/all?sort=commentCount')).toEqual(
    OWN_POSTS.toSorted((a, b) => (a % 7) - (b % 7)),
  );
});

test('a page is sorted by the client, and takes a fixed number of queries', async () => {
  const { http } = await start();
  logged.length = 0;
  const { body } = await http.get('/posts?sort=-commentCount&page=2&limit=50').expect(200);
  expect([logged.length, /email/.test(logged.join())]).toEqual([5, false]);
  expect(body).toMatchObject({ total: 1200, page: 2, limit: 50 });
  const fullest = OWN_POSTS.filter((id) => id % 7 === 6);
  expect(idsOf(body.items)).toEqual(fullest.reverse().slice(50, 100));
  expect(body.items[0]).toMatchObject({
    commentCount: 6,
    comments: [1, 2, 3].map((n) => ({ text: `Comment ${n}` })),
  });
  const byName = await http.get('/posts?sort=author.name&limit=2').expect(200);
  expect(idsOf(byName.body.items)).toEqual([3, 7]);
  await http.get('/posts?sort=author.email').expect(400);
});

test("one post is found, without another tenant's rows", async () => {
  const { http } = await start();
  const expected = { id: 7, title: 'Post 7', author: { id: 3, name: 'Al' } };
  await http.get('/posts/7').expect(200, { ...expected, commentCount: 0, comments: [] });
  await http.get('/posts/8').expect(404);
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
  const renamed = { ...patched.body, title: 'Newer' };
  await http.patch('/posts/2401').send({ title: 'Newer' }).expect(200, renamed);
  await execute('delete from post where id = 2401');
});

test("a body changes neither an author nor another tenant's post", async () => {
  const { http } = await start();
  logged.length = 0;
  for (const author of [{ id: 2 }, { id: 99 }, {}, { name: 'New' }, null]) {
    await http.post('/posts').send({ title: 'New', author }).expect(400);
    await http.patch('/posts/1').send({ author }).expect(400);
  }
  await http.patch('/posts/2').send({ title: 'Mine' }).expect(404);
  const { body } = await http
    .patch('/posts/1')
    .send({ id: 2, tenant: 'b', author: { id: 1, name: 'Eve' } })
    .expect(200);
  expect(body).toMatchObject({ id: 1, author: { id: 1, name: 'Zoe' } });
  expect([...new Set(logged.map((sql) => sql.split(' ')[0]))]).toEqual(['select']);
});
