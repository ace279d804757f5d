import { writeError } from '../../converter/write/document-writer.js';
import type { ChunkWriter } from '../../sessions/local/load.js';
import { DtoKitError } from '../../support/errors.js';
import { itemJson, type ItemRules } from './item-json.js';
import type { SerializerStage } from './serializer-stage.js';

/** Writes one chunk of a route with no view, through the route's serializers if it has any. */
export class ViewlessWriter implements ChunkWriter {
  /** What the serializers returned for each of the items in the last call of `prepare`. */
  #serialized = new Map<unknown, unknown>();
  readonly #rules: ItemRules;

  constructor(
    private readonly route: string,
    private readonly serializers: readonly SerializerStage[],
    rules: ItemRules,
  ) {
    const areApplied = serializers.some((it) => it.usesClassTransformer);
    this.#rules = areApplied ? { ...rules, transform: undefined } : rules;
  }

  async prepare(items: readonly unknown[]): Promise<void> {
    if (this.serializers.length === 0) {
      return;
    }
    let result: unknown = [...items];
    for (const serializer of this.serializers) {
      result = await serializer.run(result);
    }
    if (!Array.isArray(result) || result.length !== items.length) {
      throw new DtoKitError(
        'INVALID_ROUTE',
        `The serializer of ${this.route} must give one item for each item of a chunk. Give the route a view.`,
      );
    }
    const serialized: unknown[] = result;
    this.#serialized = new Map(items.map((item, at) => [item, serialized[at]]));
  }

  plain(items: readonly unknown[], into: unknown[]): void {
    try {
      for (const item of items) {
        const value = this.serializers.length > 0 ? this.#serialized.get(item) : item;
        into.push(itemJson(value, this.#rules));
      }
    } catch (error) {
      throw writeError(`an item of ${this.route}`, error, into.length);
    }
  }
}
