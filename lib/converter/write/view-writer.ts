import { asSentBody } from '../../model/forms/derived-forms.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import { describe } from '../../support/errors.js';
import { Mismatch } from '../../support/mismatch.js';
import type { WriteOptions } from '../options.js';
import { DocumentWriter, writeError, type WriterTuning } from './document-writer.js';

/** Writes values through the views of one application. */
export class ViewWriter {
  /** @param tuning Absent where code cannot be generated. */
  constructor(
    private readonly registry: ViewRegistry,
    private readonly tuning?: WriterTuning,
  ) {}

  /**
   * Starts a document, whose items may come in several calls. It throws on a bad view or option.
   */
  document(view: ViewOrList, options: WriteOptions = {}): DocumentWriter {
    return this.documentOf(this.registry.node(itemViewOf(view)), Array.isArray(view), options);
  }

  toText(view: ViewOrList, value: unknown, options?: WriteOptions): string {
    const json = this.toJson(view, value, options);
    return typeof json === 'string' ? json : new TextDecoder().decode(json);
  }

  toBytes(view: ViewOrList, value: unknown, options?: WriteOptions): Uint8Array {
    const json = this.toJson(view, value, options);
    return typeof json === 'string' ? new TextEncoder().encode(json) : json;
  }

  toPlain(view: ViewOrList, value: unknown, options?: WriteOptions): unknown {
    const roots = this.document(view, options).plain(this.rootsOf(view, value));
    return Array.isArray(view) ? roots : roots[0];
  }

  /** `toPlain` for a request body. It leaves out the fields that the server computes. */
  toBody(view: ViewOrList, value: unknown, options: WriteOptions = {}): unknown {
    const node = asSentBody(this.registry.node(itemViewOf(view)));
    const roots = this.documentOf(node, Array.isArray(view), options).plain(
      this.rootsOf(view, value),
    );
    return Array.isArray(view) ? roots : roots[0];
  }

  private documentOf(node: ViewNode, isList: boolean, options: WriteOptions): DocumentWriter {
    return new DocumentWriter(node, isList, options, this.registry.notices, this.tuning);
  }

  /** Returns bytes from the tuned writer, or text if the plain writer had to be used. */
  private toJson(view: ViewOrList, value: unknown, options?: WriteOptions): Uint8Array | string {
    const document = this.document(view, options);
    const roots = this.rootsOf(view, value);
    const array = document.tuned(roots) ?? JSON.stringify(document.plain(roots));
    return Array.isArray(view) ? array : array.slice(1, -1);
  }

  private rootsOf(view: ViewOrList, value: unknown): readonly unknown[] {
    if (!Array.isArray(view)) return [value];
    if (Array.isArray(value)) return value;
    const { name } = this.registry.node(itemViewOf(view));
    throw writeError(name, new Mismatch('an array', describe(value)));
  }
}
