import { writeChunkAsk } from '../../protocol/chunk-ask.js';
import type { HeaderNames } from '../../protocol/headers.js';
import { DtoKitError } from '../../support/errors.js';
import type { HeaderValues } from '../http/transport.js';

/** Tracks how far a load has come, so that a retried request never repeats an item. */
export class LoadPosition {
  /** The number of the chunk that is being received. */
  chunk = 0;
  /** Whether the server has said that there is no more. */
  finished = false;
  /** The most items in a part. A server names it only if it can send several in a chunk. */
  partSize: number | undefined;
  /** The server's count of all items, once it is known. */
  total: number | undefined;
  /** The headers that every follow-up sends back to the server. */
  readonly #session: Record<string, string> = {};
  /** How many items of the present chunk have been handed over, by any attempt. */
  #handed = 0;
  /** The fence of the response that those items came in. */
  #handedFence: string | null = null;

  constructor(private readonly names: HeaderNames) {}

  /** The headers that ask for the present chunk, with up to `parts` parts. */
  headers(parts: number): HeaderValues {
    // The first chunk is always one part. Asking for more tells the server what to prepare.
    const mayGrow = this.chunk === 0 || this.partSize !== undefined;
    return { ...this.#session, [this.names.chunk]: writeChunkAsk(this.chunk, mayGrow ? parts : 1) };
  }

  /** The headers that cancel the load, if the server still holds one. */
  cancelHeaders(): HeaderValues | undefined {
    if (this.finished || !this.#session[this.names.sessionKey]) return undefined;
    return { ...this.#session, [this.names.cancel]: 'true' };
  }

  /** Checks that a response is the chunk that was asked for, and stores the load's headers. */
  answered(headers: Headers): void {
    const { names, chunk } = this;
    const key = headers.get(names.sessionKey);
    const isLast = headers.get(names.state) === 'Full';
    // Taking such a response for the whole list would lose every chunk but the first.
    if (headers.get(names.chunk) !== String(chunk) || (!isLast && !key)) {
      throw new DtoKitError(
        'PROTOCOL_ERROR',
        `The response has no valid ${names.chunk} and ${names.sessionKey}. Is the route a @PartialLoad(), and do its headers pass proxies and CORS?`,
      );
    }
    if (key) this.#session[names.sessionKey] = key;
    if (chunk === 0) this.partSize = countIn(headers.get(names.pageSize)) || undefined;
    this.total = countIn(headers.get(names.total)) ?? this.total;
  }

  /** A streamed chunk has no state header: its headers are sent before the state is known. */
  isStreamed(headers: Headers): boolean {
    return !headers.get(this.names.state);
  }

  /** A streamed chunk that is sent again must start with the items that were handed over. */
  streamStarted(headers: Headers): void {
    const fence = headers.get(this.names.fence);
    if (this.#handed > 0 && fence !== this.#handedFence) {
      throw new DtoKitError('PROTOCOL_ERROR', 'Another instance cut this chunk anew.');
    }
    this.#handedFence = fence;
  }

  /**
   * The items that have not been handed over yet, without any end-of-data null.
   * @param before How many items came before these in their response.
   */
  takeNew<T>(items: (T | null)[], before: number): T[] {
    if (items.at(-1) === null) {
      items.pop();
      this.finished = true;
    }
    const repeated = Math.max(this.#handed - before, 0);
    this.#handed = Math.max(this.#handed, before + items.length);
    return items.slice(repeated) as T[];
  }

  /** Moves to the next chunk. After that, the server no longer keeps this one for a retry. */
  advance(headers: Headers): void {
    const fence = headers.get(this.names.fence);
    if (fence) this.#session[this.names.fence] = fence;
    if (headers.get(this.names.state) === 'Full') this.finished = true;
    this.chunk++;
    this.#handed = 0;
  }
}

function countIn(header: string | null): number | undefined {
  return /^\d{1,15}$/.test(header ?? '') ? Number(header) : undefined;
}
