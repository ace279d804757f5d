import type { ExecutionContext } from '@nestjs/common';
import { getHeapStatistics } from 'node:v8';
import { checkChoice, KeysProcessing } from '../../converter/options.js';
import { checkCount, checkTime } from '../../loader/settings.js';
import { checkArgument } from '../../support/errors.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import { DEFAULT_HEADER_NAMES, type HeaderNames } from '../../protocol/headers.js';
import type { LoadRelay } from '../../sessions/cluster/relay.js';
import type { SessionLimits } from '../../sessions/local/session-store.js';
import type { ViewChoice } from '../routes/view-choice.js';
import { checkContextSource, type ContextSource } from '../routes/write-context.js';

/**
 * A number, or a function that returns one for the first request of a load. If the function returns
 * `undefined`, the controller's or the module's value is used.
 *
 * The function runs before the pipes, so it must check what it reads from the request. `Infinity`
 * means no limit.
 */
export type PerLoad = number | ((context: ExecutionContext) => number | undefined);

/**
 * The options of `@PartialLoad()`. An option that the method does not set comes from the
 * controller's `@PartialLoad()`, and then from the module's `partialLoad`.
 */
export interface PartialLoadOptions {
  /**
   * The view of each item. It may be a `oneOf()` or a `chooseView()`. Default: none, so **every
   * property of an item is sent**, unless class-transformer's decorators exclude it.
   */
  readonly view?: AbstractClass | ViewChoice<AbstractClass>;
  /**
   * Returns the second argument of each field's `compute`. It is called for the first request,
   * before the handler, and the load keeps that value. An instance that takes the load over calls
   * it again. Default: the module's `context`.
   */
  readonly context?: ContextSource;
  /**
   * How long the server collects items for one chunk, in milliseconds, once the handler has
   * returned. When the time is up, the chunk is sent, even if it is empty. Default: 100.
   */
  readonly timeout?: PerLoad;
  /**
   * The number of items after which a chunk is sent. A client may ask for several such parts in one
   * chunk, up to `maxPaging` items. Default: 1,000.
   */
  readonly paging?: PerLoad;
  /**
   * The most items in one chunk, when a client asks for larger chunks. Default: `paging` if you
   * have set that, and otherwise no limit.
   */
  readonly maxPaging?: PerLoad;
  /**
   * The size in bytes at which a chunk ends, with the item that reached it. The server also reads
   * no more than this ahead for the next chunk. Default: 4 MiB.
   */
  readonly maxChunkBytes?: number;
  /**
   * When an entity is written as a stub. Repeats are counted within each part of a chunk, which has
   * up to `paging` items. Default: `'OnlyKeysForRepeats'`.
   */
  readonly keysProcessing?: KeysProcessing;
  /**
   * Starts every view object with `"$magic": "applied"`, which shows that a view wrote it. Default:
   * false.
   */
  readonly withMagic?: boolean;
  /**
   * Adds `null` after the last item of the last chunk. With `stream`, it is always added. Default:
   * false.
   */
  readonly nullEnding?: boolean;
  /**
   * Sends each chunk's headers first, and then its items as they arrive. Use it with a longer
   * `timeout`. If an interceptor or the application's own JSON step must see the items, each chunk
   * is sent when it is complete, and a warning is logged. Default: false.
   */
  readonly stream?: boolean;
  /**
   * Closes a load that has had no request for this many milliseconds. A response whose client has
   * stopped reading for this long is cut. Default: 60,000.
   */
  readonly idleTimeout?: number;
  /**
   * The most items that an Observable may emit ahead of the client. An Observable cannot be paused,
   * so beyond this the load fails with `SOURCE_OVERFLOW`. Default: 100,000.
   */
  readonly maxBuffered?: number;
}

/**
 * The module's `partialLoad` option: the defaults of all `@PartialLoad()` routes, and the limits of
 * each instance of the application.
 */
