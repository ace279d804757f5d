import type { ReadOptions } from '../../converter/options.js';
import type { Draft } from '../../converter/read/draft.js';
import { IdentityMap } from '../../model/identity/identity-map.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import { DtoKitError } from '../../support/errors.js';
import type { ReadItems } from '../chunks/chunk-decoder.js';
import type { ReceivedItems } from '../chunks/load-chunks.js';
import type { Conversion } from '../conversion.js';
import { readPlainItems } from './plain-sink.js';
import { WeakIdentityMap } from './weak-identity-map.js';

/** The items of a load that has no target: they go to the caller, and are not kept. */
export interface PassingItems {
  readonly read: ReadItems<unknown>;
  /** Turns what `read` gave into what the caller gets. */
  readonly resolve: (received: ReceivedItems<unknown>) => unknown[];
}

export const PASSING_JSON: PassingItems = { read: readPlainItems, resolve: ({ items }) => items };

export function passingObjects(
  conversion: Conversion,
  view: AbstractClass<unknown>,
  options: ReadOptions<unknown>,
): PassingItems {
  const weak = 'FinalizationRegistry' in globalThis ? new WeakIdentityMap() : undefined;
  const identities = options.identities ?? weak ?? new IdentityMap();
  const filler = conversion.reader.filler({ ...options, identities });
  // A mark is stored in the caller's map. If it disappears, the caller has cleared the map.
  const marks = options.identities?.table(IdentityMap);
  let heldChunk: number | undefined;
  return {
    read: conversion.chunkReader(conversion.node(view), options),
    resolve({ items, chunk, isStreamed }) {
      // Forget entities only between chunks: a stub may refer to anything earlier in its chunk.
      if (chunk !== heldChunk) {
        heldChunk = chunk;
        weak?.letGo();
        filler.letGo();
      } else if (isStreamed && marks && !marks.get(0)) {
        const message =
          'Do not clear identities while a route streams: later rows refer to earlier ones.';
        throw new DtoKitError('INVALID_ARGUMENT', message);
      }
      marks?.set(0, true);
      return items.map((draft) => filler.resolve(draft as Draft));
    },
  };
}
