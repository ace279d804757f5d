import { DtoKitError } from '../../support/errors.js';
import { ByteBudget } from '../chunks/byte-budget.js';
import { LoadSession, type SessionSetup } from './load-session.js';
import type { LoadRequest, OpenLoad } from './load.js';
import type { CloseReason, Monitor } from './monitor.js';
import { Places, type PlaceLimits } from './places.js';
import { ReplayCache } from './replay-cache.js';
import { waitAtMost } from '../../support/timers.js';

export interface SessionLimits extends PlaceLimits {
  readonly maxAge: number;
  readonly maxReplayBytes: number;
  readonly maxBufferedBytes: number;
}

/** How long a shutdown waits for sources to close. A stuck source must not block it forever. */
const SHUTDOWN_WAIT = 2000;

/** How long an ended load still counts against the limits if its source does not close. */
const SOURCE_WAIT = 30_000;

/** The loads of this instance, within its limits. */
export class SessionStore {
  readonly replays: ReplayCache;
  readonly budget: ByteBudget;
  readonly #open = new Map<string, LoadSession>();
  readonly #places: Places;
  #closing = false;

  constructor(
    readonly limits: SessionLimits,
    readonly monitor: Monitor,
  ) {
    this.replays = new ReplayCache(limits.maxReplayBytes);
    this.budget = new ByteBudget(limits.maxBufferedBytes);
    this.#places = new Places(limits);
  }

  get openCount(): number {
    return this.#open.size;
  }

  /** The number of loads that have ended, but whose handler or source is still running. */
  get closingCount(): number {
    return this.#places.taken - this.#open.size;
  }

  /** Checks the limits, and then runs the load's handler. */
  open(
    request: LoadRequest,
    setup: Pick<SessionSetup, 'key' | 'lifetime' | 'checkpoints' | 'resume'>,
    openLoad: OpenLoad,
  ): LoadSession {
    const { route, owner } = request;
    const about = { route: route.name, owner };
    const refusal = this.#refusal(owner);
    if (refusal) {
      this.monitor.emit({ ...about, type: 'refused' });
      throw refusal;
    }
    const session = new LoadSession({
      ...setup,
      route,
      owner,
      view: request.view,
      params: request.params,
      monitor: this.monitor,
      budget: this.budget,
      onClose: this.#onClose,
    });
    this.#open.set(setup.key, session);
    this.#places.take(owner);
    this.monitor.emit({ ...about, type: 'opened' });
    session.open(openLoad);
    return session;
  }

  has(key: string): boolean {
    return this.#open.has(key) || !!this.replays.get(key);
  }

  /** Finds the load with this key, if it belongs to this route and this owner. */
  find(key: string, routeId: string, owner: string | undefined): LoadSession | undefined {
    const session = this.#open.get(key) ?? this.replays.get(key);
    return session?.setup.route.id === routeId && session.setup.owner === owner
      ? session
      : undefined;
  }

  /** Ends a load, and keeps nothing for a replay. */
  async drop(session: LoadSession, reason: CloseReason): Promise<void> {
    const finished = session.closeReason;
    session.close(reason);
    this.replays.delete(session.setup.key);
    if (finished && reason === 'canceled') await session.setup.checkpoints?.discard();
  }

  async close(): Promise<void> {
    this.#closing = true;
    const sessions = [...this.#open.values()];
    for (const session of sessions) session.close('shutdown');
    this.replays.clear();
    await waitAtMost(SHUTDOWN_WAIT, Promise.all(sessions.map((session) => session.released)));
  }

  #refusal(owner: string | undefined): DtoKitError | undefined {
    if (this.#closing) return new DtoKitError('SERVER_BUSY', 'The server is shutting down.');
    const refusal = this.#places.refusal(owner);
    if (refusal || !this.budget.isSpent) return refusal;
    const message = "The server's unfinished loads hold too much memory. Try again soon.";
    return new DtoKitError('SERVER_BUSY', message);
  }

  /**
   * If the client disconnects, the running database query is not cancelled. So the load counts
   * against the limits for as long as that query may run.
   */
  async #freePlaceOf(session: LoadSession): Promise<void> {
    if (session.closeReason !== 'completed') {
      await waitAtMost(this.limits.maxAge, session.handlerDone, { unref: true });
      await waitAtMost(SOURCE_WAIT, session.sourceDone, { unref: true });
    }
    this.#places.free(session.setup.owner);
  }

  readonly #onClose = (session: LoadSession, reason: CloseReason): void => {
    const { key, route } = session.setup;
    const { latest } = session;
    this.#open.delete(key);
    void this.#freePlaceOf(session);
    // A load that fits in one unstreamed response never sends its key, so nobody can ask for a
    // replay.
    const keyIsKnown = latest && (latest.number > 0 || route.stream);
    if (keyIsKnown && session.hasCutChunk && (reason === 'completed' || reason === 'failed')) {
      this.replays.add(session, latest.size, Math.min(route.idleTimeout, this.limits.maxAge));
    }
  };
}
