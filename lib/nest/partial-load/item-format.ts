import type { ConverterParts } from '../../converter/dto-converter.js';
import type { WriteOptions } from '../../converter/options.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { ChunkWriter } from '../../sessions/local/load.js';
import { itemJson, type ItemRules } from '../serializer/item-json.js';
import type { SerializerStage } from '../serializer/serializer-stage.js';
import { ViewlessWriter } from '../serializer/viewless-writer.js';

/** How the items of one load turn into JSON, for its chunks and for its checkpoints. */
export interface ItemFormat {
  newWriter(serializers: readonly SerializerStage[]): ChunkWriter;
  /** One item in full and with its keys, whatever the chunks leave out. */
  write(item: unknown): unknown;
  read(json: unknown): unknown;
}

export function viewFormat(
  { reader, writer }: ConverterParts,
  view: AbstractClass,
  options: WriteOptions,
): ItemFormat {
  return {
    newWriter: () => writer.document([view], options),
    write: (item) => writer.toPlain(view, item, { context: options.context }),
    read: (json) => (json === undefined ? undefined : reader.read(view, { json })),
  };
}

export function viewlessFormat(route: string, rules: ItemRules): ItemFormat {
  return {
    newWriter: (serializers) => new ViewlessWriter(route, serializers, rules),
    write: (item) => itemJson(item, { transform: rules.transform }),
    read: (json) => json,
  };
}
