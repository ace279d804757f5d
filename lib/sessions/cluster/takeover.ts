import { Chunk } from '../local/chunk.js';
import type { LoadSession } from '../local/load-session.js';
import { knownToDiffer, LoadMoved, type LoadRequest, type OpenLoad } from '../local/load.js';
import type { SessionStore } from '../local/session-store.js';
import type { Peers } from './asking/peers.js';
import type { Gate } from './gate.js';
import type { Checkpoint } from './records/checkpoint.js';
import type { LoadRecords } from './records/load-records.js';
import type { LoadRecord, RecordHead } from './relay.js';
import { relayBusy, TURN_WAIT } from './traffic.js';

/** A follow-up request to a route that can resume. */
export interface ResumableRequest {
  readonly key: string;
  readonly request: LoadRequest;
  readonly open: OpenLoad;
  /** A hash of the request's method, URL and body. */
  readonly fingerprint: () => string;
}

/** A takeover needs a chunk number, to prove that the client has reached the checkpoint. */
function wantsNext({ chunk, fence }: LoadRequest, { chunk: saved }: Checkpoint): boolean {
  const sameCut = fence === undefined || fence === saved.fence;
  return chunk === saved.number + 1 && saved.state !== 'Full' && sameCut;
}

/** Serves a request from a load's checkpoint, and continues the load on this instance. */
export class Takeover {
  /** @param held Limits the bytes of relayed chunks that clients have not read yet. */
  constructor(
    private readonly store: SessionStore,
    private readonly records: LoadRecords,
    private readonly peers: Peers,
    private readonly held: Gate,
  ) {}

  /**
   * Resolves to `undefined` if the checkpoint cannot answer this request.
   * @param seen The record as it was when its holder failed to answer.
   */
  async serve(asked: ResumableRequest, seen: RecordHead): Promise<Chunk | undefined> {
    const saved = await this.#read(asked);
    if (!saved) return undefined;
    const { key, request } = asked;
    const { record, checkpoint } = saved;
    if (record.fence !== seen.fence) throw new LoadMoved();
    if (request.chunk === record.chunk) return this.#replay(checkpoint, request);
    if (!wantsNext(request, checkpoint)) return undefined;
    // Another request for this load may have got here first.
    if (this.store.find(key, request.route.id, request.owner)) throw new LoadMoved();
    return this.#resume(asked, record, checkpoint).serve(request);
  }

  /** Returns the requested chunk if the checkpoint has it. The load is not taken over. */
  async savedChunk(asked: ResumableRequest): Promise<Chunk | undefined> {
    const saved = await this.#read(asked);
    if (!saved || saved.record.chunk !== asked.request.chunk) return undefined;
    return this.#replay(saved.checkpoint, asked.request);
  }

  async #read({
    key,
    request,
    fingerprint,
  }: ResumableRequest): Promise<{ record: LoadRecord; checkpoint: Checkpoint } | undefined> {
    if (!(await this.held.enter(0, TURN_WAIT))) throw relayBusy();
    const saved = await this.records.read(key, request);
    if (!saved?.checkpoint || saved.checkpoint.request !== fingerprint()) return undefined;
    if (knownToDiffer(request.view, saved.checkpoint.view)) return undefined;
    if (knownToDiffer(request.params, saved.checkpoint.params)) return undefined;
    return { record: saved.record, checkpoint: saved.checkpoint };
  }

  #replay(checkpoint: Checkpoint, request: LoadRequest): Chunk {
    const leave = this.held.tryEnter(checkpoint.chunk.body.length);
    if (!leave) throw relayBusy();
    void request.sent.then(leave);
    return Chunk.from(checkpoint.chunk);
  }

  /**
   * The limits are checked before the record is claimed, so that a full instance claims nothing.
   */
  #resume(
    { key, request, open }: ResumableRequest,
    record: LoadRecord,
    { chunk, last, ...identity }: Checkpoint,
  ): LoadSession {
    const view = identity.view ?? request.view;
    const checkpoints = this.records.hold(key, request, { ...identity, view }, record.fence + 1);
    const resume = { chunk, last };
    const lifetime = (identity.deadline ?? Infinity) - Date.now();
    return this.store.open(request, { key, lifetime, checkpoints, resume }, async (signal) => {
      const claimed = await this.records.claim(key, request, record);
      if (!claimed) throw new LoadMoved();
      checkpoints.adopt({ chunk, last });
      this.store.monitor.emit({ type: 'resumed', route: request.route.name, owner: request.owner });
      this.peers.release(record.instance, key, request, checkpoints.fence);
      return open(signal, last);
    });
  }
}
