import type { HeaderNames } from '../../protocol/headers.js';
import { Retryer } from '../http/retryer.js';
import { nextTask } from '../http/timers.js';
import type { RequestOptions, Transport } from '../http/transport.js';
import { ChunkDecoder, slicesOf, type ReadItems } from './chunk-decoder.js';
import { ChunkFetcher } from './chunk-fetcher.js';
import { ChunkReceiver } from './chunk-receiver.js';
import { LoadPosition } from './load-position.js';
import { PageQueue } from './page-queue.js';
import { ReadAhead } from './read-ahead.js';

export interface ChunkRequest<T> {
  readonly path: string;
  readonly request: RequestOptions;
  readonly read: ReadItems<T>;
  /** Whether the caller will take every item, so that large chunks are not wasted. */
  readonly wantsAll: boolean;
  /** Gets the error when a wait for a retry starts, and `undefined` when the time has passed. */
  readonly onRetrying?: (error: unknown) => void;
}

export interface Batch<T> {
  /** At most one page. There may be none. */
  readonly items: T[];
  /** The number of the chunk that they came in. */
  readonly chunk: number;
  readonly isStreamed?: boolean;
  /** The server's count of all items, once it is known. */
  readonly total: number | undefined;
}

/** The protocol's side of one load: its items, each once and in order. */
export async function* loadChunks<T>(
  transport: Transport,
  names: HeaderNames,
  { path, request, read, wantsAll, onRetrying }: ChunkRequest<T>,
): AsyncGenerator<Batch<T>, void, undefined> {
  const position = new LoadPosition(names);
  const fetcher = new ChunkFetcher(transport, path, request, position);
  const decoder = new ChunkDecoder(transport, read);
  const retryer = new Retryer(transport.options, fetcher.signal, true, onRetrying);
  const queue = new PageQueue<T>(fetcher.signal);
  const readAhead = new ReadAhead(queue, wantsAll);
  const end = (): void => fetcher.end();

  request.signal?.throwIfAborted();
  request.signal?.addEventListener('abort', end);
  try {
    void new ChunkReceiver(position, fetcher, decoder, retryer, readAhead, queue).run();
    for (let page = await queue.take(); page; page = await queue.take()) {
      // Lets a browser draw and answer input between pages, and lets Node send the next request.
      await nextTask();
      const decoded = page.decode();
      if (decoded.at(-1) === null) decoded.pop();
      for (const items of slicesOf(decoded as T[], position.pageSize ?? Infinity)) {
        request.signal?.throwIfAborted();
        yield { items, chunk: page.chunk, isStreamed: page.isStreamed, total: position.total };
      }
    }
  } finally {
    request.signal?.removeEventListener('abort', end);
    end();
  }
}
