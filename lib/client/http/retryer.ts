import type { DtoHttpError } from './errors.js';
import { isLasting } from './lasting-failures.js';
import { sleep } from './timers.js';
import type { TransportOptions } from './transport.js';

const LONGEST_BACK_OFF = 10_000;
/** If the server asks for a longer wait than this, the caller gets the error instead. */
const LONGEST_RETRY_AFTER = 5 * 60_000;

/** Decides whether and when a failed request is tried again. */
export class Retryer {
  #failures = 0;

  /**
   * @param repeatable Whether the work may safely be done twice.
   * @param onRetrying Gets the error when a wait starts, and `undefined` when the work makes progress.
   */
  constructor(
    private readonly options: Pick<TransportOptions, 'retries' | 'retryDelay' | 'timeout'>,
    private readonly signal: AbortSignal | undefined,
    private readonly repeatable = true,
    private readonly onRetrying?: (error: unknown) => void,
  ) {}

  /** Repeats `work` until it succeeds, or there is to be no retry. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        await this.failed(error);
      }
    }
  }

  /** Resets the count of failures, because the work has made progress. */
  progressed(): void {
    if (this.#failures > 0) this.onRetrying?.(undefined);
    this.#failures = 0;
  }

  /** Waits until it is time to try again, or throws `error` if there is to be no retry. */
  async failed(error: unknown): Promise<void> {
    const { retries = 8, retryDelay = 200, timeout = 0 } = this.options;
    const failure = (error ?? {}) as Partial<DtoHttpError>;
    if (!this.#isRetryable(failure) || this.#failures >= retries || this.signal?.aborted) {
      throw error;
    }
    const { retryAfter = 0 } = failure;
    if (retryAfter > Math.max(LONGEST_RETRY_AFTER, timeout)) throw error;
    const backOff = Math.min(retryDelay * 2 ** this.#failures, LONGEST_BACK_OFF);
    // The random part keeps clients that failed together from coming back together.
    const spread = 0.5 + Math.random() / 2;
    this.#failures++;
    this.onRetrying?.(error);
    await sleep(Math.max(backOff * spread, retryAfter), this.signal);
  }

  #isRetryable({ status, code, cause }: Partial<DtoHttpError>): boolean {
    if (isLasting(cause)) return false;
    const refused = status === 429 || status === 503;
    // When only the answer was lost, the server may have done the work.
    const lost = code === 'NETWORK_ERROR' || status === 502 || status === 504;
    return refused || (lost && this.repeatable);
  }
}
