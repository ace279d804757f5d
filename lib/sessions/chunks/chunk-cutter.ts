import type { ChunkState } from '../../protocol/states.js';
import { nextTurn } from '../../support/next-turn.js';
import type { Load } from '../local/load.js';
import type { ByteBudget } from './byte-budget.js';
import { ChunkBody } from './chunk-body.js';
import { PartQueue } from './part-queue.js';
import { PartProducer } from './part-producer.js';

export interface CutterSetup {
  readonly budget: ByteBudget;
  readonly stream: boolean;
  readonly resumable: boolean;
  /** Called as soon as a failure happens, even if earlier items have not been sent yet. */
  readonly onFailure: (error: unknown) => void;
}

/** The content of one chunk. */
export interface Cut {
  readonly body: Buffer;
  readonly state: ChunkState;
  readonly items: number;
  /** The length of the JSON array: the items, and any `null` at its end. */
  readonly length: number;
  /** On a resumable load: the last item, if there is one. */
  readonly checkpoint: unknown;
}

type Show = (segments: readonly Uint8Array[]) => void;

/**
 * Cuts a load into chunks of whole parts. Between requests, it has the next chunk's parts written.
 */
export class ChunkCutter {
  readonly #queue: PartQueue;
  readonly #producer: PartProducer;
  readonly #maxParts: number;
  /** Set while a chunk is being cut. */
  #watch: (() => void) | undefined;

  constructor(
    private readonly load: Load,
    private readonly setup: CutterSetup,
  ) {
    const { settings } = load.loader;
    const { paging = Infinity } = settings;
    settings.onFailure = setup.onFailure;
    this.#maxParts = load.maxPaging > paging ? Math.floor(load.maxPaging / paging) : 1;
    this.#queue = new PartQueue(load, setup.budget, setup.resumable);
    this.#producer = new PartProducer(load, this.#queue, setup.budget, () => this.#onProgress());
  }

  /** The number of items in a part, if a chunk can have more than one part. */
  get pageSize(): number | undefined {
    return this.#maxParts > 1 ? this.load.loader.settings.paging : undefined;
  }

  /** Whether items wait to be sent. */
  get hasItems(): boolean {
    const { ready, open } = this.#queue;
    return ready.length > 0 || !!open?.count || this.load.loader.waiting > 0;
  }

  /** Whether the application has canceled its loader. */
  get isCanceled(): boolean {
    return this.load.loader.state === 'Canceled' && !this.#producer.failure;
  }

  /**
   * Cuts the next chunk. If the source has failed, it rejects only when no earlier items are left.
   * @param show Receives the body as it grows. The status has then been sent, so this never
   * rejects.
   */
  async cut(partsAsked: number, show?: Show): Promise<Cut> {
    const maxParts = Math.min(partsAsked, this.#maxParts);
    const body = new ChunkBody(this.setup.stream);
    await this.#collect(maxParts, () => {
      if (!show) return;
      this.#extendLive(body, maxParts);
      show(body.segments);
    });
    const parts = this.#queue.take(Math.max(this.#queue.countFitting(maxParts), body.partCount));
    const { failure, isComplete } = this.#producer;
    if (failure && parts.length === 0 && !show) throw failure.error;
    const isLast = isComplete && this.#queue.ready.length === 0;
    const withNull = isLast && (this.setup.stream || !!this.load.loader.settings.nullEnding);
    const items = parts.reduce((sum, part) => sum + part.count, 0);
    body.extend(parts);
    return {
      body: body.finish(withNull),
      state: isLast ? 'Full' : 'Partial',
      items,
      length: withNull ? items + 1 : items,
      checkpoint: parts.at(-1)?.checkpoint,
    };
  }

  /** Starts writing the next chunk, after giving the current response a turn of the event loop. */
  async prepare(partsAsked: number): Promise<void> {
    await nextTurn();
    if (!this.#watch) this.#producer.writeAhead(Math.min(partsAsked, this.#maxParts));
  }

  close(): void {
    this.#queue.close();
  }

  /** Waits until there are enough parts, the source has ended, or the timeout has passed. */
  async #collect(maxParts: number, onProgress: () => void): Promise<void> {
    const producer = this.#producer;
    const { timeout = Infinity } = this.load.loader.settings;
    const timer = timeout < Infinity ? setTimeout(() => producer.stop(), timeout) : undefined;
    producer.writeNow(maxParts);
    await new Promise<void>((resolve) => {
      this.#watch = () => {
        onProgress();
        if (!producer.isBusy || this.#queue.ready.length >= maxParts) resolve();
      };
      this.#watch();
    });
    this.#watch = undefined;
    clearTimeout(timer);
  }

  /** Adds to a streamed body. The unfinished part is included only if all parts before it are. */
  #extendLive(body: ChunkBody, maxParts: number): void {
    const { ready, open } = this.#queue;
    const count = Math.max(this.#queue.countFitting(maxParts), body.partCount);
    const parts = ready.slice(0, count);
    const showsOpen = open?.count && count >= ready.length && ready.length < maxParts;
    body.extend(showsOpen ? [...parts, open] : parts);
  }

  #onProgress(): void {
    const { failure } = this.#producer;
    if (failure) this.setup.onFailure(failure.error);
    this.#watch?.();
  }
}
