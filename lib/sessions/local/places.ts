import { DtoKitError } from '../../support/errors.js';

export interface PlaceLimits {
  readonly maxSessions: number;
  readonly maxSessionsPerOwner: number;
}

/**
 * Counts the loads whose handler or source may still be running, in total and for each owner. Each
 * one takes a "place".
 */
export class Places {
  taken = 0;
  readonly #byOwner = new Map<string, number>();

  constructor(private readonly limits: PlaceLimits) {}

  /** Returns the error if `owner` may not start another load. */
  refusal(owner: string | undefined): DtoKitError | undefined {
    const { maxSessions, maxSessionsPerOwner } = this.limits;
    if (owner !== undefined && (this.#byOwner.get(owner) ?? 0) >= maxSessionsPerOwner) {
      const message = `You have ${maxSessionsPerOwner} unfinished loads. Finish or cancel one first.`;
      return new DtoKitError('TOO_MANY_LOADS', message);
    }
    if (this.taken < maxSessions) return undefined;
    return new DtoKitError(
      'SERVER_BUSY',
      'The server has too many unfinished loads. Try again soon.',
    );
  }

  take(owner: string | undefined): void {
    this.#count(owner, 1);
  }

  free(owner: string | undefined): void {
    this.#count(owner, -1);
  }

  #count(owner: string | undefined, change: number): void {
    this.taken += change;
    if (owner === undefined) return;
    const count = (this.#byOwner.get(owner) ?? 0) + change;
    if (count > 0) this.#byOwner.set(owner, count);
    else this.#byOwner.delete(owner);
  }
}
