import type { DtoConverter } from '../converter/dto-converter.js';
import type { ValueOfView, ViewOrList } from '../model/views/view-or-list.js';
import { checkChoice, type ReadOptions } from '../converter/options.js';
import { isParsed, jsonOf, type Document } from '../converter/read/parse.js';
import type { AbstractClass } from '../model/views/metadata.js';
import { DEFAULT_HEADER_NAMES, type HeaderNames } from '../protocol/headers.js';
import { checkArgument } from '../support/errors.js';
import { loadChunks, type ReceivedItems, type ChunkRequest } from './chunks/load-chunks.js';
import { Conversion } from './conversion.js';
import { Transport, type RequestOptions, type TransportOptions } from './http/transport.js';
import { fetchWhole } from './http/whole-response.js';
import { createList, type DtoList } from './list/dto-list.js';
import { listModeOf, type LoadMode } from './load-mode.js';
import { startLoad, type Load, type LoadSetup } from './load.js';
import { listTarget } from './targets/list-target.js';
import { PASSING_JSON, passingObjects } from './targets/passing-items.js';
import { plainSink } from './targets/plain-sink.js';
import type { Sink } from './targets/sink.js';
import { viewSink } from './targets/view-sink.js';

/** The options of `new DtoClient()`. */
export interface DtoClientOptions extends TransportOptions {
  /**
   * Reads and writes views. Only calls that name a view need it. In a browser, make it with
   * `createConverter`.
   */
  readonly converter?: DtoConverter;
  /** The protocol's header names, if the server has changed them. Default: `X-Partial-Loader-*`. */
  readonly headerNames?: Partial<HeaderNames>;
}

/** The options of `client.get` and `client.chunks`. */
export interface FetchOptions<Target = never> extends RequestOptions, ReadOptions<Target> {}

/** The options of `client.load`. */
export interface LoadOptions<T> extends FetchOptions<T[]> {
  /**
   * What the load does with the rows that are already there. Default: `'append'`.
   * - `'rewrite'` is for a reload. Old rows stay at the end until the load finishes.
   * - `'replace'` is for a new filter or sort. Old rows are removed when the first chunk arrives.
   * - `'append'` adds rows after the old ones.
   * - `'update'` changes rows by key, and adds none. An update that arrives before its row is kept
   *   for it. More than a million waiting updates fail with `SOURCE_OVERFLOW`.
   *
   * A rewrite or a replace cancels any load that is still adding rows to the same list.
   */
  readonly mode?: LoadMode;
  /**
   * How `'rewrite'` chooses the old objects to fill again. Default: `'key'`, or `'position'` for a
   * class without a key.
   */
  readonly reuse?: 'key' | 'position';
  /**
   * Called with the new objects once they are in the target, at most the route's `paging` at a
   * time. If it returns a promise, the load waits for it.
   */
  readonly onChunk?: (items: T[]) => unknown;
}

/** The options of `client.send`. */
export interface SendOptions<V> extends Omit<FetchOptions<ValueOfView<V>>, 'body'> {
  /** The view of the response. Default: none, so the response stays plain JSON. */
  readonly response?: V;
}

/**
 * Calls `@PartialLoad()` routes and ordinary routes, in a browser or in Node. It needs only
 * `fetch`.
 *
 * It retries network errors, 429, 502, 503 and 504. It waits as long as `Retry-After` or a named
 * throttler's `Retry-After-<name>` asks, but fails at once if that is more than 5 minutes and more
 * than `timeout`. Other error statuses become a `DtoHttpError`.
 *
 * @example
 * ```ts
 * const converter = createConverter({ views: [Post] });
 * const client = new DtoClient({ baseUrl: '/api', converter });
 * ```
 */
export class DtoClient {
  /** @internal */
  private readonly transport: Transport;

  constructor(private readonly options: DtoClientOptions = {}) {
    this.transport = new Transport(options);
  }

  /**
   * Reads a `@PartialLoad()` route without keeping its rows, for an export of any size. Each step
   * gives at most the route's `paging` rows. Leaving the loop cancels the load on the server.
   *
   * An entity stays the same object for as long as you hold it. A keys-only field that refers to a
   * forgotten entity gives a placeholder.
   *
   * Memory grows if each row refers to the one before, or if the engine has no
   * `FinalizationRegistry`. Then pass `identities`, and call its `clear()` after each step. Do not
   * clear it on a route with `stream: true`: that fails with `INVALID_ARGUMENT`.
   *
   * @example
   * ```ts
   * for await (const rows of client.chunks('/posts', PostRow)) console.log(rows.length);
   * ```
   */
  async *chunks<T = unknown>(
    path: string,
    view?: AbstractClass<T>,
    options: FetchOptions = {},
  ): AsyncGenerator<T[], void, undefined> {
    const { read, resolve } = view ? passingObjects(this.conversion, view, options) : PASSING_JSON;
    for await (const received of this.loadChunks({
      path,
      request: options,
      read,
      wantsAll: false,
    })) {
      if (received.items.length > 0) yield resolve(received) as T[];
    }
  }

