import type { ChunkBytes, ChunkData } from '../../local/chunk.js';
import type { LoadRequest } from '../../local/load.js';

/** What stays the same in every checkpoint of a load. */
export interface LoadIdentity {
  readonly route: string;
  readonly owner?: string;
  /** A hash of the request that opened the load. Only the same request may resume it. */
  readonly request: string;
  /** On a route that chooses its view for each request: the first request's choice. */
  readonly view?: string;
  /** On a route with parameters in its path or its host: a hash of their values. */
  readonly params?: string;
  /** When the load reaches `maxAge`, in milliseconds since 1970. `null` means never. */
  readonly deadline: number | null;
}

export interface Progress {
  readonly chunk: ChunkBytes;
  /** The last item of this chunk or of an earlier one. */
  readonly last?: unknown;
}

/** The `data` of a `LoadRecord`. */
export type Checkpoint = LoadIdentity & Progress;

type CheckpointJson = Omit<Checkpoint, 'chunk'> & { readonly chunk: ChunkData };

export function writeCheckpoint(identity: LoadIdentity, { chunk, last }: Progress): string {
  return JSON.stringify({ ...identity, chunk: { ...chunk, body: chunk.body.toString() }, last });
}

/**
 * Parses a record's data. It returns `undefined` unless this route and owner may resume the load.
 */
export function readCheckpoint(
  data: string,
  { route, owner }: LoadRequest,
): Checkpoint | undefined {
  if (!data) return undefined;
  const json = JSON.parse(data) as CheckpointJson;
  if (json.route !== route.id || json.owner !== owner) return undefined;
  if ((json.deadline ?? Infinity) <= Date.now()) return undefined;
  return { ...json, chunk: { ...json.chunk, body: Buffer.from(json.chunk.body) } };
}
