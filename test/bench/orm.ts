import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { startBlog } from '../orm/blog/database.js';
import { ORMS } from '../orm/blog/orms.js';
import { chunksOfPosts, startBlogServer } from '../orm/blog/server.js';
import { interleave, mapValues, median } from './measure.js';
import { figure, table, type Target } from './report.js';

/** Nine in ten posts are published, which gives 10,000 and 100,000 rows. */
const FEW_POSTS = 11_111;
const MANY_POSTS = 111_111;

async function withBlogServer<T>(orm: string, url: string, work: (server) => Promise<T>) {
  const server = await startBlogServer({ orm, url });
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

async function* serialized(url: string) {
  yield { text: await (await fetch(`${url}/serializer`)).text() };
}

/**
 * What both routes must agree on. A repeated author is a stub in ours. In theirs, comments have no
 * order, and Drizzle rounds their 64-bit keys.
 */
function contentOf(texts: string[]) {
  return texts
    .flatMap((text) => JSON.parse(text).filter(Boolean))
    .map(({ author, comments, ...post }) => [
      post,
      author.id,
      comments.map((it) => Number(it.id) + it.text).sort(),
    ]);
}

/** Each contender has a server of its own, so that neither collects the other's garbage. */
function withTwoServers<T>(orm: string, url: string, work: (urls: string[]) => Promise<T>) {
  return withBlogServer(orm, url, (one) =>
    withBlogServer(orm, url, (other) => work([one.url, other.url])),
  );
}

async function speedOf([ourUrl, theirUrl]: string[], { rounds, warmUpRounds }) {
  const contenders = {
    ours: () => timeOf(chunksOfPosts(() => ourUrl)),
    theirs: () => timeOf(serialized(theirUrl)),
  };
  const samples = await interleave(contenders, rounds, warmUpRounds);
  const [ours, theirs] = [samples.ours, samples.theirs].map(([run]) => contentOf(run.texts));
  assert.ok(isDeepStrictEqual(ours, theirs), 'The two routes send different posts.');
  return mapValues(samples, (runs) => ({
    first: median(runs.map((it) => it.first)),
    all: median(runs.map((it) => it.all)),
  }));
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

export async function orm(): Promise<Target[]> {
  const blog = await startBlog(FEW_POSTS);
  const speeds = [];
  const memories = [];
  async function addSpeed(name: string, rows: number, counts) {
    const { ours, theirs } = await withTwoServers(name, blog.url, (it) => speedOf(it, counts));
    speeds.push({
      ORM: name,
      Rows: rows,
      'find and ClassSerializerInterceptor': theirs.all,
      dtokit: ours.all,
      'dtokit, first chunk': ours.first,
      'Times as fast': theirs.all / ours.all,
    });
  }
  try {
    for (const name of ORMS) await addSpeed(name, 10_000, { rounds: 11, warmUpRounds: 3 });
    await blog.refill(MANY_POSTS);
    // A load of this length warms itself up.
    for (const name of ORMS) await addSpeed(name, 100_000, { rounds: 5, warmUpRounds: 0 });
    for (const name of ORMS) memories.push(await withBlogServer(name, blog.url, memoryOfTwoLoads));
  } finally {
    await blog.stop();
  }
  table('Posts with an author and comments over HTTP, 5 of 15 columns, ms', speeds);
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
    ...speeds.map((it) => ({
      name: `${it.ORM}, ${figure(it.Rows)} rows: times as fast as find and ClassSerializerInterceptor`,
      measured: it['Times as fast'],
      atLeast: 2,
    })),
    ...memories.map(({ second }, at) => ({
      name: `${ORMS[at]}: heap after 90,000 rows over 10,000, in a second load`,
      measured: second.late / second.early,
      atMost: 1.2,
    })),
  ];
}
