import { startProgram } from '../../harness/processes.js';
import { onRelease } from '../../harness/release.js';

const SERVER = 'build/programs/test/programs/orm-server.js';

/**
 * @param settings `orm`, the database's `url`, and that of `redis` if loads are to be resumable. It
 * may have an `orderBy`, and a `release` to run in place of this code.
 */
export async function startBlogServer(settings: any, flags: string[] = []) {
  const program = settings.release ? onRelease(settings.release, SERVER) : SERVER;
  const server = await startProgram([...flags, '--expose-gc', program, JSON.stringify(settings)]);
  const stats = async (query = '') => (await fetch(`${server.url}/stats${query}`)).json();
  return { ...server, stats };
}

/** The chunks of the load of posts, each from the instance that `urlOf` names at that moment. */
export async function* chunksOfPosts(urlOf: () => string, path = '/posts') {
  let echoed = {};
  for (let number = 0; ; number++) {
    const headers = { ...echoed, 'x-partial-loader-chunk': String(number) };
    const response = await fetch(`${urlOf()}${path}`, { headers });
    const text = await response.text();
    if (!response.ok) throw new Error(`The server answered ${response.status}: ${text}`);
    yield { text, headers: response.headers };
    if (response.headers.get('x-partial-loader-state') === 'Full') return;
    echoed = Object.fromEntries(
      [...response.headers].filter(([name]) => /-(key|fence)$/.test(name)),
    );
  }
}
