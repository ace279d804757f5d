import { DtoKitError } from '../../support/errors.js';
import type { Gate } from './gate.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** The size assumed for a chunk that has not been seen yet. */
export const USUAL_LARGE_CHUNK = 4 * MIB;

/** How long work may wait in a `Gate`, in milliseconds. */
export const TURN_WAIT = 20_000;

export function relayBusy(): DtoKitError {
  return new DtoKitError('SERVER_BUSY', 'This instance is relaying too much data. Ask again.');
}

/**
 * Runs `work` when `gate` has room for `amount`. After `TURN_WAIT` it rejects with `SERVER_BUSY`.
 */
export async function withinGate<T>(
  gate: Gate,
  amount: number,
  work: () => Promise<T>,
): Promise<T> {
  const leave = await gate.enter(amount, TURN_WAIT);
  if (!leave) throw relayBusy();
  try {
    return await work();
  } finally {
    leave();
  }
}

/** Tracks the exchanges with other instances that a shutdown should wait for. */
export class PendingWork {
  readonly #work = new Set<Promise<unknown>>();

  track<T>(work: Promise<T>): Promise<T> {
    const forget = (): boolean => this.#work.delete(work);
    this.#work.add(work);
    work.then(forget, forget);
    return work;
  }

  async finished(): Promise<void> {
    while (this.#work.size > 0) await Promise.allSettled(this.#work);
  }
}