export interface PartialLoadModuleOptions extends PartialLoadOptions {
  /**
   * The most open loads on this instance. A further load gets 503 with `Retry-After`, before its
   * handler runs. Default: 1,000.
   */
  readonly maxSessions?: number;
  /**
   * The most open loads of one `owner` on this instance. A further load gets 429 with
   * `Retry-After`. It does not apply to anonymous loads. Default: 32.
   */
  readonly maxSessionsPerOwner?: number;
  /**
   * Closes a load after this many milliseconds, even if it is still being read. Default: 3,600,000
   * (one hour).
   */
  readonly maxAge?: number;
  /**
   * The most bytes that this instance keeps of the last chunks of finished loads, so that a client
   * can ask for one again. The oldest are dropped first, and each is dropped after `idleTimeout`.
   * Default: 32 MiB.
   */
  readonly maxReplayBytes?: number;
  /**
   * The most bytes that all the loads of this instance may hold. From half of it on, the server
   * stops reading ahead, and chunks end at 64 KiB. Above it, a new load gets 503 with
   * `Retry-After`. Open loads always continue. Default: a quarter of the heap limit.
   */
  readonly maxBufferedBytes?: number;
  /**
   * Returns who a request belongs to, and may be async. Only the same owner can continue a load. If
   * a guard reads a tenant from the query, a header or the body, include that tenant here. Default:
   * `request.user.id`, or else `request.user.sub`.
   */
  readonly owner?: (context: ExecutionContext) => unknown;
  /**
   * Other names for the protocol's headers. Give the client the same names. Default: the
   * `X-Partial-Loader-*` names.
   */
  readonly headerNames?: Partial<HeaderNames>;
  /**
   * Lets any instance of the application serve any chunk of a load. Pass a `RedisRelay`. Default:
   * none, so every request of a load must reach the instance that started it.
   */
  readonly relay?: LoadRelay;
}

export const ROUTE_DEFAULTS = {
  timeout: 100,
  paging: 1000,
  idleTimeout: 60_000,
  maxBuffered: 100_000,
  maxChunkBytes: 4 * 2 ** 20,
} as const;

const LIMIT_DEFAULTS: SessionLimits = {
  maxSessions: 1000,
  maxSessionsPerOwner: 32,
  maxAge: 3_600_000,
  maxReplayBytes: 32 * 2 ** 20,
  maxBufferedBytes: Math.floor(getHeapStatistics().heap_size_limit / 4),
};

/** Merges options. A later level wins, except where its value is `undefined`. */
export function overlay<Base extends object, Level extends object>(
  base: Base,
  ...levels: readonly (Level | undefined)[]
): Base & Level {
  const entries = [base, ...levels].flatMap((level) => Object.entries(level ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Base & Level;
}

export function checkRouteOptions(options: PartialLoadOptions): void {
  const { timeout, paging, idleTimeout, maxBuffered, maxChunkBytes } = overlay(
    ROUTE_DEFAULTS,
    options,
  );
  const { maxPaging = Infinity } = options;
  if (typeof timeout !== 'function') checkTime('timeout', timeout);
  if (typeof paging !== 'function') checkCount('paging', paging);
  if (typeof maxPaging !== 'function') checkCount('maxPaging', maxPaging);
  checkCount('maxChunkBytes', maxChunkBytes);
  checkTime('idleTimeout', idleTimeout, 1);
  checkCount('maxBuffered', maxBuffered);
  checkContextSource(options.context);
  checkChoice('keysProcessing', options.keysProcessing, Object.values(KeysProcessing));
}

export function limitsOf(options: PartialLoadModuleOptions): SessionLimits {
  const { maxSessions, maxSessionsPerOwner, maxAge, maxReplayBytes, maxBufferedBytes } = overlay(
    LIMIT_DEFAULTS,
    options,
  );
  return {
    maxSessions: checkCount('maxSessions', maxSessions),
    maxSessionsPerOwner: checkCount('maxSessionsPerOwner', maxSessionsPerOwner),
    maxAge: checkTime('maxAge', maxAge, 1),
    maxReplayBytes: checkCount('maxReplayBytes', maxReplayBytes, 0),
    maxBufferedBytes: checkCount('maxBufferedBytes', maxBufferedBytes),
  };
}

export function headerNamesOf(options: PartialLoadModuleOptions): HeaderNames {
  const names = overlay(DEFAULT_HEADER_NAMES, options.headerNames);
  const all = Object.values(names).map((name) => name.toLowerCase());
  all.forEach((name, at) => {
    const valid = /^[\w-]+$/.test(name) && all.indexOf(name) === at;
    checkArgument(valid, 'Each of headerNames', 'a header name of its own', name);
  });
  return names;
}
