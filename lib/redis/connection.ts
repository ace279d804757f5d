import type { Redis } from 'ioredis';
import type { RelayObserver } from '../sessions/cluster/relay.js';
import { waitAtMost } from '../support/timers.js';
import { OutageLog, unavailable } from './failures.js';
import { MonitoredClient, needsNewConnection } from './monitored-client.js';

/** How long start-up and shutdown wait for Redis, in milliseconds. */
const START_WAIT = 2000;
const CLOSE_WAIT = 300;

export interface ConnectionSettings {
  readonly prefix: string;
  readonly instance: string;
  readonly lease: number;
  readonly observer: RelayObserver | undefined;
}

/**
 * The two Redis connections of one instance. One subscribes to its inbox. The other sends commands
 * and renews its lease.
 */
export class RedisConnection {
  readonly subscriber: MonitoredClient;
  readonly #commands: MonitoredClient;
  /**
   * Logs the commands that Redis refuses on a working connection, as under an ACL or when it is
   * full.
   */
  readonly #refusals: OutageLog;

  constructor(
    template: Redis,
    readonly settings: ConnectionSettings,
  ) {
    const { instance, lease, observer } = settings;
    const outages = new OutageLog(
      (cause) => observer?.error(`The relay cannot use Redis: ${cause}`),
      () => observer?.warn('The relay can use Redis again.'),
    );
    this.#refusals = new OutageLog(
      (cause) => observer?.error(`Redis refuses a command of the relay: ${cause}`),
      () => observer?.warn("Redis accepts the relay's commands again."),
    );
    this.#commands = new MonitoredClient('commands', template, lease, outages, (redis) =>
      this.#renewLease(redis),
    );
    // The heartbeat subscribes again. That is harmless, and proves that the connection still works.
    this.subscriber = new MonitoredClient('subscriber', template, lease, outages, (redis) =>
      redis.subscribe(this.channel(instance)),
    );
  }

  /**
   * Whether both connections have worked for a whole lease. After an outage, other instances need
   * time to reconnect too, so none is declared dead before then.
   */
  get isSteady(): boolean {
    return this.#commands.isSteady && this.subscriber.isSteady;
  }

  /**
   * Resolves when connected, or after `START_WAIT`. An application must be able to start without
   * Redis.
   */
  async open(): Promise<void> {
    const clients = [this.#commands, this.subscriber];
    await Promise.all(clients.map((client) => client.waitUntilUp(START_WAIT)));
  }

  async close(): Promise<void> {
    this.subscriber.close();
    const leaseKey = this.#leaseKey(this.settings.instance);
    // A lease that cannot be deleted expires by itself.
    const deleted = this.#commands.redis.del(leaseKey).catch(() => {});
    await waitAtMost<unknown>(CLOSE_WAIT, deleted);
    this.#commands.close();
  }

  channel(instance: string): string {
    return `${this.settings.prefix}inbox:${instance}`;
  }

  /** @param activity Names the command for the log. Its refusal is over when it next succeeds. */
  async run<T>(activity: string, command: (redis: Redis) => Promise<T>): Promise<T> {
    await this.#commands.ensureUp();
    try {
      const result = await command(this.#commands.redis);
      this.#refusals.succeeded(activity);
      return result;
    } catch (error) {
      // The heartbeat reports what is wrong with the connection itself.
      if (!needsNewConnection(error)) this.#refusals.failed(activity, error);
      throw unavailable(error);
    }
  }

  async hasLease(instance: string): Promise<boolean> {
    const count = await this.run('exists', (redis) => redis.exists(this.#leaseKey(instance)));
    return count > 0;
  }

  #leaseKey(instance: string): string {
    return `${this.settings.prefix}lease:${instance}`;
  }

  async #renewLease(redis: Redis): Promise<void> {
    const { instance, lease, observer } = this.settings;
    const key = this.#leaseKey(instance);
    try {
      const renewed = await redis.pexpire(key, lease);
      if (!renewed) await redis.set(key, '1', 'PX', lease);
      this.#refusals.succeeded('lease');
      // If the lease was lost or the connection broke, records may have been lost too.
      if (!renewed || !this.#commands.isUp) setImmediate(() => observer?.recordsInDoubt());
    } catch (error) {
      if (needsNewConnection(error)) throw error;
      // A full Redis still delivers messages, and those show other instances that this one is
      // alive.
      this.#refusals.failed('lease', error);
    }
  }
}
