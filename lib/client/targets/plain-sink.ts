import { jsonOf, type Document } from '../../converter/read/parse.js';
import { DtoKitError } from '../../support/errors.js';
import type { LoadMode } from '../load-mode.js';
import type { Sink } from './sink.js';

export function readPlainItems(document: Document): unknown[] {
  const json = jsonOf(document);
  if (Array.isArray(json)) return json;
  throw new DtoKitError('PROTOCOL_ERROR', 'The chunk is not an array. Use unwrap for an envelope.');
}

/** For a route with no view: the items stay plain JSON. */
export function plainSink(rows: unknown[], mode: LoadMode): Sink {
  const rewrite = mode !== 'append';
  let count = 0;
  return {
    read: readPlainItems,
    add(items) {
      for (const item of items) {
        rows[rewrite ? count : rows.length] = item;
        count++;
      }
      if (mode === 'replace') rows.length = count;
      return items;
    },
    finish() {
      if (rewrite) rows.length = count;
      return rows;
    },
  };
}
