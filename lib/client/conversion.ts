import type { DtoConverter } from '../converter/dto-converter.js';
import { itemViewOf, type ViewOrList } from '../model/views/view-or-list.js';
import { KeysProcessing, type ListMode, type ReadOptions } from '../converter/options.js';
import type { Draft } from '../converter/read/draft.js';
import type { Document } from '../converter/read/parse.js';
import type { ResponseReader } from '../converter/read/response-reader.js';
import type { ViewWriter } from '../converter/write/view-writer.js';
import type { AbstractClass } from '../model/views/metadata.js';
import type { ViewNode } from '../model/views/view-tree.js';
import type { ReadItems } from './chunks/chunk-decoder.js';
import { responseViews } from './response-views.js';

/** Gives the client access to a converter's internal reader and writer. */
export class Conversion {
  readonly reader: ResponseReader;
  readonly writer: ViewWriter;

  constructor(converter: DtoConverter) {
    this.reader = converter.parts.reader;
    this.writer = converter.parts.writer;
  }

  node(view: AbstractClass<unknown>): ViewNode {
    return this.reader.registry.node(view);
  }

  /** Checks the chunks of a load, and turns their items into drafts. */
  chunkReader(node: ViewNode, options: ReadOptions<unknown>, mode?: ListMode): ReadItems<Draft> {
    // An update with no key would reach no row, and must be an error.
    const rules = mode === 'update' ? options : allowMissingKeys(options);
    const documents = this.reader.documents(node, rules);
    return (document) => documents.list(document, true);
  }

  /** Reads a whole response. */
  read(view: ViewOrList, document: Document, options: ReadOptions<unknown>): unknown {
    const result = this.reader.read(view, document, allowMissingKeys(options));
    // With these options, other views may have filled the objects too.
    if (!options.target && !options.identities) {
      const node = this.node(itemViewOf(view));
      for (const object of [result].flat()) responseViews.set(object as object, node);
    }
    return result;
  }
}

/**
 * Accepts objects without keys, because a response does not say whether its route uses `NoKeys`.
 */
function allowMissingKeys(options: ReadOptions<unknown>): ReadOptions<unknown> {
  return { ...options, keysProcessing: options.keysProcessing ?? KeysProcessing.NoKeys };
}
