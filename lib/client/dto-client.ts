import type { DtoConverter } from '../converter/dto-converter.js';
import type { ValueOfView, ViewOrList } from '../model/views/view-or-list.js';
import { checkChoice, type ReadOptions } from '../converter/options.js';
import { isParsed, jsonOf, type Document } from '../converter/read/parse.js';
import type { AbstractClass } from '../model/views/metadata.js';
import { DEFAULT_HEADER_NAMES, type HeaderNames } from '../protocol/headers.js';
import { checkArgument } from '../support/errors.js';
import { loadChunks, type Batch, type ChunkRequest } from './chunks/load-chunks.js';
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

export interface DtoClientOptions extends TransportOptions {
  /** From `createConverter` or `createDtoKit`, or injected. Only calls that name a view need it. */
  readonly converter?: DtoConverter;
  /** The names that the server was given, if it does not use the defaults. */
  readonly headerNames?: Partial<HeaderNames>;
}

export interface FetchOptions<Target = never> extends RequestOptions, ReadOptions<Target> {}

export interface LoadOptions<T> extends FetchOptions<T[]> {
  /**
   * `'append'`, the default, adds rows. `'rewrite'` is for a reload: old rows stay until it ends.
   * `'replace'` is for a new filter or sort: old rows go with the first chunk. `'update'` only
   * changes the rows that are there.
   */
  readonly mode?: LoadMode;
  /** How `'rewrite'` picks the objects to reuse. Default: by key; by position if there is none. */
  readonly reuse?: 'key' | 'position';
  /** Called with the objects of each page, once they are in the target. A promise is awaited. */
  readonly onChunk?: (items: T[]) => unknown;
}

export interface SendOptions<V> extends Omit<FetchOptions<ValueOfView<V>>, 'body'> {
  /** The view of the response. Default: it stays plain JSON. */
  readonly response?: V;
}

/** Talks to `@PartialLoad()` routes and to ordinary ones, over `fetch`. */
export class DtoClient {
  /** @internal */
  private readonly transport: Transport;

  constructor(private readonly options: DtoClientOptions = {}) {
    this.transport = new Transport(options);
  }

  /** The items of a load, a page at a time. Leaving the loop early cancels it on the server. */
  async *chunks<T = unknown>(
    path: string,
    view?: AbstractClass<T>,
    options: FetchOptions = {},
  ): AsyncGenerator<T[], void, undefined> {
    const { read, resolve } = view ? passingObjects(this.conversion, view, options) : PASSING_JSON;
    for await (const batch of this.loadChunks({ path, request: options, read, wantsAll: false })) {
      if (batch.items.length > 0) yield resolve(batch) as T[];
    }
  }

  /** Starts a load into an array, whose rows it fills in place. */
  load<T = unknown>(path: string, view?: AbstractClass<T>, options: LoadOptions<T> = {}): Load<T> {
    const { target = [], mode = 'append', signal, onChunk } = options;
    checkArgument(Array.isArray(target), 'target', 'an array', target);
    if (!view) checkChoice('With no view, mode', mode, ['append', 'rewrite', 'replace']);
    const sink: Sink = view
      ? viewSink(this.conversion, view, { ...options, target, mode })
      : plainSink(target, mode);
    const { running } = listTarget(target);
    return this.start(path, options, { sink, mode: listModeOf(mode), running, signal, onChunk });
  }

  /** A list for a UI that looks for new references, such as React: its rows are never changed. */
  list<T>(view: AbstractClass<T>): DtoList<T> {
    return createList(this.conversion, view, (...load) => this.start(...load));
  }

  /** Fetches an ordinary route. An empty response gives `undefined`. */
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

  /** Sends a value to an ordinary route, by POST unless told otherwise. With no view it goes as it is. */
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
  private loadChunks<Item>(request: ChunkRequest<Item>): AsyncGenerator<Batch<Item>> {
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
