/** At most one part of items. It is decoded only when its turn has come. */
export interface Part<T> {
  /** The number of the chunk that it came in. */
  readonly chunk: number;
  /** Set on a piece of a stream, whose stubs may stand for entities of the piece before. */
  readonly isStreamed?: boolean;
  readonly decode: () => (T | null)[];
}

/** The parts that have arrived, on their way from the network to the caller. */
export class PartQueue<T> {
  /** Whether the caller has used every part, and waits for the next. */
  isAwaited = false;
  readonly #parts: Part<T>[] = [];
  #isComplete = false;
  #failure: { readonly error: unknown } | undefined;
  readonly #sleepers: (() => void)[] = [];

  /** @param signal Ends every wait, with its reason. */
  constructor(private readonly signal: AbortSignal) {
    signal.addEventListener('abort', () => this.#changed());
  }

  get length(): number {
    return this.#parts.length;
  }

  put(part: Part<T>): void {
    this.#parts.push(part);
    this.isAwaited = false;
    this.#changed();
  }

  /** No more parts will come. The caller gets a failure after the parts that came before it. */
  complete(failure?: { readonly error: unknown }): void {
    this.#isComplete = true;
    this.#failure = failure;
    this.#changed();
  }

  /** The next part, or `undefined` after the last. */
  async take(): Promise<Part<T> | undefined> {
    this.isAwaited = this.length === 0;
    this.#changed();
    await this.until(() => this.length > 0 || this.#isComplete);
    const part = this.#parts.shift();
    if (!part && this.#failure) throw this.#failure.error;
    this.#changed();
    return part;
  }

  /** Waits for a condition, which is tried again whenever the queue changes. */
  async until(holds: () => boolean): Promise<void> {
    for (;;) {
      this.signal.throwIfAborted();
      if (holds()) return;
      await new Promise<void>((wake) => this.#sleepers.push(wake));
    }
  }

  #changed(): void {
    for (const wake of this.#sleepers.splice(0)) wake();
  }
}
