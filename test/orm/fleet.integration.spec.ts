import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { eventually } from '../harness/kit.js';
import { startRedis } from '../harness/redis-server.js';
import { onRelease } from '../harness/release.js';
import { startBlog } from './blog/database.js';
import { ORMS } from './blog/orms.js';
import { chunksOfPosts, startBlogServer } from './blog/server.js';

const RELEASE = { release: '5bc15fb' };
const BY_AUTHOR = { orderBy: { 'author.name': 'desc' } };
const BY_AUTHOR_SQL = '(SELECT name FROM authors a WHERE a.id = author_id) DESC, id DESC';
let blog, redis;
let servers = [];

beforeAll(async () => {
  onRelease(RELEASE.release, 'build/programs');
  blog = await startBlog(6000);
  redis = await startRedis();
}, 180_000);
afterAll(() => Promise.all([blog.stop(), redis.stop()]));
afterEach(() => Promise.all(servers.map((server) => server.stop('SIGKILL'))));

const idsBy = (order) => blog.column(`SELECT id FROM posts WHERE published ORDER BY ${order}`);

describe.each(ORMS)('a load through %s whose instance is killed', (orm) => {
  /** The ids that came, and the error if the load failed. `meanwhile` gets those before the kill. */
  async function loadAcrossKill(holderSettings, heirSettings, meanwhile = (_ids) => {}) {
    const start = (more) => startBlogServer({ orm, url: blog.url, redis: redis.url, ...more });
    servers = await Promise.all([start(holderSettings), start(heirSettings)]);
    const [holder, heir] = servers;
    let serving = holder;
    const ids = [];
    try {
      for await (const { text } of chunksOfPosts(() => serving.url)) {
        ids.push(...JSON.parse(text).flatMap((post) => post?.id ?? []));
        if (serving === heir || ids.length < 2000) continue;
        await eventually(async () => expect((await holder.stats()).busy).toBe(0));
        await holder.stop('SIGKILL');
        serving = heir;
        await meanwhile(ids);
      }
    } catch (error) {
      return { ids, error: error.message };
    }
    expect((await heir.stats()).resumed).toBe(1);
    return { ids };
  }

  test('completes exactly once in the order of a key list', async () => {
    expect(await loadAcrossKill(BY_AUTHOR, BY_AUTHOR)).toEqual({ ids: await idsBy(BY_AUTHOR_SQL) });
  });

  test('gets 410 if the rows before its position have changed', async () => {
    const expected = await idsBy(BY_AUTHOR_SQL);
    const unpublish = (ids) => blog.run(`UPDATE posts SET published = false WHERE id = ${ids[7]}`);
    const { ids, error } = await loadAcrossKill(BY_AUTHOR, BY_AUTHOR, unpublish);
    expect(error).toMatch(/answered 410.*LOAD_GONE/);
    expect(ids).toEqual(expected.slice(0, ids.length));
  });

  test('gets 410 if a deploy has changed its order', async () => {
    const { ids, error } = await loadAcrossKill({ orderBy: { id: 'asc' } }, BY_AUTHOR);
    expect(error).toMatch(/answered 410.*This load began in another order/);
    expect(ids).toEqual((await idsBy('id')).slice(0, ids.length));
  });

  test.each([
    ['refuses the order', BY_AUTHOR, /answered 500/],
    ['has an order of its own', {}, /answered 503/],
  ])(
    "gets no wrong rows from a release that %s, and cannot read a key list's position",
    async (_, settings, message) => {
      const { ids, error } = await loadAcrossKill(BY_AUTHOR, { ...RELEASE, ...settings });
      expect(error).toMatch(message);
      expect(ids).toEqual((await idsBy(BY_AUTHOR_SQL)).slice(0, ids.length));
    },
  );

  test.each([
    ['from', RELEASE, {}],
    ['to', {}, RELEASE],
  ])("hands a keyset's position %s a release", async (_, holder, heir) => {
    const order = { orderBy: { price: 'asc', published: 'desc', created: 'desc', score: 'asc' } };
    expect(await loadAcrossKill({ ...holder, ...order }, { ...heir, ...order })).toEqual({
      ids: await idsBy('price, published DESC, created_at DESC, score, id'),
    });
  });
});
