import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { startProgram } from '../harness/processes.js';
import { startBlog } from '../orm/blog/database.js';
import { ORMS } from '../orm/blog/orms.js';
import { chunksOfPosts, startBlogServer } from '../orm/blog/server.js';
import { interleave, mapValues, median, timed } from './measure.js';
import { table, type Target } from './report.js';

const SERVER = 'build/programs/test/bench/orm-server.js';

/** Nine in ten posts are published, which gives 10,000 and 100,000 rows. */
const FEW_POSTS = 11_111;
const MANY_POSTS = 111_111;

async function withServer<T>(starting: Promise<any>, work: (server) => Promise<T>) {
  const server = await starting;
  try {
    return await work(server);
  } finally {
    await server.stop('SIGKILL');
  }
}

/** The milliseconds until the first rows, and until the last. */
async function timeOf(bodies: AsyncIterable<{ text: string }>) {
  const start = performance.now();
  const texts = [];
  let first;
  for await (const { text } of bodies) {
    first ??= performance.now() - start;
    texts.push(text);
  }
  return { first, all: performance.now() - start, texts };
}

async function textOf(url: string) {
  const response = await fetch(url);
  assert.ok(response.ok, `${url} answered ${response.status}.`);
  return response.text();
}

async function* oneResponse(url: string) {
  yield { text: await textOf(url) };
}

/**
 * What both routes must agree on. A repeated author is a stub in ours. In theirs, comments have no
 * order, and Drizzle rounds their 64-bit keys.
 */
function contentOf(posts) {
  return posts.map(({ id, title, rank, score, author, comments }) => [
    ...[id, title, rank, score, author.id],
    comments.map((it) => Number(it.id) + it.text).sort(),
  ]);
}

function checkSame(ours, theirs) {
  assert.ok(ours.length > 0, 'There are no posts.');
  assert.ok(
    isDeepStrictEqual(contentOf(ours), contentOf(theirs)),
    'The routes send different posts.',
  );
}

/** Each side has a server of its own, so that neither collects the other's garbage. */
function withTwoServers<T>(orm: string, url: string, work: (urls: string[]) => Promise<T>) {
  const start = () => startProgram([SERVER, JSON.stringify({ orm, url })]);
  return withServer(start(), (one) => withServer(start(), (other) => work([one.url, other.url])));
}

/** The median milliseconds of a whole load and of each peer's one response. */
async function longLoad([ourUrl, theirUrl]: string[], path: string, peers: Record<string, string>) {
  const contenders = {
    ours: () => timeOf(chunksOfPosts(() => ourUrl, path)),
    ...mapValues(peers, (peerPath) => () => timeOf(oneResponse(theirUrl + peerPath))),
  };
  // A load of this length warms itself up.
  const samples = await interleave(contenders, 3, 0);
  const postsOf = ([run]) => run.texts.flatMap((text) => JSON.parse(text).filter(Boolean));
  for (const name of Object.keys(peers)) checkSame(postsOf(samples.ours), postsOf(samples[name]));
  const first = median(samples.ours.map((it) => it.first));
  return { first, ...mapValues(samples, (runs) => median(runs.map((it) => it.all))) };
}

/** The median milliseconds of one request, while they are sent one after another. */
async function smallRequest([ourUrl, theirUrl]: string[], path: string) {
  const urls = { ours: ourUrl + path, select: `${theirUrl}/select${path}` };
  const [ours, theirs] = await Promise.all(Object.values(urls).map(textOf));
  const postsOf = (text) => JSON.parse(text).items ?? [JSON.parse(text)];
  checkSame(postsOf(ours), postsOf(theirs));
  assert.equal(JSON.parse(ours).total, JSON.parse(theirs).total);
  const contenders = mapValues(urls, (url) => timed(() => textOf(url)));
  return mapValues(await interleave(contenders, 15, 15), median);
}

/** The heap that is in use after a collection, early and late in one load. */
async function memoryOf({ url, stats }) {
  const heaps = [];
  const marks = [10_000, 90_000];
  let rows = 0;
  for await (const { text } of chunksOfPosts(() => url)) {
    rows += JSON.parse(text).filter(Boolean).length;
    if (rows >= marks[heaps.length]) heaps.push((await stats('?collect=1')).heap);
  }
  assert.equal(rows, 100_000);
  return { early: heaps[0], late: heaps[1], queries: (await stats()).queries };
}

/** In the first load, the ORM's own caches and logs also fill up. */
async function memoryOfTwoLoads(server) {
  return { first: await memoryOf(server), second: await memoryOf(server) };
}

/** What the benchmark asks for, and our time over that of a hand-written select that it aims at. */
const SMALL_REQUESTS = [
  { name: 'One row', path: '/posts/14', atMost: 1 },
  { name: '20 rows and the total', path: '/pages/2', atMost: 1 },
];
const LONG_LOADS = [
  {
    name: '100,000 rows, keyset',
    path: '/posts',
    peers: { select: '/select/posts', serializer: '/serializer' },
    atMost: 0.85,
  },
  {
    name: '100,000 rows, key list',
    path: '/posts?byAuthor=1',
    peers: { select: '/select/posts?byAuthor=1' },
    atMost: 1.1,
    firstAtMost: 0.2,
  },
];

export async function orm(): Promise<Target[]> {
  const blog = await startBlog(FEW_POSTS);
  const speeds = [];
  const memories = [];
  async function measure(requests, timesOf) {
    for (const orm of ORMS) {
      await withTwoServers(orm, blog.url, async (urls) => {
        for (const request of requests) {
          speeds.push({ orm, ...request, ...(await timesOf(urls, request.path, request.peers)) });
        }
      });
    }
  }
  try {
    await measure(SMALL_REQUESTS, smallRequest);
    await blog.refill(MANY_POSTS);
    await measure(LONG_LOADS, longLoad);
    for (const orm of ORMS) {
      memories.push(await withServer(startBlogServer({ orm, url: blog.url }), memoryOfTwoLoads));
    }
  } finally {
    await blog.stop();
  }
  table(
    'Posts with an author and comments over HTTP, 5 of 15 columns, ms',
    speeds.map((it) => ({
      ORM: it.orm,
      Request: it.name,
      'select and JSON.stringify': it.select,
      dtokit: it.ours,
      'Our time over that': it.ours / it.select,
      'dtokit, first chunk': it.first ?? '',
      'find and ClassSerializerInterceptor': it.serializer ?? '',
    })),
  );
  table(
    'Two loads of 100,000 posts: the heap after so many rows, MiB',
    memories.map(({ first, second }, at) => ({
      ORM: ORMS[at],
      'First load, 10,000': first.early,
      'First load, 90,000': first.late,
      'Second load, 10,000': second.early,
      'Second load, 90,000': second.late,
      'Queries of one load': first.queries,
    })),
  );
  return [
    ...speeds.flatMap(({ orm, name, ours, first, select, atMost, firstAtMost }) => {
      const label = `${orm}, ${name.toLowerCase()}`;
      const all = {
        name: `${label}: time over a hand-written select's`,
        measured: ours / select,
        atMost,
      };
      const start = { name: `${label}: the same for the first chunk`, measured: first / select };
      return firstAtMost ? [all, { ...start, atMost: firstAtMost }] : [all];
    }),
    ...memories.map(({ second }, at) => ({
      name: `${ORMS[at]}: heap after 90,000 rows over 10,000, in a second load`,
      measured: second.late / second.early,
      atMost: 1.2,
    })),
  ];
}
