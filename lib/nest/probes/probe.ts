import { listError, type DtoKitError } from '../../support/errors.js';

/**
 * Tests of another package's undocumented members. Each is named after what it tests, for the error
 * message.
 */
export type Probes = Readonly<Record<string, () => boolean>>;

export function changedError(owner: string, members: readonly string[]): DtoKitError {
  return listError(
    'INVALID_ROUTE',
    `This version of ${owner} has changed what nestjs-dtokit relies on, so routes could accept, send or cache the wrong data. Upgrade nestjs-dtokit, or go back to an earlier version of ${owner}. What has changed`,
    members,
  );
}

function passes(probe: () => boolean): boolean {
  try {
    return probe();
  } catch {
    // A member that is gone is a change like any other.
    return false;
  }
}

/** Throws one error for all the probes that fail. */
export function runProbes(owner: string, probes: Probes): void {
  const failed = Object.keys(probes).filter((about) => !passes(probes[about]));
  if (failed.length > 0) throw changedError(owner, failed);
}
