import type { ListMode } from '../converter/options.js';

/** The loads that are running into one list. */
export class RunningLoads {
  readonly #modes = new Map<AbortController, ListMode>();

  /** @param onIdle Called whenever the last one has left. */
  constructor(private readonly onIdle: () => void) {}

  /** Adds a load. A rewrite ends the loads that would add rows under it. */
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
