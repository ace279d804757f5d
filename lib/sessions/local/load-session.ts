import type { DtoKitError } from '../../support/errors.js';
import { ByteShare, type ByteBudget } from '../chunks/byte-budget.js';
import type { ChunkCutter, Cut } from '../chunks/chunk-cutter.js';
import { chooseChunk } from './chunk-choice.js';
import { Chunk, type ChunkBytes } from './chunk.js';
import {
  knownToDiffer,
  loadGone,
  LoadMoved,
  NotALoad,
  type Load,
  type LoadRequest,
  type LoadRoute,
  type OpenLoad,
} from './load.js';
import { LoadSource } from './load-source.js';
import type { CloseReason, Monitor } from './monitor.js';
import { SessionClock } from './session-clock.js';

/** Saves a resumable load's progress where other instances can find it. */
export interface Checkpoints {
  readonly fence: number;
  /** Resolves to false if another instance has taken the load over. */
  save(chunk: ChunkBytes, last: unknown): Promise<boolean>;
  /** Keeps the checkpoint from expiring, until the function that this returns is called. */
  keepAlive(): () => void;
  /** Stops other instances from resuming the load. */
  discard(): Promise<void>;
}

export interface SessionSetup {
  readonly key: string;
  readonly route: LoadRoute;
  readonly owner: string | undefined;
  /** The view that `chooseView` picked. Every request of the load must pick the same one. */
  readonly view: string | undefined;
  /** The hash of the route's parameters that every request must have. */
  readonly params: string | undefined;
  /** Milliseconds until the load is too old. */
  readonly lifetime: number;
  readonly monitor: Monitor;
  readonly budget: ByteBudget;
  readonly checkpoints?: Checkpoints;
  /** On a resumed load: its last saved chunk and item. */
  readonly resume?: { readonly chunk: ChunkBytes; readonly last: unknown };
  readonly onClose: (session: LoadSession, reason: CloseReason) => void;
}

/** After these reasons the checkpoint is still needed, for a replay or by the next instance. */
const KEEPS_CHECKPOINT: readonly CloseReason[] = ['completed', 'shutdown', 'moved'];

function reasonNotOpened(error: unknown): CloseReason {
  if (error instanceof NotALoad) return 'completed';
  return error instanceof LoadMoved ? 'moved' : 'failed';
}

/**
 * One load on the instance that holds its source.
 *
 *     opening (the handler runs) → open (chunks are cut on request) → closed, for a `CloseReason`
 *
 * A load that closed as completed or failed can still repeat its last answer.
 */
export class LoadSession {
  latest: Chunk | undefined;
  closeReason: CloseReason | undefined;
  readonly setup: Omit<SessionSetup, 'resume'>;
  /** The number of items in a part, if the load's chunks can grow. */
  pageSize: number | undefined;
  /** Settles when the handler has returned or thrown. It never rejects. */
  handlerDone: Promise<unknown> = Promise.resolve();
  /** After `close`: settles when the source has closed. It never rejects. */
  sourceDone: Promise<void> = Promise.resolve();
  /** Like `sourceDone`, but also waits until the checkpoint is discarded. */
  released: Promise<unknown> = Promise.resolve();
  #source: LoadSource | undefined;
  #opening: Promise<void> | undefined;
  #stopOpening: (() => void) | undefined;
  /** The checkpoint of the last item that was put in a chunk. */
  #last: unknown;
  #total: number | undefined;
  /** The number of the chunk that a resumed load began with. */
  readonly #resumedAt: number | undefined;
  readonly #latestShare: ByteShare;
  readonly #clock: SessionClock;
  readonly #stopRenewing: (() => void) | undefined;
  /** A failure of the source that a later chunk will report. */
  #failure: { readonly error: unknown; logged?: boolean } | undefined;

