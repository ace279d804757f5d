import { afterEach, jest } from '@jest/globals';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { DtoKitModule, PartialLoadSessions } from 'nestjs-dtokit';
import { map } from 'rxjs';
import request from 'supertest';
import { FLEET_VIEWS } from './fleet-model.js';

export const PLATFORMS = ['express', 'fastify'];

export const STATE = 'x-partial-loader-state';
export const KEY = 'x-partial-loader-session-key';
export const CHUNK = 'x-partial-loader-chunk';
export const CANCEL = 'x-partial-loader-cancel';
export const FENCE = 'x-partial-loader-fence';

const apps = [];

afterEach(async () => {
  jest.useRealTimers();
  for (const app of apps.splice(0)) await app.close();
});

/** Fakes the timers of loads, and leaves sockets and promises real. */
export function fakeTimeouts() {
  jest.useFakeTimers({
    doNotFake: [
      'nextTick',
      'setImmediate',
      'clearImmediate',
      'setInterval',
      'clearInterval',
      'queueMicrotask',
      'performance',
      'hrtime',
    ],
  });
}

/** Takes the user from a header, as an authentication guard would from a token. */
export const userGuard = {
  canActivate(context) {
    const req = context.switchToHttp().getRequest();
    if (req.headers['x-user']) req.user = { id: req.headers['x-user'] };
    return req.headers['x-user'] !== 'banned';
  },
};

export const envelope = { intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) };

/** A listening application, closed after the test. By default chunks are cut by count alone. */
export async function startApp(platform: string, setup: any) {
  const {
    partialLoad,
    views = FLEET_VIEWS,
    root,
    imports = [],
    override = (it) => it,
    configure,
    http2 = false,
    https,
    ...metadata
  } = setup;
  const kit =
    root ??
    DtoKitModule.forRoot({ views, partialLoad: { timeout: Infinity, paging: 2, ...partialLoad } });
  const module = await override(
    Test.createTestingModule({ imports: [kit, ...imports], ...metadata }),
  ).compile();
  const logged = [];
  const log = (...parts) => logged.push(parts.join(' '));
  const options = { forceCloseConnections: true, logger: { log() {}, warn: log, error: log } };
  const app =
    platform === 'fastify'
      ? module.createNestApplication(
          new FastifyAdapter({ forceCloseConnections: true, http2, https }),
          options,
        )
      : module.createNestApplication({ ...options, httpsOptions: https });
  await configure?.(app);
  await app.listen(0, '127.0.0.1');
  apps.push(app);
  const url = await app.getUrl();

  /** `get(path, previous, number)` continues the load of the response `previous`. */
  function get(path, previous?, chunk?) {
    const headers = {
      ...(previous && { [KEY]: previous.headers[KEY] }),
      ...(chunk !== undefined && { [CHUNK]: chunk }),
    };
    return request(url).get(path).set(headers);
  }

  /** Every response of a load, from a loop that only echoes the key. */
  async function loadAll(path, send = (previous?) => get(path, previous)) {
    const responses = [await send()];
    while (responses.at(-1).headers[STATE] === 'Partial')
      responses.push(await send(responses.at(-1)));
    return responses;
  }

  async function close() {
    apps.splice(apps.indexOf(app), 1);
    await app.close();
  }

  return {
    app,
    url,
    logged,
    get,
    loadAll,
    close,
    http: request(url),
    sessions: app.get(PartialLoadSessions),
  };
}

export const bodies = (responses) => responses.map((response) => response.body);
export const statuses = (responses) => responses.map((response) => response.status);
