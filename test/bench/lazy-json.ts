// What lib/nest/lazy-json saves the server on a route with an interceptor, against parsing each
// response and writing it again. It is measured in CPU time, which other work disturbs less.
import assert from 'node:assert/strict';
import { interleave, mapValues, median } from './measure.js';
import { table, type Target } from './report.js';
import { drain, withServer } from './with-server.js';
import { workloads } from './workloads/index.js';

const ROWS = 20_000;
const ROUNDS = 9;

/** Each route, with the number of requests or loads in one sample. */
const ROUTES = {
  '@PartialLoad, 20,000 rows, logging': ['/logged?', 2],
  '@PartialLoad, 20,000 rows, envelope': ['/enveloped?', 2],
  '@DtoResponse, 20,000 rows, logging': ['/logged-response?', 2],
  '@DtoResponse, 100 rows, logging': ['/logged-response?limit=100&', 200],
} as const;

const textOf = async (url: string) => (await fetch(url)).text();

async function cpuTimes(baseUrl: string, path: string, repeats: number) {
  const urls = { lazy: `${baseUrl}${path}`, parsed: `${baseUrl}${path}parse` };
  if (path.includes('response'))
    assert.ok((await textOf(urls.lazy)) === (await textOf(urls.parsed)));
  const cpuTime = async () => Number(await textOf(`${baseUrl}/cpu`));
  const sample = (url: string) => async () => {
    const start = await cpuTime();
    for (let done = 0; done < repeats; done++) await drain(() => url);
    return ((await cpuTime()) - start) / repeats;
  };
  return mapValues(await interleave(mapValues(urls, sample), ROUNDS, 2), median);
}

export async function lazyJson(): Promise<Target[]> {
  const rows = [];
  for (const id of ['tracks', 'shipCalls', 'flat'].filter((it) => workloads[it])) {
    for (const [Route, [path, repeats]] of Object.entries(ROUTES)) {
      // A server of its own, so that no route pays for the garbage of another.
      const { lazy, parsed } = await withServer(
        { workload: id, rows: ROWS, canParse: true },
        (url) => cpuTimes(url, path, repeats),
      );
      rows.push({
        Workload: workloads[id].name,
        Route,
        Lazy: lazy,
        Parsed: parsed,
        Ratio: lazy / parsed,
      });
    }
  }
  table("The server's CPU time under an interceptor, ms", rows);
  const measured = median(rows.map((row) => row.Ratio));
  return [{ name: 'CPU time of lazy lists over parsed ones, median', measured, atMost: 0.8 }];
}
