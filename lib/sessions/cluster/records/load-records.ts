import { setTimeout as delay } from 'node:timers/promises';
import type { LoadRequest } from '../../local/load.js';
import type { SessionStore } from '../../local/session-store.js';
import { Gate } from '../gate.js';
import type { LoadRecord, RecordHead, RelayLink } from '../relay.js';
import { withinGate, MIB, USUAL_LARGE_CHUNK } from '../traffic.js';
import { readCheckpoint, type Checkpoint, type LoadIdentity } from './checkpoint.js';
import { HeldRecord, MOVED_RENEWAL, type RecordKeeping } from './held-record.js';

/**
 * The longest that a record is kept without renewal, in milliseconds. A third of it must fit in a
 * timer.
 */
const MAX_LIFETIME = 2 ** 31;

/**
 * The most bytes of checkpoints in flight. Heartbeats use the same connection, and queue behind
 * them.
 */
const MAX_TRAFFIC = 8 * MIB;

/** How long to wait for a holder to restore a lost record, and how often to check. */
const RESTORE_WAIT = 2.5 * MOVED_RENEWAL;
const RESTORE_POLL = 200;

/** A record, with its checkpoint if this request is allowed to use it. */
export interface SavedLoad {
  readonly record: LoadRecord;
  readonly checkpoint: Checkpoint | undefined;
}

/** Whether the client may have seen a takeover that the store has since lost. */
function mayBeBehind(head: RecordHead | undefined, { fence }: LoadRequest): boolean {
  return fence === undefined ? !head : fence > (head?.fence ?? 0);
}

/** The records of resumable loads, as one instance reads and changes them. */
export class LoadRecords {
  readonly #keeping: RecordKeeping;

  constructor(
    private readonly link: RelayLink,
    instance: string,
    private readonly store: SessionStore,
  ) {
    this.#keeping = {
      link,
      instance,
      traffic: new Gate(MAX_TRAFFIC),
      open: new Set(),
      onReplaced: (record) => this.#closeReplaced(record),
    };
  }

  async head(key: string): Promise<RecordHead | undefined> {
    if (this.link.readHead) return this.link.readHead(key);
    const record = await this.link.read(key);
    return record && { instance: record.instance, fence: record.fence, chunk: record.chunk };
  }

  /**
   * Like `head`, but if the store may have lost the record, this waits for its holder to restore
   * it.
   */
  async restoredHead(key: string, request: LoadRequest): Promise<RecordHead | undefined> {
    const deadline = performance.now() + RESTORE_WAIT;
    let head = await this.head(key);
    while (mayBeBehind(head, request) && performance.now() < deadline) {
      await delay(RESTORE_POLL);
      head = await this.head(key);
    }
    return head;
  }

  read(key: string, request: LoadRequest): Promise<SavedLoad | undefined> {
    return withinGate(this.#keeping.traffic, USUAL_LARGE_CHUNK, async () => {
      const record = await this.link.read(key);
      return record && { record, checkpoint: readCheckpoint(record.data, request) };
    });
  }

  /** Makes this instance the holder, unless the record has changed since it was `seen`. */
  claim(key: string, request: LoadRequest, seen: LoadRecord): Promise<boolean> {
    return this.link.claim(key, seen, this.#lifetime(request));
  }

  /**
   * Ends a load whose holder does not answer. The higher fence stops that holder if it wakes up.
   */
  end(key: string, request: LoadRequest, record: LoadRecord): Promise<boolean> {
    const ended = { ...record, fence: record.fence + 1, data: '' };
    return this.link.write(key, ended, this.#lifetime(request));
  }

  /** Makes the record with which a load on this instance saves its progress. */
  hold(key: string, request: LoadRequest, identity: LoadIdentity, fence: number): HeldRecord {
    return new HeldRecord(this.#keeping, key, identity, fence, this.#lifetime(request));
  }

  renewAll(): void {
    for (const record of this.#keeping.open) void record.renew();
  }

  #closeReplaced(record: HeldRecord): void {
    const session = this.store.find(record.key, record.identity.route, record.identity.owner);
    if (session?.setup.checkpoints === record) void this.store.drop(session, 'moved');
  }

  #lifetime({ route }: LoadRequest): number {
    return Math.ceil(Math.min(route.idleTimeout, this.store.limits.maxAge, MAX_LIFETIME));
  }
}