  /**
   * Loads a `@PartialLoad()` route into an array, and changes the array and its objects in place.
   * That suits Vue. For React or Angular, use `list`. Without a view, the rows stay plain JSON.
   *
   * @example
   * ```ts
   * const rows: PostRow[] = [];
   * await client.load('/posts', PostRow, { target: rows, mode: 'rewrite' }).done;
   * ```
   */
  load<T = unknown>(path: string, view?: AbstractClass<T>, options: LoadOptions<T> = {}): Load<T> {
    const { target = [], mode = 'append', signal, onChunk } = options;
    checkArgument(Array.isArray(target), 'target', 'an array', target);
    if (!view) checkChoice('With no view, mode', mode, ['append', 'rewrite', 'replace']);
    const sink: Sink = view
      ? viewSink(this.conversion, view, { ...options, target, mode })
      : plainSink(target, mode);
    const { running } = listTarget(target);
    const setup = { sink, mode: listModeOf(mode), running, signal, onChunk };
    return this.start(path, options, { ...setup, isReplace: mode === 'replace' });
  }

  /**
   * Creates an empty list for a framework that compares references, such as React or Angular. A
   * changed row is a new object, and every other row stays the same object.
   *
   * @example
   * ```ts
   * const list = client.list(PostRow);
   * const rows = await list.load('/posts').done;
   * ```
   */
  list<T>(view: AbstractClass<T>): DtoList<T> {
    return createList(this.conversion, view, (...load) => this.start(...load));
  }

  /**
   * Calls an ordinary route, and reads the response through a view. Use `[View]` for an array.
   * Without a view, the response stays plain JSON. An empty response gives `undefined`.
   *
   * @example
   * ```ts
   * const row = await client.get('/posts/7', PostRow);
   * await client.get('/posts/7', undefined, { method: 'DELETE' });
   * ```
   */
  async get<const V extends ViewOrList | undefined = undefined>(
    path: string,
    view?: V,
    options: FetchOptions<ValueOfView<V>> = {},
  ): Promise<ValueOfView<V>> {
    const { body } = await fetchWhole(this.transport, path, options);
    if (body.length === 0) return undefined as ValueOfView<V>;
    const document = this.transport.unwrap(body);
    if (!view || holdsNothing(document)) return jsonOf(document) as ValueOfView<V>;
    return this.conversion.read(view, document, options) as ValueOfView<V>;
  }

  /**
   * Sends the fields that a view names to an ordinary route, by POST unless you set `method`.
   * Fields with `compute` are left out. Without a view, the value is sent as plain JSON.
   *
   * A POST or a PATCH is retried only after 429 or 503, when the server has not done the work.
   *
   * @example
   * ```ts
   * const saved = await client.send('/posts', PostInput, { title: 'Tides' }, { response: PostRow });
   * ```
   */
  async send<
    const V extends ViewOrList | undefined,
    T extends Readonly<ValueOfView<V>>,
    const R extends ViewOrList | undefined = undefined,
  >(path: string, view: V, value: T, options: SendOptions<R> = {}): Promise<ValueOfView<R>> {
    const body = view ? this.conversion.writer.toBody(view, value) : value;
    return this.get(path, options.response, { method: 'POST', ...options, body });
  }

  /** @internal */
  private get conversion(): Conversion {
    const { converter } = this.options;
    checkArgument(converter, 'To use a view, the converter option', 'a DtoConverter', converter);
    return new Conversion(converter);
  }

  /** @internal */
  private start<T>(path: string, request: RequestOptions, setup: LoadSetup<T>): Load<T> {
    const { read } = setup.sink;
    return startLoad(
      (signal, onRetrying) =>
        this.loadChunks({
          path,
          request: { ...request, signal },
          read,
          wantsAll: true,
          onRetrying,
        }),
      setup,
    );
  }

  /** @internal */
  private loadChunks<Item>(request: ChunkRequest<Item>): AsyncGenerator<ReceivedItems<Item>> {
    const names = { ...DEFAULT_HEADER_NAMES, ...this.options.headerNames };
    return loadChunks(this.transport, names, request);
  }
}

/** Whether a response is `null`, or an envelope with nothing in it. */
function holdsNothing(document: Document): boolean {
  // Only a very short body can be null, so a long one is left for the converter to parse.
  if (!isParsed(document) && document.length > 'null'.length) return false;
  const json = jsonOf(document);
  return json === null || json === undefined;
}
