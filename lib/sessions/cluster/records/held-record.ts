import type { ChunkBytes } from '../../local/chunk.js';
import type { Checkpoints } from '../../local/load-session.js';
import type { Gate } from '../gate.js';
import type { RecordHead, RelayLink } from '../relay.js';
import { withinGate } from '../traffic.js';
import { writeCheckpoint, type LoadIdentity, type Progress } from './checkpoint.js';

const RENEWALS_PER_LIFETIME = 3;

/**
 * Milliseconds between renewals after a takeover. It is short because the session key then names an
 * instance that is gone, so a load whose record is lost cannot be found at all.
 */
export const MOVED_RENEWAL = 1000;

/** What the records of one instance share. */
export interface RecordKeeping {
  readonly link: RelayLink;
  readonly instance: string;
  /** Limits the bytes of serialised checkpoints that are in flight to or from the store. */
  readonly traffic: Gate;
  /** The records of the loads that are open here. */
  readonly open: Set<HeldRecord>;
  /** Closes a load that another instance has taken over or ended. */
  readonly onReplaced: (record: HeldRecord) => void;
}

/** The record of a load that this instance holds. It is written again if the store loses it. */
export class HeldRecord implements Checkpoints {
  /** What the store should contain. It shares its bytes with the session's chunk. */
  #progress: Progress | undefined;
  /** The number of the latest chunk that the store may have. */
  #chunk: number | undefined;
  #saving = false;
  #renewing = false;

  constructor(
    private readonly keeping: RecordKeeping,
    readonly key: string,
    readonly identity: LoadIdentity,
    readonly fence: number,
    private readonly lifetime: number,
  ) {}

  /**
   * Remembers the record's progress. After a claim, that is the progress of the previous holder.
   */
  adopt(progress: Progress): void {
    this.#chunk = progress.chunk.number;
    if (this.keeping.open.has(this)) this.#progress = progress;
  }

  async save(chunk: ChunkBytes, last: unknown): Promise<boolean> {
    const progress = { chunk, last };
    this.adopt(progress);
    this.#saving = true;
    try {
      // Retry once. After a pause of this process, a command may time out although Redis is fine.
      return await this.#write(progress).catch(() => this.#write(progress));
    } catch {
      // The load goes on without Redis. Its stale record has an old chunk number, so it cannot be
      // used to take over from a later chunk.
      return true;
    } finally {
      this.#saving = false;
    }
  }

  keepAlive(): () => void {
    const longest = this.fence > 0 ? MOVED_RENEWAL : Infinity;
    const period = Math.min(this.lifetime / RENEWALS_PER_LIFETIME, longest);
    const timer = setInterval(() => void this.renew(), period).unref();
    this.keeping.open.add(this);
    return () => {
      clearInterval(timer);
      this.keeping.open.delete(this);
      this.#progress = undefined;
    };
  }

  async renew(): Promise<void> {
    const progress = this.#progress;
    if (!progress || this.#saving || this.#renewing) return;
    this.#renewing = true;
    try {
      const head = this.#head(progress.chunk.number);
      const renewed = await this.keeping.link.renew(this.key, this.lifetime, head);
      if (renewed !== false || progress !== this.#progress) return;
      if (!(await this.#write(progress))) this.keeping.onReplaced(this);
    } catch {
      // Redis is down. The next renewal tries again.
    } finally {
      this.#renewing = false;
    }
  }

  async discard(): Promise<void> {
    // A new load has no record until it saves. A load that was taken over always has one.
    if (this.#chunk === undefined && this.fence === 0) return;
    const ended = { ...this.#head(this.#chunk ?? 0), data: '' };
    // If Redis is down, the record expires by itself.
    await this.keeping.link.write(this.key, ended, this.lifetime).catch(() => {});
  }

  #head(chunk: number): RecordHead {
    return { instance: this.keeping.instance, fence: this.fence, chunk };
  }

  #write(progress: Progress): Promise<boolean> {
    const { link, traffic } = this.keeping;
    const { number, body } = progress.chunk;
    return withinGate(traffic, body.length, () => {
      const data = writeCheckpoint(this.identity, progress);
      return link.write(this.key, { ...this.#head(number), data }, this.lifetime);
    });
  }
}
