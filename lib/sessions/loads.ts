import { DtoKitError } from '../support/errors.js';
import type { Chunk } from './local/chunk.js';
import { Cluster, type RelayLog } from './cluster/cluster.js';
import { loadGone, type LoadRequest, type OpenLoad } from './local/load.js';
import type { ErrorCodec } from './cluster/relay-messages.js';
import type { LoadRelay } from './cluster/relay.js';
import { newInstanceId, newSessionKey } from './local/session-key.js';
import type { SessionStore } from './local/session-store.js';

/** What the route provides for a request, in order to run its handler. */
export interface Opener {
  readonly open: OpenLoad;
  /** On a handler that can resume: a hash of the request's method, URL and body. */
  readonly fingerprint?: () => string;
  /**
   * Whether the client has received the session key. It matters if the first response is
   * interrupted.
   */
  readonly keyWasSent: () => boolean;
}

export interface ServedChunk {
  readonly key: string;
  readonly chunk: Chunk;
  /**
   * With the first chunk: the number of items in a part, if later chunks can have several parts.
   */
  readonly pageSize?: number;
}

/** Handles the three kinds of request: start a load, continue it, and cancel it. */
export class Loads {
  readonly #instance = newInstanceId();
  #cluster: Cluster | undefined;

  constructor(readonly store: SessionStore) {}

  async connect(relay: LoadRelay, errors: ErrorCodec, log: RelayLog): Promise<void> {
    this.#cluster = await Cluster.join(relay, this.#instance, this.store, errors, log);
  }

  async start(request: LoadRequest, opener: Opener): Promise<ServedChunk> {
    if (request.chunk) {
      throw new DtoKitError(
        'WRONG_CHUNK',
        `Chunk ${request.chunk} needs the session key of its load.`,
      );
    }
    const key = newSessionKey(this.#instance);
    const lifetime = this.store.limits.maxAge;
    const checkpoints =
      opener.fingerprint &&
      this.#cluster?.checkpoints(key, request, opener.fingerprint(), Date.now() + lifetime);
    const session = this.store.open(request, { key, lifetime, checkpoints }, opener.open);
    void request.sent.then((sent) => {
      // If the client never received the session key, nobody can continue the load.
      if (!sent && !opener.keyWasSent()) session.close('disconnected');
    });
    const chunk = await session.serve(request);
    return { key, chunk, pageSize: session.pageSize };
  }

  async continue(key: string, request: LoadRequest, opener: Opener): Promise<Chunk> {
    if (this.#cluster) return this.#cluster.serve(key, request, opener.open, opener.fingerprint);
    const session = this.store.find(key, request.route.id, request.owner);
    if (!session) throw loadGone();
    return session.serve(request);
  }

  async cancel(key: string, request: LoadRequest, resumable: boolean): Promise<void> {
    const session = this.store.find(key, request.route.id, request.owner);
    if (session) await this.store.drop(session, 'canceled');
    const elsewhere = await this.#cluster?.cancel(key, request, resumable, !!session);
    if (!session && !elsewhere) throw loadGone();
  }

  async close(): Promise<void> {
    await this.store.close();
    await this.#cluster?.leave();
  }
}
