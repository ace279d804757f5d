import { unlessAborted } from '../unless-aborted.js';
import { networkError } from './errors.js';
import { startTimer } from '../../support/timers.js';

/** Aborts one attempt when the caller aborts, or when the server has been silent for too long. */
export class Watchdog {
  readonly #controller = new AbortController();
  /** The signal to pass to `fetch`. */
  readonly signal = this.#controller.signal;

  constructor(
    private readonly timeout: number,
    private readonly caller: AbortSignal | undefined,
  ) {
    caller?.addEventListener('abort', this.breakOff);
  }

  /** Waits for the network. Only the time spent in here counts towards the timeout. */
  async wait<T>(start: () => Promise<T>): Promise<T> {
    const { timeout, caller } = this;
    const giveUp = (): void => this.#controller.abort(new Error(`no answer in ${timeout} ms`));
    const timer = startTimer(timeout, giveUp);
    try {
      caller?.throwIfAborted();
      // An application's own fetch may not pass the signal on.
      return await unlessAborted(start(), this.signal);
    } catch (error) {
      this.breakOff();
      throw caller?.aborted ? caller.reason : networkError(error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Closes the connection. */
  readonly breakOff = (): void => {
    this.release();
    this.#controller.abort();
  };

  /** Stops listening to the caller's signal, which may live much longer than the attempt. */
  release(): void {
    this.caller?.removeEventListener('abort', this.breakOff);
  }
}
