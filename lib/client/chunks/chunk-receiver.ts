import { hasCode } from '../../support/errors.js';
import { networkError } from '../http/errors.js';
import type { Reply } from '../http/reply.js';
import type { Retryer } from '../http/retryer.js';
import type { ChunkDecoder } from './chunk-decoder.js';
import type { ChunkFetcher } from './chunk-fetcher.js';
import type { LoadPosition } from './load-position.js';
import type { PageQueue } from './page-queue.js';
import type { ReadAhead } from './read-ahead.js';

/** Fills a load's queue in the background, so that a chunk travels while the one before is used. */
export class ChunkReceiver<T> {
  constructor(
    private readonly position: LoadPosition,
    private readonly fetcher: ChunkFetcher,
    private readonly decoder: ChunkDecoder<T>,
    private readonly retryer: Retryer,
    private readonly readAhead: ReadAhead,
    private readonly queue: PageQueue<T>,
  ) {}

  /** It never rejects: a failure goes into the queue. */
  async run(): Promise<void> {
    try {
      while (!this.position.finished) {
        const pages = await this.readAhead.due();
        await this.retryer.run(() => this.#attempt(pages));
        this.retryer.progressed();
      }
      this.queue.complete();
    } catch (error) {
      this.queue.complete({ error });
    }
  }

  async #attempt(pages: number): Promise<void> {
    // A stream may be cut after its end-of-data null, when nothing is missing.
    if (this.position.finished) return;
    const reply = await this.fetcher.fetch(pages);
    if (this.position.isStreamed(reply.headers)) await this.#receiveStream(reply);
    else await this.#receiveWhole(reply, pages);
    this.position.advance(reply.headers);
  }

  /** No page is queued until all have come, since a takeover may cut the chunk in another way. */
  async #receiveWhole(reply: Reply, pagesAsked: number): Promise<void> {
    const { chunk, pageSize } = this.position;
    const start = performance.now();
    const body = await reply.readAll();
    const transferTime = performance.now() - start;
    const mayHaveGrown = chunk > 0 && pagesAsked >= 2;
    const pages = this.#pagesOf(reply, body, mayHaveGrown ? pageSize : undefined);
    this.readAhead.arrived(chunk, pages.length, transferTime);
    for (const decode of pages) this.queue.put({ chunk, decode });
  }

  #pagesOf(reply: Reply, body: Uint8Array, pageSize?: number): (() => (T | null)[])[] {
    if (reply.headers.has('content-length')) return this.decoder.pages(body, pageSize);
    // With no length to check, a cut connection looks like the end of the body until that is decoded.
    try {
      const pages = this.decoder.pages(body, pageSize);
      const lastItems = pages[pages.length - 1]();
      pages[pages.length - 1] = () => lastItems;
      return pages;
    } catch (error) {
      throw hasCode(error, 'INVALID_JSON') ? networkError(error) : error;
    }
  }

  /** A stream is read at the caller's pace, so a slow caller makes it count as a slow link. */
  async #receiveStream(reply: Reply): Promise<void> {
    const { position, queue } = this;
    const { chunk, pageSize = Infinity } = position;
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
    this.readAhead.arrived(chunk, count / pageSize, performance.now() - start);
  }
}
