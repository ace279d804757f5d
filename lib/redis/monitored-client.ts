import type { Redis } from 'ioredis';
import { waitAtMost } from '../support/timers.js';
import { relayOptions } from './client-options.js';
import { refusalCode, unavailable, type OutageLog } from './failures.js';

const BEATS_PER_LEASE = 5;

/** After a connection breaks, commands wait this many milliseconds for the next one. */
const RECONNECT_WAIT = 750;

/** Whether a new connection might fix this error. */
export function needsNewConnection(error: unknown): boolean {
  const code = refusalCode(error);
  return code === undefined || code === 'READONLY' || code === 'NOAUTH';
}

/** One connection to Redis. A heartbeat checks it, and it is replaced if that gets no answer. */
export class MonitoredClient {
  readonly redis: Redis;
  readonly #timer: NodeJS.Timeout;
  readonly #waiting: (() => void)[] = [];
  /** The time since which every heartbeat has succeeded. */
  #upSince: number | undefined;
  #downSince = performance.now();
  #lastBeat = 0;
  #lastError: unknown;
  #stuck = false;
  #closed = false;

  constructor(
    private readonly name: string,
    template: Redis,
    private readonly lease: number,
    private readonly outages: OutageLog,
    private readonly heartbeat: (redis: Redis) => Promise<unknown>,
  ) {
    this.redis = template.duplicate(relayOptions(template.options, lease));
    this.redis.on('error', (error) => this.#report(error));
    this.redis.on('ready', () => void this.#beat());
    this.redis.on('close', () => {
      this.#stuck = false;
      this.#markDown();
    });
    this.#timer = setInterval(() => this.#tick(), lease / BEATS_PER_LEASE).unref();
  }

  get isUp(): boolean {
    return this.#upSince !== undefined;
  }

  /** Whether it has worked for a whole lease, with no pause of Redis or of this process. */
  get isSteady(): boolean {
    const now = performance.now();
    return now - this.#lastBeat < this.lease / 2 && now - (this.#upSince ?? now) >= this.lease;
  }

  async waitUntilUp(milliseconds: number): Promise<void> {
    if (this.isUp || this.#closed || milliseconds <= 0) return;
    await waitAtMost(milliseconds, new Promise<void>((resolve) => this.#waiting.push(resolve)));
  }

  /** Waits through a short reconnection. In a longer outage it rejects at once. */
  async ensureUp(): Promise<void> {
    await this.waitUntilUp(this.#downSince + RECONNECT_WAIT - performance.now());
    if (!this.isUp) throw unavailable(this.#lastError);
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#timer);
    this.#markDown();
    this.#wake();
    this.redis.disconnect();
  }

  #tick(): void {
    // A proxy whose Redis is down closes each connection, and ioredis reports no error for that.
    const longDown = !this.isUp && performance.now() - this.#downSince > this.lease;
    if (longDown && this.#lastError === undefined) this.#report('No connection to it stays open.');

    if (this.redis.status === 'end') {
      // ioredis stops reconnecting if a failover interrupts its search for the master.
      this.redis.connect().catch(() => {});
    } else if (this.#stuck) {
      this.redis.stream.destroy();
    } else {
      void this.#beat();
    }
  }

  async #beat(): Promise<void> {
    // ioredis 5 would send a SUBSCRIBE in the middle of its handshake, which then fails.
    if (this.redis.status !== 'ready') return;
    try {
      await this.heartbeat(this.redis);
      this.#markUp();
    } catch (error) {
      // A connection that has closed is being replaced already.
      if (this.redis.status !== 'ready') return;
      this.#stuck = needsNewConnection(error);
      this.#markDown();
      this.#report(error);
    }
  }

  #markUp(): void {
    if (this.#closed) return;
    const now = performance.now();
    if (!this.isUp || now - this.#lastBeat > this.lease / 2) this.#upSince = now;
    this.#lastBeat = now;
    this.#lastError = undefined;
    this.#stuck = false;
    this.outages.succeeded(this.name);
    this.#wake();
  }

  #markDown(): void {
    if (this.isUp) this.#downSince = performance.now();
    this.#upSince = undefined;
  }

  #report(error: unknown): void {
    if (this.#closed) return;
    this.#lastError = error;
    this.outages.failed(this.name, error);
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
