import type { Reply } from '../http/reply.js';
import type { RequestOptions, Transport } from '../http/transport.js';
import type { LoadPosition } from './load-position.js';

/** Sends the requests of one load: for a chunk, and to cancel. */
export class ChunkFetcher {
  readonly #stop = new AbortController();
  /** Fires when the load has ended, for whatever reason. */
  readonly signal = this.#stop.signal;

  constructor(
    private readonly transport: Transport,
    private readonly path: string,
    private readonly request: RequestOptions,
    private readonly position: LoadPosition,
  ) {}

  /** Asks for the chunk at the position, with up to `parts` parts. */
  async fetch(parts: number): Promise<Reply> {
    const request = { ...this.request, signal: this.signal };
    const reply = await this.transport.attempt(this.path, request, this.position.headers(parts));
    this.position.answered(reply.headers);
    return reply;
  }

  /** Breaks off any request, and frees an unfinished load on the server. */
  end(): void {
    if (this.signal.aborted) return;
    this.#stop.abort(this.request.signal?.reason);
    const headers = this.position.cancelHeaders();
    if (!headers) return;
    const request = { ...this.request, signal: undefined };
    // Tried once and not awaited: the server ends an idle load by itself.
    this.transport
      .attempt(this.path, request, headers, true)
      .then((reply) => reply.readAll(0))
      .catch(() => {});
  }
}
