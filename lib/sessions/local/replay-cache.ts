import { LONGEST_DELAY } from '../../support/timers.js';
import type { LoadSession } from './load-session.js';

/**
 * The approximate memory cost of an entry, apart from its chunk. It makes empty chunks count too.
 */
const ENTRY_BYTES = 2048;

interface Entry {
  readonly session: LoadSession;
  readonly bytes: number;
  readonly timer: NodeJS.Timeout;
}

/**
 * Keeps ended loads, in case a client asks for the last chunk again. The oldest are evicted first.
 */
export class ReplayCache {
  bytes = 0;
  readonly #entries = new Map<string, Entry>();

  constructor(private readonly maxBytes: number) {}

  get(key: string): LoadSession | undefined {
    return this.#entries.get(key)?.session;
  }

  add(session: LoadSession, chunkBytes: number, lifetime: number): void {
    const { key } = session.setup;
    const bytes = chunkBytes + ENTRY_BYTES;
    if (bytes > this.maxBytes) return;
    this.delete(key);
    for (const oldest of this.#entries.keys()) {
      if (this.bytes + bytes <= this.maxBytes) break;
      this.delete(oldest);
    }
    const timer = setTimeout(() => this.delete(key), Math.min(lifetime, LONGEST_DELAY)).unref();
    this.#entries.set(key, { session, bytes, timer });
    this.bytes += bytes;
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    clearTimeout(entry.timer);
    this.#entries.delete(key);
    this.bytes -= entry.bytes;
  }

  clear(): void {
    for (const key of this.#entries.keys()) this.delete(key);
  }
}
