import { AsyncResource } from 'node:async_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { DtoKitError } from '../../support/errors.js';
import type { Model } from '../plan/model.js';
import type { Adapter, Session } from './adapter.js';
import { isLostConnection } from './lost-connection.js';
import type { AnyQuery } from './query.js';

/** The milliseconds before each further try of a batch whose connection was lost. */
const RETRY_DELAYS = [20, 200, 1000];

type Work<M, Result> = (session: Session<M>) => Promise<Result>;

function leaseEnded({ name }: Model, cause?: unknown): DtoKitError {
  const message = `The transaction or connection that this source of ${name} was given has ended, and a source reads only when its rows are wanted. Read it inside the transaction, make it outside of one, or use the option around to give each batch a transaction of its own.`;
  return new DtoKitError('INVALID_STATE', message, cause ? { cause } : {});
}

/**
 * Runs a source's queries in the right async context and transaction, and retries them after a lost
 * connection.
 */
export class Scope<M extends Model> {
  /** Extensions and hooks find their tenant in the async context that the source was made in. */
  readonly #context = new AsyncResource('OrmSource');
  /** It is absent with `around`, which makes a session for each batch. */
  readonly #session: Session<M> | undefined;

  constructor(
    private readonly adapter: Adapter<M>,
    private readonly source: unknown,
    private readonly around: AnyQuery['around'],
  ) {
    this.#session = around ? undefined : adapter.connect(source);
  }

  get hasAround(): boolean {
    return !this.#session;
  }

  /** Whether the next batch may be read while the application does something else. */
  get allowsReadAhead(): boolean {
    return this.adapter.hasPool && !this.#session?.lease;
  }

  run<Result>(work: Work<M, Result>): Promise<Result> {
    return this.#context.runInAsyncScope(() => this.#withRetries(work));
  }

  async #withRetries<Result>(work: Work<M, Result>): Promise<Result> {
    const session = this.#session;
    // A transaction is lost with its connection. Otherwise, reading twice is harmless.
    const delays = session?.lease ? [] : [...RETRY_DELAYS];
    for (;;) {
      try {
        return await (session ? this.#withinLease(session, work) : this.#runAround(work));
      } catch (error) {
        if (delays.length === 0 || !isLostConnection(error)) throw error;
        await delay(delays.shift());
      }
    }
  }

  async #withinLease<Result>(session: Session<M>, work: Work<M, Result>): Promise<Result> {
    const { lease } = session;
    if (!lease) return work(session);
    if (await lease.hasEnded()) throw leaseEnded(this.adapter.root);
    let result: Result;
    try {
      result = await work(session);
    } catch (error) {
      throw (await lease.hasEnded(error)) ? leaseEnded(this.adapter.root, error) : error;
    }
    // The last queries may have run after the commit, or in the next transaction on the connection.
    if (await lease.hasEnded()) throw leaseEnded(this.adapter.root);
    return result;
  }

  /**
   * The result is taken from `read` itself, so `around` can neither replace it nor hide its
   * failure.
   */
  async #runAround<Result>(work: Work<M, Result>): Promise<Result> {
    let reading: Promise<Result> | undefined;
    const readWith = async (source: unknown): Promise<Result> =>
      this.#withinLease(this.adapter.connect(source), work);
    await this.around!((...given) => {
      // If the argument is undefined by mistake, that must be an error, and not a read outside the
      // transaction.
      reading = readWith(given.length > 0 ? given[0] : this.source);
      reading.catch(() => {});
      return reading;
    });
    if (reading) return reading;
    const message = 'around must call read(), and return a promise that waits for it.';
    throw new DtoKitError('INVALID_ARGUMENT', message);
  }
}
