import { randomUUID } from 'node:crypto';
import type { ChunkBytes } from '../../local/chunk.js';
import type { Answer } from '../relay-messages.js';
import { TURN_WAIT, type PendingWork } from '../traffic.js';

/**
 * How long a body is kept after a piece of it was last fetched. The other instance may be queueing.
 */
const PARCEL_WAIT = TURN_WAIT + 10_000;

/** In UTF-8, every byte of a character but the first starts with the bits 10. */
const TOP_TWO_BITS = 0b1100_0000;
const CONTINUATION = 0b1000_0000;

interface Parcel {
  readonly body: Buffer;
  readonly timer: NodeJS.Timeout;
  readonly onDropped: () => void;
}

/** Returns at most `room` bytes. Messages are text, so a piece must not end inside a character. */
function pieceOf(body: Buffer, from: number, room: number): string {
  let end = Math.min(from + room, body.length);
  while (end > from && end < body.length && (body[end] & TOP_TWO_BITS) === CONTINUATION) end--;
  return body.toString('utf8', from, end);
}

/**
 * Keeps the chunk bodies ("parcels") that other instances are fetching piece by piece. A parcel
 * shares the chunk's bytes, and stays available after its load has completed.
 */
export class Parcels {
  readonly #parcels = new Map<string, Parcel>();

  constructor(private readonly pendingWork: PendingWork) {}

  /** Returns the answer with the first piece of a chunk. */
  ship({ body, ...chunk }: ChunkBytes, room: number): Answer {
    const parcel = body.length > room ? this.#keep(body) : undefined;
    const shipment = { chunk, size: body.length, parcel };
    return { status: 'ok', shipment, piece: pieceOf(body, 0, room) };
  }

  piece(id: string, from: number, room: number): Answer {
    const parcel = this.#parcels.get(id);
    if (!parcel) return { status: 'unknown' };
    parcel.timer.refresh();
    return { status: 'ok', piece: pieceOf(parcel.body, from, room) };
  }

  drop(id: string): void {
    const parcel = this.#parcels.get(id);
    if (!parcel) return;
    this.#parcels.delete(id);
    clearTimeout(parcel.timer);
    parcel.onDropped();
  }

  #keep(body: Buffer): string {
    const id = randomUUID();
    const timer = setTimeout(() => this.drop(id), PARCEL_WAIT).unref();
    const dropped = new Promise<void>((onDropped) => {
      this.#parcels.set(id, { body, timer, onDropped });
    });
    void this.pendingWork.track(dropped);
    return id;
  }
}
