import { hasCode } from '../../support/errors.js';
import { networkError } from '../http/errors.js';
import type { Reply } from '../http/reply.js';
import type { Retryer } from '../http/retryer.js';
import type { ChunkDecoder } from './chunk-decoder.js';
import type { ChunkFetcher } from './chunk-fetcher.js';
import type { LoadPosition } from './load-position.js';
import type { PartQueue } from './part-queue.js';
import type { ReadAhead } from './read-ahead.js';

/** Fills a load's queue in the background, so that a chunk travels while the one before is used. */
export class ChunkReceiver<T> {
  constructor(
    private readonly position: LoadPosition,
    private readonly fetcher: ChunkFetcher,
    private readonly decoder: ChunkDecoder<T>,
    private readonly retryer: Retryer,
    private readonly readAhead: ReadAhead,
    private readonly queue: PartQueue<T>,
  ) {}

  /** It never rejects: a failure goes into the queue. */
  async run(): Promise<void> {
    try {
      while (!this.position.finished) {
        const parts = await this.readAhead.due();
        await this.retryer.run(() => this.#attempt(parts));
        this.retryer.progressed();
      }
      this.queue.complete();
    } catch (error) {
      this.queue.complete({ error });
    }
  }

  async #attempt(parts: number): Promise<void> {
    // A stream may be cut after its end-of-data null, when nothing is missing.
    if (this.position.finished) return;
    const reply = await this.fetcher.fetch(parts);
    if (this.position.isStreamed(reply.headers)) await this.#receiveStream(reply);
    else await this.#receiveWhole(reply, parts);
    this.position.advance(reply.headers);
  }

  /** No part is queued until all have come, because another server may split a retry differently. */
  async #receiveWhole(reply: Reply, partsAsked: number): Promise<void> {
    const { chunk, partSize } = this.position;
    const start = performance.now();
    const body = await reply.readAll();
    const transferTime = performance.now() - start;
    const mayHaveGrown = chunk > 0 && partsAsked >= 2;
    const parts = this.#partsOf(reply, body, mayHaveGrown ? partSize : undefined);
    this.readAhead.arrived(chunk, parts.length, transferTime);
    for (const decode of parts) this.queue.put({ chunk, decode });
  }

  #partsOf(reply: Reply, body: Uint8Array, partSize?: number): (() => (T | null)[])[] {
    if (reply.headers.has('content-length')) return this.decoder.parts(body, partSize);
    // With no length to check, a cut connection looks like the end of the body until that is decoded.
    try {
      const parts = this.decoder.parts(body, partSize);
      const lastItems = parts[parts.length - 1]();
      parts[parts.length - 1] = () => lastItems;
      return parts;
    } catch (error) {
      throw hasCode(error, 'INVALID_JSON') ? networkError(error) : error;
    }
  }

  /** A stream is read at the caller's pace, so a slow caller makes it count as a slow link. */
  async #receiveStream(reply: Reply): Promise<void> {
    const { position, queue } = this;
    const { chunk, partSize = Infinity } = position;
    const start = performance.now();
    position.streamStarted(reply.headers);
    let count = 0;
    for await (const decoded of this.decoder.streamed(reply)) {
      const items = position.takeNew(decoded, count);
      count += decoded.length;
      if (items.length > 0) this.retryer.progressed();
      queue.put({ chunk, isStreamed: true, decode: () => items });
      await queue.until(() => queue.isAwaited);
    }
    this.readAhead.arrived(chunk, count / partSize, performance.now() - start);
  }
}
