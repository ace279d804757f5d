import { AsyncResource } from 'node:async_hooks';
import type { ByteBudget } from '../chunks/byte-budget.js';
import { ChunkCutter } from '../chunks/chunk-cutter.js';
import type { Load, LoadRoute, OpenLoad } from './load.js';
import type { Monitor } from './monitor.js';

export interface SourceSetup {
  readonly route: LoadRoute;
  readonly monitor: Monitor;
  readonly budget: ByteBudget;
  readonly resumable: boolean;
  /** Called when the source fails, even between requests. */
  readonly onFailure: (error: unknown) => void;
}

/** Runs a load's handler, and then owns the source that it returns. */
export class LoadSource {
  /** Set once the handler has returned. */
  cutter: ChunkCutter | undefined;
  /** Resolves when the handler has returned, and rejects with its error. */
  readonly opened: Promise<Load>;
  /** The source is always read and closed in the async context of the request that opened it. */
  readonly scope = new AsyncResource('PartialLoad');
  readonly #abort = new AbortController();
  #load: Load | undefined;
  #failed = false;
  #closed = false;

  constructor(
    openLoad: OpenLoad,
    last: unknown,
    private readonly setup: SourceSetup,
  ) {
    this.opened = openLoad(this.#abort.signal, last).then((load) => this.#adopt(load));
  }

  /**
   * Settles when the handler has returned and its source has closed. It never rejects.
   * @param reason The abort reason for the load's signal, if the load ends early.
   */
  close(reason: unknown): Promise<void> {
    this.#closed = true;
    this.cutter?.close();
    return this.scope.runInAsyncScope(() => {
      const released = this.#release();
      if (reason) this.#abort.abort(reason);
      return released;
    });
  }

  #adopt(load: Load): Load {
    const { route, budget, resumable, onFailure } = this.setup;
    this.#load = load;
    if (this.#closed) return load;
    this.cutter = new ChunkCutter(load, {
      budget,
      resumable,
      stream: route.stream,
      onFailure: (error) => {
        this.#failed = true;
        onFailure(error);
      },
    });
    return load;
  }

  async #release(): Promise<void> {
    // If the handler threw, its request has already received that error.
    const load = this.#load ?? (await this.opened.catch(() => undefined));
    if (!load) return;
    load.loader.cancel();
    try {
      await load.loader.closed;
    } catch (error) {
      const { monitor, route } = this.setup;
      if (!this.#failed) monitor.logError(`The source of ${route.name} failed to close.`, error);
    }
  }
}
