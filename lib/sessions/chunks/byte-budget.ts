/** Counts the bytes that all loads of an instance hold. */
export class ByteBudget {
  bytes = 0;

  constructor(readonly max: number) {}

  /**
   * Whether loads must save memory. That starts at half, which leaves the rest for their smaller
   * chunks.
   */
  get isTight(): boolean {
    return this.bytes > this.max / 2;
  }

  /** Whether the limit is exceeded in spite of that. */
  get isSpent(): boolean {
    return this.bytes > this.max;
  }
}

/** The bytes that one owner counts against a budget. */
export class ByteShare {
  #bytes = 0;

  constructor(private readonly budget: ByteBudget) {}

  set(bytes: number): void {
    this.budget.bytes += bytes - this.#bytes;
    this.#bytes = bytes;
  }
}
