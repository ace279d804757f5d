import type { RedisOptions } from 'ioredis';

/**
 * Reconnection delays, in milliseconds. The first is short, since the usual fault is one dropped
 * connection.
 */
const FIRST_RECONNECT = 10;
const SLOWEST_RECONNECT = 500;
const RECONNECTS_PER_LEASE = 10;

/** How long a connection that is being closed waits for Redis to close its side. */
const DISCONNECT_WAIT = 100;

/**
 * The options that the relay overrides on its copies of the application's client. The rest is
 * inherited: the address, credentials, TLS, `db` and `keyPrefix`.
 */
export function relayOptions(inherited: RedisOptions, lease: number): RedisOptions {
  const reconnectDelay = Math.min(Math.ceil(lease / RECONNECTS_PER_LEASE), SLOWEST_RECONNECT);
  return {
    // Commands fail at once while Redis is down. A queued one could arrive after its load has moved
    // on.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    reconnectOnError: null,
    enableAutoPipelining: false,

    // The relay subscribes by itself, and never stops trying to reconnect.
    lazyConnect: false,
    autoResubscribe: false,
    retryStrategy: (tries) => (tries === 1 ? FIRST_RECONNECT : reconnectDelay),
    sentinelRetryStrategy: () => reconnectDelay,

    // A frozen server keeps its connections open, so everything needs a timeout.
    commandTimeout: lease,
    connectTimeout: lease,
    socketTimeout: undefined,
    disconnectTimeout: DISCONNECT_WAIT,
    sentinelCommandTimeout: inherited.sentinelCommandTimeout ?? lease,

    // Instances on different servers cannot reach each other, so all switch to a new master at
    // once.
    role: 'master',
    failoverDetector: true,

    stringNumbers: false,
    monitor: false,
  };
}
