import type { PartialLoader } from '../../loader/partial-loader.js';
import { DtoKitError } from '../../support/errors.js';

/** The settings of a route that sessions need. */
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
  /**
   * The number of the chunk. Without it, the request gets the first chunk that has not been sent.
   */
  readonly chunk: number | undefined;
  /** How many parts the client asks for in this chunk. Default: 1. */
  readonly pages?: number;
  /** On a route that chooses its view for each request: the name of the choice. */
  readonly view?: string;
  /** On a route with parameters in its path or its host: a hash of their values. */
  readonly params?: string;
  /** The fence that came with the client's previous chunk. */
  readonly fence: number | undefined;
  /**
   * Settles when the response is over, with whether the chunk was sent, or `undefined` if that is
   * unknown.
   */
  readonly sent: Promise<boolean | undefined>;
  /** Whether the response was aborted because the client had stopped reading for `idleTimeout`. */
  readonly stalled?: () => boolean;
}

/** Writes the items of one part. They may come in several groups. */
export interface ChunkWriter {
  /** Does any asynchronous work for a group, before its items are written. */
  prepare?(items: readonly unknown[]): Promise<void>;
  /** Writes the items as a JSON array in UTF-8. If it returns `undefined`, call `plain`. */
  tuned?(items: readonly unknown[]): Uint8Array | undefined;
  /**
   * Adds the items to `into` as plain data. If it throws, `into` has the items before the bad one.
   */
  plain(items: readonly unknown[], into: unknown[]): void;
}

/** A handler's result, ready to be cut and converted. */
export interface Load {
  readonly loader: PartialLoader<unknown>;
  /** The most items in a chunk that has grown. The loader's `paging` is the size of one part. */
  readonly maxPaging: number;
  readonly maxChunkBytes: number;
  /** How many items the whole load has, if the handler says so. */
  readonly total?: Promise<number>;
  newWriter(): ChunkWriter;
  /** Writes one item as self-contained JSON, so that a handler can resume after it. */
  checkpoint(item: unknown): unknown;
}

/** Runs the handler. `last` is a checkpoint when the load resumes. */
export type OpenLoad = (signal: AbortSignal, last: unknown) => Promise<Load>;

/**
 * Whether two values are both known and differ. In a rolling deploy, an older instance may send
 * none.
 */
export function knownToDiffer(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && one !== other;
}

/**
 * The error is the same for every cause, so that it reveals nothing about another user's session
 * key.
 */
export function loadGone(): DtoKitError {
  return new DtoKitError('LOAD_GONE', 'This load has ended or does not exist. Start a new one.');
}

/** Thrown by an `OpenLoad` whose handler returned an ordinary response instead of a source. */
export class NotALoad extends Error {
  constructor(readonly result: unknown) {
    super('The handler did not start a load.');
  }
}

/** The load continues on another instance. The client reaches it by retrying. */
export class LoadMoved extends DtoKitError {
  constructor() {
    super('SERVER_BUSY', 'This load is moving to another instance. Ask again.');
  }
}
