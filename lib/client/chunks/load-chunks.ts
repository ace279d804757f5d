import type { HeaderNames } from '../../protocol/headers.js';
import { Retryer } from '../http/retryer.js';
import { nextTask } from '../http/timers.js';
import type { RequestOptions, Transport } from '../http/transport.js';
import { ChunkDecoder, slicesOf, type ReadItems } from './chunk-decoder.js';
import { ChunkFetcher } from './chunk-fetcher.js';
import { ChunkReceiver } from './chunk-receiver.js';
import { LoadPosition } from './load-position.js';
import { PartQueue } from './part-queue.js';
import { ReadAhead } from './read-ahead.js';

export interface ChunkRequest<T> {
  readonly path: string;
  readonly request: RequestOptions;
  readonly read: ReadItems<T>;
  /** Whether the caller will take every item, so that large chunks are not wasted. */
  readonly wantsAll: boolean;
  /** Gets the error when a wait for a retry starts, and `undefined` when a request succeeds. */
  readonly onRetrying?: (error: unknown) => void;
}

export interface ReceivedItems<T> {
  /** The items of at most one part. The array may be empty. */
  readonly items: T[];
  /** The number of the chunk that they came in. */
  readonly chunk: number;
  readonly isStreamed?: boolean;
  /** The server's count of all items, once it is known. */
  readonly total: number | undefined;
}

/** Runs the protocol for one load, and yields its items, each once and in order. */
export async function* loadChunks<T>(
  transport: Transport,
  names: HeaderNames,
  { path, request, read, wantsAll, onRetrying }: ChunkRequest<T>,
): AsyncGenerator<ReceivedItems<T>, void, undefined> {
  const position = new LoadPosition(names);
  const fetcher = new ChunkFetcher(transport, path, request, position);
  const decoder = new ChunkDecoder(transport, read);
  const retryer = new Retryer(transport.options, fetcher.signal, true, onRetrying);
  const queue = new PartQueue<T>(fetcher.signal);
  const readAhead = new ReadAhead(queue, wantsAll);
  const end = (): void => fetcher.end();

  request.signal?.throwIfAborted();
  request.signal?.addEventListener('abort', end);
  try {
    void new ChunkReceiver(position, fetcher, decoder, retryer, readAhead, queue).run();
    for (let part = await queue.take(); part; part = await queue.take()) {
      // Lets a browser draw and answer input between parts, and lets Node send the next request.
      await nextTask();
      const decoded = part.decode();
      if (decoded.at(-1) === null) decoded.pop();
      for (const items of slicesOf(decoded as T[], position.partSize ?? Infinity)) {
        request.signal?.throwIfAborted();
        yield { items, chunk: part.chunk, isStreamed: part.isStreamed, total: position.total };
      }
    }
  } finally {
    request.signal?.removeEventListener('abort', end);
    end();
  }
}
