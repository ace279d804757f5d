import { startTimer } from '../../support/timers.js';

/** Reports when a load has been idle for too long, or has reached its maximum age. */
export class SessionClock {
  readonly #startedAt = Date.now();
  readonly #ageTimer: NodeJS.Timeout | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #requests = 0;
  #begun = 0;
  #stopped = false;

  constructor(
    lifetime: number,
    private readonly idleTimeout: number,
    private readonly onExpiry: (reason: 'idle' | 'maxAge') => void,
  ) {
    this.#ageTimer = startTimer(lifetime, () => onExpiry('maxAge'))?.unref();
  }

  /** In milliseconds. */
  get age(): number {
    return Date.now() - this.#startedAt;
  }

  /** A load is idle only while no request is in flight. */
  get isIdle(): boolean {
    return this.#requests === 0;
  }

  /** Returns the request's sequence number, for `requestEnded`. */
  requestBegan(): number {
    this.#requests++;
    this.#begun++;
    clearTimeout(this.#idleTimer);
    return this.#begun;
  }

  /**
   * @param stalled Whether the client had stopped reading. Then `idleTimeout` has already passed.
   */
  requestEnded(ticket: number, stalled: boolean): void {
    this.#requests--;
    if (this.#stopped || !this.isIdle) return;
    if (stalled && ticket === this.#begun) return this.onExpiry('idle');
    this.#idleTimer = startTimer(this.idleTimeout, () => this.onExpiry('idle'))?.unref();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#idleTimer);
    clearTimeout(this.#ageTimer);
  }
}
