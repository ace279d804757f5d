import { StreamableFile } from '@nestjs/common';
import { Readable } from 'node:stream';
import type { Chunk } from '../../sessions/local/chunk.js';
import { DtoKitError } from '../../support/errors.js';
import { JSON_TYPE } from '../json-type.js';
import { jsonStepOf } from '../lazy-json/json-step.js';
import type { RawResponse } from './http-exchange.js';

function flush(response: RawResponse): void {
  if (!response.writableEnded) response.flush?.();
}

async function* piecesOf(chunk: Chunk, response: RawResponse): AsyncGenerator<Buffer> {
  try {
    for await (const piece of chunk.pieces()) {
      yield piece;
      // Compression holds bytes back until it is told otherwise.
      if (response.flush) setImmediate(flush, response);
    }
  } catch {
    // The load has ended early. The JSON lacks its closing bracket, so the client asks again, and
    // that request gets the error.
  }
}

function refuse(): never {
  throw new DtoKitError(
    'INVALID_ROUTE',
    'An interceptor wrapped or read the response of @PartialLoad({ stream: true }), whose items are not there yet. Make it pass a StreamableFile through, or turn stream off.',
  );
}

/** What an interceptor may call on a list, or `JSON.stringify` on what it has wrapped. */
const READING_METHODS = [
  ...Object.getOwnPropertyNames(Array.prototype).filter(
    (name) => name !== 'length' && !(name in Object.prototype),
  ),
  Symbol.iterator,
  'toJSON',
];

const REFUSALS: PropertyDescriptorMap = Object.fromEntries(
  READING_METHODS.map((name) => [name, { value: refuse }]),
);

/**
 * A chunk whose items are still arriving, as a `StreamableFile`. `Array.isArray` is true for it
 * too, and reading an item throws. So an interceptor that renames or redacts items gets a clear
 * error. Otherwise it would let the items pass unchanged, or send the stream's internals.
 */
export function streamedChunk(chunk: Chunk, response: RawResponse): StreamableFile {
  const pieces = Readable.from(piecesOf(chunk, response), { objectMode: false });
  const file = Object.defineProperties(new StreamableFile(pieces, { type: JSON_TYPE }), REFUSALS);
  const list = Object.defineProperty([], 0, { enumerable: true, get: refuse });
  return Object.setPrototypeOf(list, file) as StreamableFile;
}

/**
 * A complete chunk as plain data, for a `stream: true` route on which an interceptor or the JSON
 * step must see the items. If they change nothing, the chunk is still sent in the format of a
 * stream.
 */
export function heldBackChunk(chunk: Chunk, response: object): unknown[] {
  const items = JSON.parse(chunk.body().toString()) as unknown[];
  const written = JSON.stringify(items);
  const needsNull = chunk.state === 'Full' && items.at(-1) !== null;
  jsonStepOf(response)?.((body) => {
    if (!Array.isArray(body) || JSON.stringify(body) !== written) return undefined;
    const lines = [written.slice(1, -1), needsNull ? 'null' : ''].filter(Boolean);
    return Buffer.from(`[\n${lines.join('\n,')}\n]`);
  });
  return items;
}
