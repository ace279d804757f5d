import { describe, expect, test } from '@jest/globals';
import { DataSource } from 'typeorm';
import { PLATFORMS, startApp } from '../harness/app.js';
import { REALWORLD, User } from './realworld-app.js';

const TIME = '2024-02-01T10:30:00.000Z';
const account = (username) => ({ username, email: `${username}@example.com` });
const profile = (username, following) => ({ username, bio: null, image: null, following });
const draft = (title) => ({ title, description: 'In short', body: 'At length' });
const article = (title, more = {}) => ({
  ...draft(title),
  slug: title.toLowerCase().replaceAll(' ', '-'),
  tagList: [],
  createdAt: TIME,
  updatedAt: TIME,
  favorited: false,
  favoritesCount: 0,
  author: profile('writer', false),
  ...more,
});

describe.each(PLATFORMS)('the RealWorld API on %s', (platform) => {
  async function start() {
    const { http, app, logged } = await startApp(platform, REALWORLD);
    async function register(username) {
      const user = { ...account(username), password: 'long enough', role: 'admin' };
      const { body } = await http.post('/api/users').send({ user }).expect(201);
      return (method, path) =>
        http[method](`/api/${path}`).set('authorization', `Token ${body.user.token}`);
    }
    const writer = await register('writer');
    const reader = await register('reader');
    return { http, writer, reader, logged, users: app.get(DataSource).getRepository(User) };
  }
  const faultsOf = ({ status, body }) => [status, ...body.issues.map(({ path }) => path)];

  test('a user has exactly its five members, and registering validates', async () => {
    const { http, writer, users, logged } = await start();
    await writer('get', 'user').expect({
      user: { ...account('writer'), token: 'token-1', bio: null, image: null },
    });
    const user = { username: '', email: 'none', password: 'short' };
    expect(faultsOf(await http.post('/api/users').send({ user }))).toEqual([
      400,
      '/user/email',
      '/user/password',
      '/user/username',
    ]);
    expect([(await users.find()).map(({ role }) => role), logged]).toEqual([
      ['member', 'member'],
      [],
    ]);
  });

  test('updating a user changes only what was sent', async () => {
    const { writer, users } = await start();
    await users.update(1, { role: 'admin', image: 'https://example.com/a.png' });
    const stored = () => users.query('select * from user order by id');
    const [before, other] = await stored();
    expect(
      faultsOf(await writer('put', 'user').send({ user: { bio: 'No', email: 'none' } })),
    ).toEqual([400, '/user/email']);
    expect(await stored()).toEqual([before, other]);
    await writer('put', 'user')
      .send({ user: { id: 2, bio: 'Hello', role: 'owner' } })
      .expect(200);
    expect(await stored()).toEqual([{ ...before, bio: 'Hello' }, other]);
  });

  test('a profile says whether the viewer follows it', async () => {
    const { http, reader } = await start();
    await reader('post', 'profiles/writer/follow').expect({ profile: profile('writer', true) });
    await http.get('/api/profiles/writer').expect({ profile: profile('writer', false) });
    await http.get('/api/profiles/nobody').expect(404);
  });

  test('an article is created and edited, and both validate', async () => {
    const { writer } = await start();
    const tagList = ['ships'];
    await writer('post', 'articles')
      .send({ article: { ...draft('First one'), tagList } })
      .expect(201, { article: article('First one', { tagList }) });
    await writer('put', 'articles/first-one')
      .send({ article: { title: 'Renamed', favoritesCount: 9 } })
      .expect(200, { article: article('Renamed', { tagList }) });
    expect(faultsOf(await writer('post', 'articles').send({ article: draft('') }))).toEqual([
      400,
      '/article/title',
    ]);
    expect(
      faultsOf(await writer('put', 'articles/renamed').send({ article: { body: '' } })),
    ).toEqual([400, '/article/body']);
  });

  test('a list repeats its author in full, with no bodies, as its viewer sees it', async () => {
    const { writer, reader } = await start();
    for (const title of ['One', 'Two']) {
      await writer('post', 'articles')
        .send({ article: draft(title) })
        .expect(201);
    }
    await reader('post', 'profiles/writer/follow').expect(201);
    await reader('post', 'articles/two/favorite').expect(201);
    const author = profile('writer', true);
    const articles = [
      article('Two', { author, favorited: true, favoritesCount: 1 }),
      article('One', { author }),
    ].map(({ body: _body, ...rest }) => rest);
    await reader('get', 'articles').expect({ articles, articlesCount: 2 });
    await reader('get', 'articles?page=2&limit=1').expect({
      articles: [articles[1]],
      articlesCount: 2,
    });
  });
});
