import type { Redis } from 'ioredis';
import { checkArgument, DtoKitError } from '../support/errors.js';
import type {
  AnswerMessage,
  LoadRelay,
  RelayLink,
  RelayObserver,
} from '../sessions/cluster/relay.js';
import { RedisConnection } from './connection.js';
import { Mailbox } from './mailbox.js';
import { RedisRecords } from './records.js';

const DEFAULT_PREFIX = 'dtokit:';
const DEFAULT_LEASE = 5000;
const MIN_LEASE = 100;

/** The options of `RedisRelay`. All instances of an application need the same values. */
export interface RedisRelayOptions {
  /**
   * The prefix of every Redis key and channel. The client's own `keyPrefix` goes before it in keys,
   * but not in channels. Default: `'dtokit:'`.
   */
  readonly prefix?: string;
  /**
   * An instance that is silent for this many milliseconds counts as dead. It must be at least 100,
   * and longer than any pause of the event loop. Default: 5,000.
   */
  readonly lease?: number;
}

/**
 * Connects the instances of an application through Redis, so that any of them can serve any request
 * of a load. A load whose handler has `@ResumeAfter()` also survives the loss of its instance.
 *
 * It needs Redis 4 or later, standalone or with Sentinel, and ioredis 5 or 6. Redis Cluster is not
 * supported. Chunks pass through Redis unencrypted.
 *
 * @example
 * ```ts
 * import { Redis } from 'ioredis';
 *
 * const redis = new Redis(process.env.REDIS_URL!, { lazyConnect: true });
 *
 * DtoKitModule.forRoot({
 *   partialLoad: { relay: new RedisRelay(redis, { prefix: 'shop:loads:' }) },
 * });
 * ```
 */
export class RedisRelay implements LoadRelay {
  /**
   * @param redis Only its settings are used. The relay opens two connections of its own, and closes
   * them on shutdown.
   */
  constructor(
    private readonly redis: Redis,
    private readonly options: RedisRelayOptions = {},
  ) {
    if (redis?.isCluster) {
      throw new DtoKitError(
        'INVALID_ARGUMENT',
        'RedisRelay does not support Redis Cluster. Give it an ioredis Redis for a standalone server or for Sentinel.',
      );
    }
    const usable = typeof redis?.duplicate === 'function' && 'status' in redis;
    checkArgument(usable, 'The client', 'an ioredis Redis (standalone or Sentinel)', redis);
    const { lease = DEFAULT_LEASE } = options;
    const longEnough = Number.isInteger(lease) && lease >= MIN_LEASE;
    checkArgument(longEnough, 'lease', `at least ${MIN_LEASE} whole milliseconds`, lease);
  }

  /** Opens the connections. `DtoKitModule` calls it at start-up, so you need not. */
  async connect(
    instance: string,
    answer: AnswerMessage,
    observer?: RelayObserver,
  ): Promise<RelayLink> {
    const { prefix = DEFAULT_PREFIX, lease = DEFAULT_LEASE } = this.options;
    const connection = new RedisConnection(this.redis, { prefix, instance, lease, observer });
    const { questions } = new Mailbox(connection, answer);
    const records = new RedisRecords(connection);
    await connection.open();
    return {
      ask: (to, message, patient) => questions.ask(to, message, patient),
      read: (key) => records.read(key),
      readHead: (key) => records.readHead(key),
      write: (key, record, lifetime) => records.write(key, record, lifetime),
      claim: (key, seen, lifetime) => records.claim(key, seen, lifetime),
      renew: (key, lifetime, held) => records.renew(key, lifetime, held),
      close: () => connection.close(),
    };
  }
}
