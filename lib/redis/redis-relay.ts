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

export interface RedisRelayOptions {
  /** Put before every key and channel. Default: `'dtokit:'`. */
  readonly prefix?: string;
  /** Milliseconds of silence after which an instance counts as dead. Default: 5,000. */
  readonly lease?: number;
}

/**
 * Lets any instance serve any request of a load. Each application opens two connections of its own
 * with the settings of `redis`, and closes them on shutdown. `redis` itself is left alone.
 */
export class RedisRelay implements LoadRelay {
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

  /** Called by `DtoKitModule`. */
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
