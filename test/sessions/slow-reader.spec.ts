import { describe, expect, test } from '@jest/globals';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { get } from 'node:https';
import { setTimeout as delay } from 'node:timers/promises';
import { envelope, startApp } from '../harness/app.js';
import { serving } from '../harness/controllers.js';
import { eventually } from '../harness/kit.js';

const LARGE = 'x'.repeat(20_000_000);
const IDLE_TIMEOUT = 2000;

/** The client reads this many bytes in each sixtieth of `IDLE_TIMEOUT`. */
const SIP = 128_000;

// A pre-shared key gives real TLS with no certificate to keep.
const psk = Buffer.alloc(32, 1);
const TLS = { ciphers: 'PSK+AES128', maxVersion: 'TLSv1.2' } as const;
const SERVER = { ...TLS, pskCallback: () => psk };
const CLIENT = {
  ...TLS,
  pskCallback: () => ({ psk, identity: 'test' }),
  checkServerIdentity: () => undefined,
};

async function open(url, http2) {
  const address = `${url.replace('http:', 'https:')}/items`;
  if (!http2) {
    const [response] = await once(get(address, { ...CLIENT, agent: false }), 'response');
    return response.on('error', () => {});
  }
  const session = connectHttp2(address, CLIENT).on('error', () => {});
  const stream = session.request({ ':path': '/items' }).on('error', () => {});
  return stream.on('close', () => session.destroy());
}

async function readSlowly(body) {
  let bytes = 0;
  const start = performance.now();
  for await (const piece of body) {
    bytes += piece.length;
    // The pace goes by the clock, so that the delays of a busy machine do not add up.
    const early = start + (bytes / SIP) * (IDLE_TIMEOUT / 60) - performance.now();
    if (early > 0) await delay(early);
  }
  return bytes;
}

describe.each([
  ['express', false, []],
  ['express', false, [envelope]],
  ['fastify', false, []],
  ['fastify', true, []],
])(
  'a large chunk over TLS on %s (HTTP/2: %s, interceptors: %j)',
  (platform, http2, interceptors) => {
    const serve = () =>
      startApp(platform, {
        ...serving(() => [LARGE], { idleTimeout: IDLE_TIMEOUT }),
        https: SERVER,
        http2,
        configure: (app) => app.useGlobalInterceptors(...interceptors),
      });

    test('arrives whole when it is read slowly', async () => {
      const { url } = await serve();
      const expected = JSON.stringify(interceptors.length > 0 ? { data: [LARGE] } : [LARGE]);
      expect(await readSlowly(await open(url, http2))).toBe(expected.length);
    });

    test('is let go when it is not read', async () => {
      const { url, sessions } = await serve();
      const body = await open(url, http2);
      await eventually(() =>
        expect(sessions.stats()).toMatchObject({ chunks: 1, open: 0, bufferedBytes: 0 }),
      );
      body.destroy();
    });
  },
);
