import { DtoKitError, type DtoKitErrorCode } from '../../support/errors.js';
import type { ChunkData } from '../local/chunk.js';
import { LoadMoved, type LoadRequest } from '../local/load.js';

/**
 * In a rolling deploy, different releases exchange these messages. So add a field only if a
 * receiver can ignore it, and send a new `op` only after the receiver's answer has shown that it
 * knows it.
 */
export const MESSAGE_VERSION = 1;

/** How long the holder waits to hear whether an unnumbered chunk was sent, in milliseconds. */
export const SETTLE_WAIT = 30_000;

/** Identifies a load and its owner. The holder checks both again. */
export interface Address {
  readonly key: string;
  readonly route: string;
  readonly owner?: string;
}

export interface ChunkMessage extends Address {
  readonly op: 'chunk';
  readonly chunk?: number;
  readonly fence?: number;
  readonly pages?: number;
  readonly view?: string;
  readonly params?: string;
  /**
   * Set if there is no chunk number. A later `settle` with this id says whether the client got the
   * chunk.
   */
  readonly exchange?: string;
  /** The most bytes of the body that the answer may contain. Without it, the whole body is sent. */
  readonly room?: number;
}

export type Message =
  | ChunkMessage
  | { readonly op: 'piece'; readonly parcel: string; readonly from: number; readonly room: number }
  | { readonly op: 'taken'; readonly parcel: string }
  | { readonly op: 'settle'; readonly exchange: string; readonly sent: boolean | undefined }
  | (Address & { readonly op: 'cancel' })
  | (Address & { readonly op: 'release'; readonly fence: number });

/** A chunk whose body travels in pieces. */
export interface Shipment {
  readonly chunk: Omit<ChunkData, 'body'>;
  /** The bytes of the body. */
  readonly size: number;
  /** The id of the body, for `piece` and `taken`. Absent if the first piece is the whole body. */
  readonly parcel?: string;
}

export interface Answer {
  /** `'pending'`: the chunk is not finished yet, so ask again. */
  readonly status: 'ok' | 'pending' | 'unknown' | 'moved' | 'refused' | 'failed';
  /** The whole chunk, if the question had no `room` or the holder is of an earlier release. */
  readonly chunk?: ChunkData;
  readonly shipment?: Shipment;
  /**
   * A piece of a body. It is sent after the answer's JSON and a newline, so it needs no escaping.
   */
  readonly piece?: string;
  /** Says that this holder respects `room`. */
  readonly keepsRoom?: true;
  readonly code?: DtoKitErrorCode;
  readonly message?: string;
  readonly error?: unknown;
}

/** Converts an application's error to and from JSON, to send it between instances. */
export interface ErrorCodec {
  encode(error: unknown): unknown;
  decode(json: unknown): unknown;
}

export function addressOf(key: string, { route, owner }: LoadRequest): Address {
  return { key, route: route.id, owner };
}

export function writeAnswer({ piece, ...rest }: Answer): string {
  const json = JSON.stringify(rest);
  return piece === undefined ? json : `${json}\n${piece}`;
}

export function readAnswer(text: string): Answer {
  const end = text.indexOf('\n');
  if (end < 0) return JSON.parse(text) as Answer;
  return { ...(JSON.parse(text.slice(0, end)) as Answer), piece: text.slice(end + 1) };
}

export function answerFor(error: unknown, errors: ErrorCodec): Answer {
  if (error instanceof LoadMoved) return { status: 'moved' };
  if (error instanceof DtoKitError) {
    return { status: 'refused', code: error.code, message: error.message };
  }
  return { status: 'failed', error: errors.encode(error) };
}

export function throwIfError({ status, code, message, error }: Answer, errors: ErrorCodec): void {
  if (status === 'refused') throw new DtoKitError(code!, message!);
  if (status === 'failed') throw errors.decode(error);
}
