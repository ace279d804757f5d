import type { ListMode } from '../converter/options.js';

/** The loads that are running into one list. */
export class RunningLoads {
  readonly #modes = new Map<AbortController, ListMode>();

  /** @param onIdle Called whenever the last running load has ended. */
  constructor(private readonly onIdle: () => void) {}

  /** Adds a load. A rewrite cancels the other loads that add rows. */
  join(load: AbortController, mode: ListMode): void {
    for (const [other, otherMode] of this.#modes) {
      if (mode === 'rewrite' && otherMode !== 'update') other.abort();
    }
    this.#modes.set(load, mode);
  }

  get isIdle(): boolean {
    return this.#modes.size === 0;
  }

  cancelAll(): void {
    for (const load of this.#modes.keys()) load.abort();
  }

  leave(load: AbortController): void {
    this.#modes.delete(load);
    if (this.isIdle) this.onIdle();
  }
}
