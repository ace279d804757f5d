import { hasCode } from '../../support/errors.js';
import { waitAtMost } from '../../support/timers.js';
import type { Chunk } from '../local/chunk.js';
import type { Checkpoints, LoadSession } from '../local/load-session.js';
import { loadGone, LoadMoved, type LoadRequest, type OpenLoad } from '../local/load.js';
import { instanceOf } from '../local/session-key.js';
import type { SessionStore } from '../local/session-store.js';
import { RelayHost } from './answering/relay-host.js';
import { ChunkFetcher } from './asking/chunk-fetcher.js';
import { Peers, type Holder } from './asking/peers.js';
import { Gate } from './gate.js';
import { LoadRecords } from './records/load-records.js';
import type { ErrorCodec } from './relay-messages.js';
import type { LoadRelay, RecordHead, RelayLink, RelayObserver } from './relay.js';
import { Takeover, type ResumableRequest } from './takeover.js';
import { PendingWork } from './traffic.js';

/** How often one request follows a load to another instance, before its client is told to retry. */
const MAX_MOVES = 3;

/** How long a shutdown waits for chunks that are on their way, in milliseconds. */
const LEAVE_WAIT = 500;

export type RelayLog = Pick<RelayObserver, 'error' | 'warn'>;

/** The instance that opened a load. Without a record nobody can take over, so it is waited for. */
function firstHolder(key: string): Holder {
  return { instance: instanceOf(key), patient: true };
}

/**
 * Whether an error may mean that the request reached a holder that does not yet know it was
 * replaced.
 */
function mayBeFromOldHolder(error: unknown): boolean {
  return hasCode(error, 'WRONG_CHUNK', 'LOAD_GONE');
}

/**
 * Routes a request to its load, which is on this instance, on another, or only in a saved record.
 */
export class Cluster {
  readonly #peers: Peers;
  readonly #fetcher: ChunkFetcher;
  readonly #records: LoadRecords;
  readonly #takeover: Takeover;

  private constructor(
    private readonly link: RelayLink,
    private readonly instance: string,
    private readonly store: SessionStore,
    errors: ErrorCodec,
    private readonly pendingWork: PendingWork,
  ) {
    const held = new Gate(store.limits.maxBufferedBytes);
    this.#peers = new Peers(link, instance, pendingWork);
    this.#fetcher = new ChunkFetcher(this.#peers, errors, held);
    this.#records = new LoadRecords(link, instance, store);
    this.#takeover = new Takeover(store, this.#records, this.#peers, held);
  }

  static async join(
    relay: LoadRelay,
    instance: string,
    store: SessionStore,
    errors: ErrorCodec,
    log: RelayLog,
  ): Promise<Cluster> {
    const pendingWork = new PendingWork();
    const host = new RelayHost(store, errors, pendingWork);
    const observer: RelayObserver = {
      error: (message) => log.error(message),
      warn: (message) => log.warn(message),
      // There are no records before the instance has joined.
      recordsInDoubt: () => {},
    };
    const link = await relay.connect(
      instance,
      (message, whenRead) => pendingWork.track(host.answer(message, whenRead)),
      observer,
    );
    const cluster = new Cluster(link, instance, store, errors, pendingWork);
    observer.recordsInDoubt = () => cluster.#records.renewAll();
    return cluster;
  }

  async leave(): Promise<void> {
    await waitAtMost(LEAVE_WAIT, this.pendingWork.finished());
    this.#peers.close();
    await this.link.close();
  }

  /** Makes the checkpoints for a resumable load that starts on this instance. */
  checkpoints(
    key: string,
    request: LoadRequest,
    fingerprint: string,
    deadline: number | null,
  ): Checkpoints {
    const { route, owner, view, params } = request;
    const identity = { route: route.id, owner, request: fingerprint, view, params, deadline };
    return this.#records.hold(key, request, identity, 0);
  }

