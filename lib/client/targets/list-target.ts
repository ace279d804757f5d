import { IdentityMap } from '../../model/identity/identity-map.js';
import { DtoKitError } from '../../support/errors.js';
import { RunningLoads } from '../running-loads.js';

const MAX_EARLY_UPDATES = 1_000_000;

/** Updates whose rows never come would pile up for as long as a front end polls for them. */
export function checkEarlyUpdates(count: number): void {
  if (count <= MAX_EARLY_UPDATES) return;
  const message = `More than ${MAX_EARLY_UPDATES} updates have no row in the list. Load the rows first.`;
  throw new DtoKitError('SOURCE_OVERFLOW', message);
}

/** What the loads into one list share. */
export class ListTarget {
  identities = new IdentityMap();
  /** The objects in `identities` that hold an update whose row has not come. */
  readonly early = new Set<unknown>();
  readonly running = new RunningLoads(() => {
    // Free the dropped rows. The next load finds the other entities in the list itself.
    if (this.early.size === 0) this.identities = new IdentityMap();
  });
}

/** Kept for each array rather than each client, because two clients may load into one list. */
const targets = new WeakMap<unknown[], ListTarget>();

export function listTarget(rows: unknown[]): ListTarget {
  const target = targets.get(rows) ?? new ListTarget();
  targets.set(rows, target);
  return target;
}
