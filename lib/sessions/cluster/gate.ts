/** Returns an amount to its `Gate`. Call it once. */
export type Leave = () => void;

interface Waiter {
  readonly amount: number;
  readonly admit: () => void;
}

/**
 * A weighted semaphore. It limits how much of something, such as bytes, is in use at once. Callers
 * enter in order of arrival. An amount above the limit enters when nothing else is inside.
 */
export class Gate {
  #used = 0;
  readonly #queue = new Set<Waiter>();

  constructor(private limit: number) {}

  resize(limit: number): void {
    this.limit = limit;
    this.#admitWaiters();
  }

  /** Enters if that needs no waiting. */
  tryEnter(amount: number): Leave | undefined {
    return this.#queue.size === 0 && this.#fits(amount) ? this.force(amount) : undefined;
  }

  /** Resolves to `undefined` if there is no room within `milliseconds`. */
  async enter(amount: number, milliseconds: number): Promise<Leave | undefined> {
    return this.tryEnter(amount) ?? this.#wait(amount, milliseconds);
  }

  /** Counts an amount that is in use already, whether or not it fits. */
  force(amount: number): Leave {
    this.#used += amount;
    return () => {
      this.#used -= amount;
      this.#admitWaiters();
    };
  }

  #wait(amount: number, milliseconds: number): Promise<Leave | undefined> {
    return new Promise((resolve) => {
      const admit = (): void => {
        clearTimeout(timer);
        resolve(this.force(amount));
      };
      const waiter = { amount, admit };
      const timer = setTimeout(() => {
        this.#queue.delete(waiter);
        resolve(undefined);
        this.#admitWaiters();
      }, milliseconds).unref();
      this.#queue.add(waiter);
    });
  }

  #fits(amount: number): boolean {
    return this.#used === 0 || this.#used + amount <= this.limit;
  }

  #admitWaiters(): void {
    for (const waiter of this.#queue) {
      if (!this.#fits(waiter.amount)) return;
      this.#queue.delete(waiter);
      waiter.admit();
    }
  }
}