  /** @param fingerprint Given for a handler that can resume. */
  async serve(
    key: string,
    request: LoadRequest,
    open: OpenLoad,
    fingerprint?: () => string,
  ): Promise<Chunk> {
    for (let moves = 0; ; moves++) {
      try {
        const local = this.store.find(key, request.route.id, request.owner);
        if (local) return await this.#serveLocal(local, request);
        if (fingerprint) return await this.#serveResumable({ key, request, open, fingerprint });
        return await this.#fetchOrGone(firstHolder(key), key, request);
      } catch (error) {
        if (!(error instanceof LoadMoved) || moves === MAX_MOVES) throw error;
      }
    }
  }

  /**
   * Ends a load on any other instance, and resolves to whether there was one.
   * @param endedHere Whether this instance had the load. Another may still have taken it over.
   */
  async cancel(
    key: string,
    request: LoadRequest,
    resumable: boolean,
    endedHere: boolean,
  ): Promise<boolean> {
    try {
      const saved = resumable ? await this.#records.read(key, request) : undefined;
      if (endedHere && !saved?.record.data) return false;
      const holder = saved ? { instance: saved.record.instance, patient: false } : firstHolder(key);
      if (await this.#peers.cancel(holder, key, request)) return true;
      if (!saved?.checkpoint) return false;
      return await this.#records.end(key, request, saved.record);
    } catch (error) {
      if (endedHere) return false;
      throw error;
    }
  }

  async #serveLocal(session: LoadSession, request: LoadRequest): Promise<Chunk> {
    try {
      return await session.serve(request);
    } catch (error) {
      const { key, checkpoints } = session.setup;
      if (!checkpoints || !mayBeFromOldHolder(error)) throw error;
      const head = await this.#records.restoredHead(key, request);
      if (!head || head.fence <= checkpoints.fence) throw error;
      await this.store.drop(session, 'moved');
      throw new LoadMoved();
    }
  }

  async #serveResumable(asked: ResumableRequest): Promise<Chunk> {
    const { key, request } = asked;
    const head = await this.#records.head(key);
    try {
      if (head) return await this.#serveRecorded(asked, head);
      return await this.#fetchOrGone(firstHolder(key), key, request);
    } catch (error) {
      if (!mayBeFromOldHolder(error)) throw error;
      const now = await this.#records.restoredHead(key, request);
      // This instance has claimed the record, and its handler has refused to resume the load.
      const isHere = this.store.find(key, request.route.id, request.owner);
      if (now?.instance === this.instance && !isHere) throw error;
      const changed = now && (now.fence !== head?.fence || now.chunk !== head.chunk);
      throw changed ? new LoadMoved() : error;
    }
  }

  /**
   * If the holder is not listening, this takes the load over at once. If it cannot, it waits for
   * the holder.
   */
  async #serveRecorded(asked: ResumableRequest, head: RecordHead): Promise<Chunk> {
    const { key, request } = asked;
    if (request.chunk === head.chunk || request.chunk === head.chunk + 1) {
      const chunk =
        (await this.#fetchOrSaved(asked, head)) ?? (await this.#takeover.serve(asked, head));
      if (chunk) return chunk;
    }
    return this.#fetchOrGone({ instance: head.instance, patient: true }, key, request);
  }

  /**
   * Falls back to the saved chunk. An earlier release may cut one that is too large for a message.
   */
  async #fetchOrSaved(asked: ResumableRequest, head: RecordHead): Promise<Chunk | undefined> {
    try {
      return await this.#fetch(
        { instance: head.instance, patient: false },
        asked.key,
        asked.request,
      );
    } catch (error) {
      if (!hasCode(error, 'RELAY_UNAVAILABLE')) throw error;
      const saved = await this.#takeover.savedChunk(asked);
      if (!saved) throw error;
      return saved;
    }
  }

  async #fetchOrGone(holder: Holder, key: string, request: LoadRequest): Promise<Chunk> {
    const chunk = await this.#fetch(holder, key, request);
    if (!chunk) throw loadGone();
    return chunk;
  }

  async #fetch(holder: Holder, key: string, request: LoadRequest): Promise<Chunk | undefined> {
    const chunk = await this.pendingWork.track(this.#fetcher.fetch(holder, key, request));
    if (chunk) {
      this.store.monitor.emit({ type: 'relayed', route: request.route.name, owner: request.owner });
    }
    return chunk;
  }
}
