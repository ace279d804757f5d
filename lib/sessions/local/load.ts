import type { PartialLoader } from '../../loader/partial-loader.js';
import { DtoKitError } from '../../support/errors.js';

/** What sessions know of a handler. */
export interface LoadRoute {
  /** The same on every instance, and different for every handler. */
  readonly id: string;
  /** For logs and metrics, such as `CatsController.list`. */
  readonly name: string;
  readonly idleTimeout: number;
  readonly stream: boolean;
}

/** One request for a chunk. */
export interface LoadRequest {
  readonly route: LoadRoute;
  readonly owner: string | undefined;
  /** The number wanted. Without it: the first chunk that has not been sent. */
  readonly chunk: number | undefined;
  /** How many pages the client would take in one chunk. Default: 1. */
  readonly pages?: number;
  /** On a route that chooses its view for each request: the name of the choice. */
  readonly view?: string;
  /** On a route with parameters in its path or its host: a hash of their values. */
  readonly params?: string;
  /** The fence that came with the client's previous chunk. */
  readonly fence: number | undefined;
  /** Settles when the exchange is over: whether the chunk was sent, or `undefined` if unknown. */
  readonly sent: Promise<boolean | undefined>;
  /** Whether the exchange was ended because its client had stopped reading for `idleTimeout`. */
  readonly stalled?: () => boolean;
}

/** Converts the items of one page, which may come in several batches. */
export interface ChunkWriter {
  /** Work that has to wait, done for each batch before any of its items is written. */
  prepare?(items: readonly unknown[]): Promise<void>;
  /** The items as a JSON array in UTF-8, or `undefined` if they need `plain`. */
  tuned?(items: readonly unknown[]): Uint8Array | undefined;
  /** When it throws, `into` has the items before the bad one. */
  plain(items: readonly unknown[], into: unknown[]): void;
}

/** A handler's result, ready to be cut and converted. */
export interface Load {
  readonly loader: PartialLoader<unknown>;
  /** The most items in a chunk that has grown. The loader's own `paging` is the size of a page. */
  readonly maxPaging: number;
  readonly maxChunkBytes: number;
  /** How many items the whole load has, if the handler says so. */
  readonly total?: Promise<number>;
  newWriter(): ChunkWriter;
  /** One item as complete JSON, for a handler that resumes after it. */
  checkpoint(item: unknown): unknown;
}

/** Runs the handler. `last` is a checkpoint when the load resumes. */
export type OpenLoad = (signal: AbortSignal, last: unknown) => Promise<Load>;

/** Whether two values are known, and differ. In a rolling deploy, an older instance may name none. */
export function knownToDiffer(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && one !== other;
}

/** One error for every reason, so that a key tells nothing to someone who does not own it. */
export function loadGone(): DtoKitError {
  return new DtoKitError('LOAD_GONE', 'This load has ended or does not exist. Start a new one.');
}

/** Thrown by an `OpenLoad` whose handler has answered with an ordinary response, not a source. */
export class NotALoad extends Error {
  constructor(readonly result: unknown) {
    super('The handler did not start a load.');
  }
}

/** The load goes on, but not here. A client that asks again reaches its new instance. */
export class LoadMoved extends DtoKitError {
  constructor() {
    super('SERVER_BUSY', 'This load is moving to another instance. Ask again.');
  }
}
