import type { RedisConnection } from './connection.js';

/**
 * An instance with no lease key is dead after it has had no subscription for this share of a lease.
 */
const UNSUBSCRIBED_SHARE = 1 / 4;

/** The signs of life from an instance, while a sender waits for one answer. */
export class LifeSigns {
  heardAt = performance.now();
  /** The time since which its inbox has had no subscriber. */
  unsubscribedSince: number | undefined;

  noteListening(listening: boolean): void {
    if (listening) this.unsubscribedSince = undefined;
    else this.unsubscribedSince ??= performance.now();
  }
}

/**
 * Decides whether an instance is dead. A missing lease key alone does not show that, since Redis
 * may have been flushed or have evicted it: the instance must also be silent, or not listening.
 */
export class Liveness {
  /**
   * The instances that were found silent within the last lease. Requests for their other loads need
   * not wait again.
   */
  readonly #silent = new Set<string>();

  constructor(private readonly connection: RedisConnection) {}

  heardFrom(instance: string): void {
    this.#silent.delete(instance);
  }

  async isDead(instance: string, signs: LifeSigns): Promise<boolean> {
    const { connection } = this;
    const { lease } = connection.settings;
    const now = performance.now();
    const silent = now - signs.heardAt >= lease;
    const unsubscribed = now - (signs.unsubscribedSince ?? now) >= lease * UNSUBSCRIBED_SHARE;
    if (!silent && !unsubscribed && !this.#silent.has(instance)) return false;
    if (!connection.isSteady || (await connection.hasLease(instance))) return false;
    if (silent) this.#remember(instance, lease);
    return true;
  }

  #remember(instance: string, lease: number): void {
    if (this.#silent.has(instance)) return;
    this.#silent.add(instance);
    setTimeout(() => this.#silent.delete(instance), lease).unref();
  }
}
