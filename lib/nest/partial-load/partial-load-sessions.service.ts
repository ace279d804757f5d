import {
  Logger,
  type ExecutionContext,
  type OnModuleDestroy,
  type OnModuleInit,
} from '@nestjs/common';
import type { HeaderNames } from '../../protocol/headers.js';
import { Loads } from '../../sessions/loads.js';
import {
  Monitor,
  type PartialLoadCounters,
  type PartialLoadEvent,
} from '../../sessions/local/monitor.js';
import { isSessionKey } from '../../sessions/local/session-key.js';
import { SessionStore } from '../../sessions/local/session-store.js';
import { HTTP_ERROR_CODEC } from '../http-errors.js';
import type { RouteCatalog } from '../routes/route-catalog.js';
import { headerOf } from './http-exchange.js';
import { OpenResponses } from './open-responses.js';
import { headerNamesOf, limitsOf, type PartialLoadModuleOptions } from './partial-load.options.js';

/**
 * What `PartialLoadSessions.stats()` returns: the current state of this instance's loads, and
 * counters since it started.
 */
export interface PartialLoadStats extends Readonly<PartialLoadCounters> {
  /** The number of loads whose source is open, or whose handler is still running. */
  readonly open: number;
  /**
   * The number of loads that have ended, but whose handler or source has not stopped yet. They
   * still count toward `maxSessions`.
   */
  readonly closing: number;
  /** The bytes that the open loads and their responses hold, which `maxBufferedBytes` limits. */
  readonly bufferedBytes: number;
  /** The bytes of the last chunks that are kept for a retry, which `maxReplayBytes` limits. */
  readonly replayBytes: number;
}

/**
 * Inject it to watch the loads of this instance, for metrics and rate limits.
 *
 * @example
 * ```ts
 * @Controller('metrics')
 * export class MetricsController {
 *   constructor(private readonly sessions: PartialLoadSessions) {}
 *
 *   @Get('loads')
 *   loads() {
 *     return this.sessions.stats();
 *   }
 * }
 * ```
 */
export class PartialLoadSessions implements OnModuleInit, OnModuleDestroy {
  /** @internal */
  readonly loads: Loads;
  /** @internal */
  readonly responses: OpenResponses;
  /** @internal */
  readonly headerNames: HeaderNames;
  /** @internal */
  readonly logger = new Logger('PartialLoad');

  /** @internal */
  constructor(
    /** @internal */
    readonly options: PartialLoadModuleOptions,
    /** @internal */
    private readonly catalog: RouteCatalog,
  ) {
    const monitor = new Monitor((message, error) =>
      this.logger.error(message, (error as Error | undefined)?.stack ?? String(error)),
    );
    const limits = limitsOf(options);
    this.loads = new Loads(new SessionStore(limits, monitor));
    this.responses = new OpenResponses(limits.maxAge);
    this.headerNames = headerNamesOf(options);
  }

  /**
   * Returns the number of open loads, the memory that they hold, and the counters of events.
   *
   * @example
   * ```ts
   * const { open, bufferedBytes } = app.get(PartialLoadSessions).stats();
   * ```
   */
  stats(): PartialLoadStats {
    const { openCount, closingCount, budget, replays, monitor } = this.loads.store;
    const { counters } = monitor;
    return {
      open: openCount,
      closing: closingCount,
      bufferedBytes: budget.bytes,
      replayBytes: replays.bytes,
      ...counters,
      closed: { ...counters.closed },
    };
  }

  /**
   * Calls `listener` for every event of a load, and returns a function that unsubscribes.
   *
   * @example
   * ```ts
   * app.get(PartialLoadSessions).subscribe((event) => {
   *   if (event.type === 'closed') Logger.log(`${event.route}: ${event.reason}`);
   * });
   * ```
   */
  subscribe(listener: (event: PartialLoadEvent) => unknown): () => void {
    const { listeners } = this.loads.store.monitor;
    listeners.add(listener);
    return () => {
      listeners.delete(listener);
    };
  }

  /**
   * Whether a request continues or cancels a load, so that a rate limiter can count it separately.
   * Use this instead of looking for the session key's header, which anyone can add to any request.
   *
   * It is true only on a `@PartialLoad()` route, for a load that this instance holds. With a relay,
   * another instance may hold the load, so any well-formed key counts.
   *
   * @example
   * ```ts
   * import type { ExecutionContext } from '@nestjs/common';
   *
   * const sessions = app.get(PartialLoadSessions);
   * const skipIf = (context: ExecutionContext) => sessions.isFollowUp(context);
   * ```
   */
  isFollowUp(context: ExecutionContext): boolean {
    if (context.getType() !== 'http') return false;
    const key = headerOf(context.switchToHttp().getRequest(), this.headerNames.sessionKey);
    if (key === undefined || !isSessionKey(key) || !this.#isLoadRoute(context)) return false;
    return !!this.options.relay || this.loads.store.has(key);
  }

  /** Connects the relay, if there is one. Nest calls it. */
  async onModuleInit(): Promise<void> {
    const { relay } = this.options;
    if (relay) await this.loads.connect(relay, HTTP_ERROR_CODEC, this.logger);
  }

  /** Ends every load, and closes its source. Nest calls it. */
  async onModuleDestroy(): Promise<void> {
    this.responses.stopKeepingAlive();
    this.responses.cutSoon();
    await this.loads.close();
  }

  #isLoadRoute(context: ExecutionContext): boolean {
    try {
      return !!this.catalog.find(context).partial;
    } catch {
      // The catalog knows only the routes that have one of this package's decorators.
      return false;
    }
  }
}
