// A `tx` of Drizzle does not know that it was committed. It goes on sending queries to its connection,
// whoever has that now. So the end of a transaction is observed on the connection itself.
import { setTimeout as delay } from 'node:timers/promises';
import type { Lease } from '../source/adapter.js';
import { hasSessionEnded } from './ended-sessions.js';
import type { DriverSession } from './query-builder.js';

export interface DrizzleLease extends Lease {
  /** Every query of the source goes through here. */
  watch<T>(query: Promise<T>): Promise<T>;
}

/** For a driver that can tell without a query. */
export function localLease(hasEnded: () => boolean): DrizzleLease {
  return { hasEnded, watch: (query) => query };
}

/** One connection to a database server. */
export interface Connection {
  /** Asks for text that differs between transactions, and is empty outside of one. */
  transactionId(): Promise<string>;
  /** Whether it has been given back to its pool. */
  wasReleased(): boolean;
  /**
   * Whether the driver made it for one transaction. If it is in none, that transaction has ended.
   */
  readonly isTransaction?: boolean;
  /** Whether the driver may leave a query unanswered for ever once the transaction has ended. */
  readonly mayDropQueries?: boolean;
}

/** PostgreSQL answers nothing else in a transaction after a query of it has failed. */
const IN_FAILED_TRANSACTION = '25P02';

/**
 * The milliseconds until an unanswered query is first checked, and the longest wait between two
 * checks.
 */
const FIRST_WAIT = 200;
const LONGEST_WAIT = 5000;

/**
 * A lease that ends when the connection leaves its current transaction, starts one, or is released.
 */
export class ConnectionLease implements DrizzleLease {
  readonly #firstId: Promise<string> | undefined;
  /** The server's last answer. It holds until the source's next query, or the event loop's next turn. */
  #currentId: Promise<string> | undefined;
  #hasEnded: boolean;

  /**
   * The transaction's id is asked for at once, so that the query is sent before the application's
   * commit.
   */
  constructor(
    private readonly session: DriverSession,
    private readonly connection: Connection,
  ) {
    this.#hasEnded = this.#isGone();
    this.#firstId = this.#hasEnded ? undefined : this.#ask();
  }

  watch<T>(query: Promise<T>): Promise<T> {
    return this.#unlessDropped(query).finally(() => {
      this.#currentId = undefined;
    });
  }

  async hasEnded(error?: unknown): Promise<boolean> {
    try {
      if (await this.#hasMovedOn()) this.#hasEnded = true;
    } catch (failure) {
      const hasFailed = (failure as { code?: unknown }).code === IN_FAILED_TRANSACTION;
      // The transaction may still be the same one, but nothing that was read can be trusted.
      if (hasFailed && !error) throw failure;
      if (!hasFailed) this.#hasEnded = true;
    }
    this.#hasEnded ||= this.#isGone();
    return this.#hasEnded;
  }

  /** Whether it is known to have ended, without asking the server. */
  #isGone(): boolean {
    return hasSessionEnded(this.session) || this.connection.wasReleased();
  }

  async #hasMovedOn(): Promise<boolean> {
    const firstId = await this.#firstId;
    if (this.#hasEnded || this.#isGone()) return true;
    if (firstId === '' && this.connection.isTransaction) return true;
    return (await (this.#currentId ?? this.#ask())) !== firstId;
  }

  #ask(): Promise<string> {
    const id = this.#unlessDropped(this.connection.transactionId());
    const expire = (): void => {
      setImmediate(() => {
        if (this.#currentId === id) this.#currentId = undefined;
      });
    };
    this.#currentId = id;
    id.then(expire, expire);
    return id;
  }

  /** A connection answers in order. So a query was dropped if a later one is answered before it. */
  async #unlessDropped<T>(query: Promise<T>): Promise<T> {
    if (!this.connection.mayDropQueries) return query;
    const answered = new AbortController();
    try {
      return await Promise.race([query, this.#failWhenOvertaken(answered.signal)]);
    } finally {
      answered.abort();
    }
  }

  async #failWhenOvertaken(signal: AbortSignal): Promise<never> {
    let isOvertaken = false;
    for (let wait = FIRST_WAIT; ; wait = Math.min(wait * 2, LONGEST_WAIT)) {
      await delay(wait, undefined, { signal });
      if (isOvertaken) break;
      const overtake = (): void => {
        isOvertaken = true;
      };
      this.connection.transactionId().then(overtake, overtake);
    }
    this.#hasEnded = true;
    throw new Error('The driver did not send a query.');
  }
}
