import { DtoKitError } from '../../support/errors.js';
import type { Chunk } from './chunk.js';
import { loadGone, type LoadRequest } from './load.js';

/** A request without a chunk number gets the first chunk that has not been sent. */
function firstUnsent(latest: Chunk): number {
  if (latest.sent === undefined) {
    const message = `Chunk ${latest.number} may have been sent. Send the number wanted.`;
    throw new DtoKitError('WRONG_CHUNK', message);
  }
  return latest.sent || latest.failed ? latest.number + 1 : latest.number;
}

/** Decides whether a request gets the latest chunk again or the next one. Otherwise it throws. */
export function chooseChunk(
  { chunk: wanted, fence }: LoadRequest,
  latest: Chunk,
  loadIsClosed: boolean,
): 'latest' | 'next' {
  const number = wanted ?? firstUnsent(latest);
  if (number === latest.number) return 'latest';
  if (wanted === undefined && loadIsClosed) throw loadGone();
  if (number !== latest.number + 1 || latest.state !== 'Partial') {
    const message = `Chunk ${number} is not available. The latest is ${latest.number}.`;
    throw new DtoKitError('WRONG_CHUNK', message);
  }
  // The client's previous chunk came from another instance, and may have ended at a different item.
  if (fence !== undefined && fence !== latest.fence) throw loadGone();
  return 'next';
}
