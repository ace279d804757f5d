import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { eventually } from '../harness/kit.js';
import { startRedis } from '../harness/redis-server.js';
import { startBlog } from './blog/database.js';
import { ORMS } from './blog/orms.js';
import { chunksOfPosts, startBlogServer } from './blog/server.js';

/** Nine in ten are published. */
const POSTS = 111_111;
const QUERIES_A_PAGE = { TypeORM: 2, MikroORM: 3, Prisma: 3, Drizzle: 1 };
let blog, redis;
let servers = [];

beforeAll(async () => {
  blog = await startBlog(POSTS);
  redis = await startRedis();
});
afterAll(() => Promise.all([blog.stop(), redis.stop()]));
afterEach(() => Promise.all(servers.map((server) => server.stop('SIGKILL'))));

test.each(ORMS)(
  'a load of 100,000 nested rows through %s completes exactly once across a SIGKILL',
  async (orm) => {
    const expected = await blog.column(`SELECT concat_ws(' ', id, author_id, id % 3) FROM posts
      WHERE published ORDER BY created_at DESC, id DESC`);
    const settings = { orm, url: blog.url, redis: redis.url };
    servers = await Promise.all([startBlogServer(settings), startBlogServer(settings)]);
    const [holder, heir] = servers;
    let serving = holder;
    const rows = [];

    for await (const { text, headers } of chunksOfPosts(() => serving.url)) {
      const posts = JSON.parse(text).filter(Boolean);
      rows.push(...posts.map((it) => `${it.id} ${it.author.id} ${it.comments.length}`));
      // The column of the order is outside the view.
      expect(text + JSON.stringify([...headers])).not.toMatch(/position|created|2024-03/);
      if (serving === heir || rows.length < 30_000) continue;
      await eventually(async () => expect((await holder.stats()).busy).toBe(0));
      await holder.stop('SIGKILL');
      serving = heir;
      // The row that the load is resumed after now stands at its end.
      await blog.run(`UPDATE posts SET created_at = '2000-01-01Z' WHERE id = ${posts.at(-1).id}`);
    }

    const firstWrong = rows.findIndex((row, at) => row !== expected[at]);
    expect([rows.length, firstWrong]).toEqual([100_000, -1]);
    const { resumed, queries } = await heir.stats();
    expect(resumed).toBe(1);
    // At most 70 pages were left. A few more queries start the ORM, and look for nulls.
    expect(queries).toBeLessThan(80 * QUERIES_A_PAGE[orm]);
  },
  240_000,
);
