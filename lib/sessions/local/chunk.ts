import type { ChunkState } from '../../protocol/states.js';

/** A finished chunk, for Redis and for other instances. */
export interface ChunkData {
  readonly number: number;
  readonly state: ChunkState;
  /** The JSON text. */
  readonly body: string;
  /**
   * On a resumable load: the fence of the instance that cut this chunk. Each takeover raises it.
   */
  readonly fence?: number;
  /** How many items the whole load has, if that is known. */
  readonly total?: number;
  /** The length of the JSON array. An earlier release does not send it. */
  readonly length?: number;
}

/** `ChunkData` with the JSON in UTF-8. */
export interface ChunkBytes extends Omit<ChunkData, 'body'> {
  readonly body: Buffer;
}

/** One chunk, which may still be unfinished. It is kept as bytes, so that a replay is identical. */
export class Chunk {
  /** Set when the chunk is finished. */
  state: ChunkState | undefined;
  /** How many items the whole load has. It may become known after the chunk is finished. */
  total: number | undefined;
  /** How many elements the finished JSON array has, if that is known. */
  length: number | undefined;
  /** Whether it was sent to a client. It is `undefined` if that cannot be known. */
  sent: boolean | undefined = false;
  /** The requests that may still send it, by their `sent` promise. */
  readonly exchanges = new Map<unknown, Promise<void>>();
  /** The body so far, while it is being streamed. */
  #segments: readonly Uint8Array[] = [];
  #body: Buffer | undefined;
  #failure: { readonly error: unknown } | undefined;
  readonly #waiting: (() => void)[] = [];

  constructor(
    readonly number: number,
    readonly fence?: number,
  ) {}

  static from({ number, fence, body, state, total, length }: ChunkData | ChunkBytes): Chunk {
    const chunk = new Chunk(number, fence);
    chunk.total = total;
    chunk.length = length;
    chunk.finish(typeof body === 'string' ? Buffer.from(body) : body, state);
    return chunk;
  }

  get failed(): boolean {
    return !!this.#failure;
  }

  /** The bytes of a finished chunk. */
  get size(): number {
    return this.#body?.length ?? 0;
  }

  /** Publishes the body so far to the responses that stream it. */
  show(segments: readonly Uint8Array[]): void {
    this.#segments = segments;
    this.#notify();
  }

  /** @param body The whole body. It starts with the segments that were passed to `show`. */
  finish(body: Buffer, state: ChunkState): void {
    this.#body = body;
    this.#segments = [];
    this.state = state;
    this.#notify();
  }

  fail(error: unknown): void {
    if (!this.state) this.#failure ??= { error };
    this.#notify();
  }

  /** Registers a request that will try to send the chunk. */
  hold(sent: Promise<boolean | undefined>): void {
    const exchange = sent.then((outcome) => {
      if (!this.sent && outcome !== false) this.sent = outcome;
      this.exchanges.delete(sent);
    });
    this.exchanges.set(sent, exchange);
  }

  async finished(): Promise<this> {
    while (!this.state) await this.#changed();
    return this;
  }

  /** The body of a finished chunk. */
  body(): Buffer {
    return this.#body!;
  }

  toBytes(): ChunkBytes {
    const { number, fence, total, length } = this;
    return { number, state: this.state!, body: this.body(), fence, total, length };
  }

  /** Yields the body from its start, piece by piece as it is written. */
  async *pieces(): AsyncGenerator<Buffer, void, undefined> {
    let segmentsGiven = 0;
    let bytesGiven = 0;
    while (!this.#body) {
      if (segmentsGiven === this.#segments.length) {
        await this.#changed();
        continue;
      }
      const piece = Buffer.concat(this.#segments.slice(segmentsGiven));
      segmentsGiven = this.#segments.length;
      bytesGiven += piece.length;
      yield piece;
    }
    yield this.#body.subarray(bytesGiven);
  }

  async #changed(): Promise<void> {
    if (!this.#failure) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    if (this.#failure) throw this.#failure.error;
  }

  #notify(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
