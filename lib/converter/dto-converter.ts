import { entityLabel } from '../model/identity/entity-label.js';
import { isPlaceholder } from '../model/identity/identity-map.js';
import type { AbstractClass } from '../model/views/metadata.js';
import type { ViewRegistry } from '../model/views/registry.js';
import type { Source } from '../model/views/source-types.js';
import type { ValueOfView, ViewOrList } from '../model/views/view-or-list.js';
import type { ReadListOptions, ReadListResult, ReadOptions, WriteOptions } from './options.js';
import { documentOf } from './read/parse.js';
import type { ViewReader } from './read/view-reader.js';
import type { ViewWriter } from './write/view-writer.js';

/** @internal The objects behind a converter. The routes and the client use them directly. */
export interface ConverterParts {
  readonly registry: ViewRegistry;
  readonly reader: ViewReader;
  readonly writer: ViewWriter;
}

/**
 * Writes objects as JSON through a view, and reads JSON into new or existing objects. Routes do
 * this for you; use it for caches, queues and WebSockets. Inject it, or get it from
 * `createDtoKit()`. It keeps no state between calls.
 */
export class DtoConverter {
  /** @internal */
  constructor(
    /** @internal */
    readonly parts: ConverterParts,
  ) {}

  /**
   * Writes the keys and the view's fields of `value` as JSON text. Pass `[View]` for a list. It
   * never changes `value` or starts a query. A value of the wrong type throws `INVALID_VALUE`.
   *
   * @example
   * ```ts
   * const one = converter.serialize(PostRow, post);
   * const many = converter.serialize([PostRow], posts, { keysProcessing: 'NoKeys' });
   * ```
   */
  serialize<V extends ViewOrList, T extends Source<Readonly<ValueOfView<V>>>>(
    view: V,
    value: T,
    options?: WriteOptions,
  ): string {
    return this.parts.writer.toText(view, value, options);
  }

  /**
   * Like `serialize`, but returns UTF-8 bytes. This is the fastest way to write.
   *
   * @example
   * ```ts
   * const bytes = converter.toBytes([PostRow], posts);
   * ```
   */
  toBytes<V extends ViewOrList, T extends Source<Readonly<ValueOfView<V>>>>(
    view: V,
    value: T,
    options?: WriteOptions,
  ): Uint8Array {
    return this.parts.writer.toBytes(view, value, options);
  }

  /**
   * Like `serialize`, but returns plain objects and arrays, for code that calls `JSON.stringify`
   * itself.
   *
   * @example
   * ```ts
   * const message = { type: 'created', post: converter.toPlain(PostRow, post) };
   * ```
   */
  toPlain<V extends ViewOrList, T extends Source<Readonly<ValueOfView<V>>>>(
    view: V,
    value: T,
    options?: WriteOptions,
  ): V extends AbstractClass ? Record<string, unknown> : Record<string, unknown>[] {
    return this.parts.writer.toPlain(view, value, options) as never;
  }

  /**
   * Reads JSON into domain objects. Pass `[View]` for a list. Copies and stubs of one entity become
   * one object.
   *
   * The whole input is checked first. If it is wrong, nothing is changed, and the error is
   * `INVALID_JSON`, or `INVALID_INPUT` with up to 100 `issues`.
   *
   * Only a setter or a constructor that throws can leave a target half filled. On a new object, a
   * field that the input lacks is `undefined`, whatever the constructor set. A value object is
   * always replaced as a whole.
   *
   * @param input JSON text, its bytes, or parsed JSON.
   *
   * @example
   * ```ts
   * const rows = converter.deserialize([PostRow], json);
   * ```
   */
  deserialize<V extends ViewOrList>(
    view: V,
    input: unknown,
    options?: ReadOptions<ValueOfView<V>>,
  ): ValueOfView<V> {
    return this.parts.reader.read(view, documentOf(input), options) as ValueOfView<V>;
  }

  /**
   * Reads a JSON array into an existing array, which is changed in place. Errors are as for
   * `deserialize`.
   *
   * If an object has no key and has properties that no view names, such as `selected`, it is reused
   * only while its data is the same. With `reuse: 'position'`, a row is always reused and keeps
   * such properties.
   *
   * @example
   * ```ts
   * const rows: PostRow[] = [];
   * converter.deserializeList(PostRow, json, { target: rows, mode: 'append' });
   * ```
   */
  deserializeList<T extends object>(
    view: AbstractClass<T>,
    input: unknown,
    options: ReadListOptions<NoInfer<T>>,
  ): ReadListResult<T> {
    const { reader, registry } = this.parts;
    return reader.readList(registry.node(view), documentOf(input), options) as ReadListResult<T>;
  }

  /**
   * Returns a string that identifies an entity, such as for React's `key`. It includes the class
   * name, which a minifier may change, so do not store it. It throws if the entity has no key.
   *
   * @example
   * ```ts
   * const byKey = new Map(posts.map((row) => [converter.keyOf(row), row]));
   * ```
   */
  keyOf(entity: object): string {
    return entityLabel([...this.parts.registry.nodes().values()], entity);
  }

  /**
   * Whether an entity has only its keys, because only a stub of it has been read or built. If the
   * full entity arrives later, the same object is filled.
   *
   * @example
   * ```ts
   * const name = converter.isPlaceholder(post.author) ? 'Loading…' : post.author.name;
   * ```
   */
  isPlaceholder(entity: object): boolean {
    return isPlaceholder(entity);
  }
}