  constructor({ resume, ...setup }: SessionSetup) {
    this.setup = setup;
    this.#clock = new SessionClock(setup.lifetime, setup.route.idleTimeout, (reason) =>
      this.close(reason),
    );
    this.#stopRenewing = setup.checkpoints?.keepAlive();
    this.#latestShare = new ByteShare(setup.budget);
    if (!resume) return;
    this.latest = Chunk.from(resume.chunk);
    this.#latestShare.set(this.latest.size);
    this.#resumedAt = resume.chunk.number;
    this.#total = resume.chunk.total;
    this.#last = resume.last;
  }

  /** False for a resumed load that has not produced a new chunk on this instance. */
  get hasCutChunk(): boolean {
    return this.latest?.number !== this.#resumedAt;
  }

  /** Runs the handler. Requests wait for it, and get its error. */
  open(openLoad: OpenLoad): void {
    const { route, monitor, budget, checkpoints } = this.setup;
    this.#source = new LoadSource(openLoad, this.#last, {
      route,
      monitor,
      budget,
      resumable: !!checkpoints,
      onFailure: (error) => this.#noteFailure(error),
    });
    const opened = this.#source.opened.then((load) => this.#onOpen(load));
    this.handlerDone = opened.catch(() => {});
    this.#opening = new Promise((resolve, reject) => {
      this.#stopOpening = resolve;
      opened.then(resolve, (error: unknown) => {
        reject(error);
        this.close(reasonNotOpened(error));
      });
    });
  }

  /** Returns the chunk for a request. With `stream`, it may still be unfinished. */
  async serve(request: LoadRequest): Promise<Chunk> {
    const { view, params } = this.setup;
    if (knownToDiffer(request.view, view) || knownToDiffer(request.params, params)) {
      throw loadGone();
    }
    this.#trackRequest(request);
    await this.#opening;
    // An outer interceptor may retry within one request, which must not wait for itself below.
    if (this.latest?.exchanges.has(request.sent)) return this.latest.finished();
    // Without a number, the right chunk depends on whether the previous response was delivered.
    while (request.chunk === undefined && this.latest?.exchanges.size) {
      await Promise.all(this.latest.exchanges.values());
    }
    const chunk = this.#pick(request);
    chunk.hold(request.sent);
    void this.#countWhileSending(chunk, request);
    if (!this.#streamsLive || chunk.failed) await chunk.finished();
    return chunk;
  }

  close(reason: CloseReason): void {
    if (this.closeReason) return;
    this.closeReason = reason;
    this.#clock.stop();
    this.#stopRenewing?.();
    const error = this.#closedError();
    this.latest?.fail(error);
    this.#latestShare.set(0);
    this.#stopOpening?.();
    if (this.#source) {
      this.sourceDone = this.#source.close(reason === 'completed' ? undefined : error);
    }
    this.released = this.sourceDone;
    // Drop these, since they may keep the first request in memory.
    this.#source = undefined;
    this.#last = undefined;
    this.#discardCheckpoint(reason);
    const { monitor, onClose } = this.setup;
    onClose(this, reason);
    monitor.emit({ ...this.#about, type: 'closed', reason, milliseconds: this.#clock.age });
  }

  #onOpen({ total }: Load): void {
    this.pageSize = this.#source?.cutter?.pageSize;
    void total?.then(
      (count) => this.#learnTotal(count),
      (error: unknown) => this.#logCountFailure(error),
    );
  }

  /** Only the first count is kept, since the handler of a resumed load may count only the rest. */
  #learnTotal(count: number): void {
    this.#total ??= count;
    if (this.latest) this.latest.total = this.#total;
  }

  #logCountFailure(error: unknown): void {
    // A count that uses the load's signal is expected to fail when the load ends early.
    if (this.closeReason && this.closeReason !== 'completed') return;
    const { monitor, route } = this.setup;
    monitor.logError(`The count of ${route.name} failed. The load has no total.`, error);
  }

  #discardCheckpoint(reason: CloseReason): void {
    const { checkpoints } = this.setup;
    if (!checkpoints || KEEPS_CHECKPOINT.includes(reason)) return;
    // A handler that fails to resume leaves the checkpoint for another try.
    if (reason === 'failed' && this.#resumedAt !== undefined && !this.hasCutChunk) return;
    this.released = Promise.all([this.released, checkpoints.discard()]);
  }

  get #about(): { route: string; owner: string | undefined } {
    return { route: this.setup.route.name, owner: this.setup.owner };
  }

  /**
   * A resumable load sends no item before its chunk is saved. After a takeover, an unsaved chunk
   * could be cut differently.
   */
  get #streamsLive(): boolean {
    return this.setup.route.stream && !this.setup.checkpoints;
  }

  #closedError(): DtoKitError {
    const { closeReason, latest } = this;
    const beforeFirstChunk = !latest || (latest.number === 0 && !latest.state);
    const canGoOn = closeReason === 'shutdown' && (this.setup.checkpoints || beforeFirstChunk);
    return closeReason === 'moved' || canGoOn ? new LoadMoved() : loadGone();
  }

  #trackRequest({ sent, stalled }: LoadRequest): void {
    const ticket = this.#clock.requestBegan();
    void sent.then(() => {
      this.#clock.requestEnded(ticket, stalled?.() ?? false);
      if (this.#clock.isIdle && !this.closeReason) this.#logFailure();
    });
  }

  /**
   * Counts a chunk against the budget until its response is sent, even if the load has moved on or
   * ended.
   */
  async #countWhileSending(chunk: Chunk, { sent }: LoadRequest): Promise<void> {
    const share = new ByteShare(this.setup.budget);
    await Promise.race([chunk.finished().catch(() => {}), sent]);
    share.set(chunk.size);
    await sent;
    share.set(0);
  }

  #pick(request: LoadRequest): Chunk {
    const { latest, closeReason } = this;
    const canAnswer = !closeReason || closeReason === 'completed' || closeReason === 'failed';
    if (!canAnswer) throw this.#closedError();
    if (!latest) return this.#cut(0, request);
    if (chooseChunk(request, latest, !!closeReason) === 'next') {
      return this.#cut(latest.number + 1, request);
    }
    this.setup.monitor.emit({ ...this.#about, type: 'replayed' });
    return latest;
  }

  #cut(number: number, { pages = 1 }: LoadRequest): Chunk {
    const chunk = new Chunk(number, this.setup.checkpoints?.fence);
    chunk.total = this.#total;
    this.latest = chunk;
    this.#latestShare.set(0);
    const { scope } = this.#source!;
    const cutter = this.#source!.cutter!;
    const fail = (error: unknown): void => {
      chunk.fail(error);
      this.#noteFailure(error);
      this.close('failed');
    };
    if (this.#failure && !cutter.hasItems) fail(this.#failure.error);
    else if (cutter.isCanceled) this.close('canceled');
    else scope.runInAsyncScope(() => this.#fill(chunk, cutter, pages)).catch(fail);
    return chunk;
  }

  async #fill(chunk: Chunk, cutter: ChunkCutter, pages: number): Promise<void> {
    const { number } = chunk;
    const show = (segments: readonly Uint8Array[]): void => chunk.show(segments);
    // The first chunk has one part, so that it arrives quickly. The number that the first request
    // asks for only says how much to prepare.
    const cut = await cutter.cut(number === 0 ? 1 : pages, this.#streamsLive ? show : undefined);
    if (cutter.isCanceled) this.close('canceled');
    if (this.closeReason) return;
    this.#latestShare.set(cut.body.length);
    if (cut.state === 'Partial') void cutter.prepare(pages);
    if (!(await this.#save(chunk, cut))) this.close('moved');
    if (this.closeReason) return;
    chunk.length = cut.length;
    chunk.finish(cut.body, cut.state);
    this.setup.monitor.emit({ ...this.#about, type: 'chunk', number, items: cut.items });
    if (cut.state === 'Full') this.close('completed');
  }

  /** Resolves to false if another instance has taken the load over. */
  async #save({ number, fence }: Chunk, { body, state, items, checkpoint }: Cut): Promise<boolean> {
    const { checkpoints, route } = this.setup;
    const keyIsShown = number > 0 || state === 'Partial' || route.stream;
    if (!checkpoints || !keyIsShown) return true;
    if (items > 0) this.#last = checkpoint;
    return checkpoints.save({ number, state, fence, body, total: this.#total }, this.#last);
  }

  #noteFailure(error: unknown): void {
    if (this.closeReason) return;
    if (this.#failure?.error !== error) this.#failure = { error };
    if (this.#clock.isIdle) this.#logFailure();
  }

  /**
   * Logs a failure while no request is waiting, since the client may never come back to receive it.
   */
  #logFailure(): void {
    if (!this.#failure || this.#failure.logged) return;
    this.#failure.logged = true;
    const message = `The source of ${this.setup.route.name} failed between requests.`;
    this.setup.monitor.logError(message, this.#failure.error);
  }
}
