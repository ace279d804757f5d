import type { CallHandler, ExecutionContext } from '@nestjs/common';
import type { ClassTransformOptions } from 'class-transformer';
import { isObservable } from 'rxjs';
import type { ConverterParts } from '../../converter/dto-converter.js';
import { PartialLoader } from '../../loader/partial-loader.js';
import { checkCount, checkTime } from '../../loader/settings.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import { Backlog } from '../../sessions/chunks/backlog.js';
import type { ByteBudget } from '../../sessions/chunks/byte-budget.js';
import { NotALoad, type Load, type LoadRoute } from '../../sessions/local/load.js';
import { SourceWithTotal } from '../../sessions/with-total.js';
import type { Source } from '../../support/cursor.js';
import { DtoKitError } from '../../support/errors.js';
import { readWithPosition, withPosition } from '../../support/position.js';
import { replacerOf } from '../lazy-json/json-step.js';
import { LazyLists } from '../lazy-json/lazy-lists.js';
import { HOST, metadataOf, SERIALIZE_OPTIONS, VERSION } from '../nest-metadata.js';
import { HandlerCall } from '../routes/handler-call.js';
import { CONTROLLER_DEFAULTS, type RouteMetadata } from '../routes/route-metadata.js';
import { isRowOf, type UndeclaredOverride } from '../routes/undeclared-override.js';
import { viewsOf } from '../routes/view-choice.js';
import { resolveContext } from '../routes/write-context.js';
import { hasRules } from '../serializer/class-rules.js';
import type { SerializerStage } from '../serializer/serializer-stage.js';
import { viewFormat, viewlessFormat, type ItemFormat } from './item-format.js';
import { observableSource } from './observable-source.js';
import { overlay, ROUTE_DEFAULTS, type PartialLoadOptions } from './partial-load.options.js';
import { RepeatCheck } from './repeat-check.js';

/** The request that runs a load's handler. */
export interface HandlerRequest {
  readonly context: ExecutionContext;
  readonly next: CallHandler;
  /** The route's view, or the one that was chosen for this request. */
  readonly view: AbstractClass | undefined;
  readonly serializers: readonly SerializerStage[];
  readonly budget: ByteBudget;
}

/** One `@PartialLoad()` handler of one controller, with its options resolved. */
export class PartialRoute {
  readonly options: PartialLoadOptions & {
    readonly idleTimeout: number;
    readonly maxBuffered: number;
    readonly maxChunkBytes: number;
  };
  readonly resumable: boolean;
  readonly lists = new LazyLists();
  /** The options of the module, the controller and the method. A later one wins. */
  readonly #levels: readonly (PartialLoadOptions | undefined)[];
  readonly #identity: readonly unknown[];
  readonly #transform: ClassTransformOptions | undefined;

  constructor(
    readonly name: string,
    controller: object,
    handler: object,
    private readonly metadata: RouteMetadata,
    moduleOptions: PartialLoadOptions,
    private readonly parts: ConverterParts,
    readonly override: UndeclaredOverride | undefined,
  ) {
    const inherited = <T>(key: string): T | undefined =>
      metadataOf(key, handler) ?? metadataOf(key, controller);
    this.#levels = [
      moduleOptions,
      metadataOf(CONTROLLER_DEFAULTS, controller),
      metadata.partialLoad,
    ];
    this.options = overlay(ROUTE_DEFAULTS, ...this.#levels);
    this.resumable = metadata.lastAt !== undefined;
    this.#identity = [name, inherited(VERSION), inherited(HOST)].map((part) => String(part ?? ''));
    this.#transform = inherited(SERIALIZE_OPTIONS);
  }

  /** @param pattern The path as it was registered. Class names alone are not unique. */
  describe(pattern: string, stream: boolean): LoadRoute {
    const { idleTimeout } = this.options;
    return {
      id: JSON.stringify([pattern, ...this.#identity]),
      name: this.name,
      idleTimeout,
      stream,
    };
  }

  /** Runs the handler, and makes a load of its result. */
  async open(request: HandlerRequest, signal: AbortSignal, checkpoint: unknown): Promise<Load> {
    const { context, next, serializers, budget } = request;
    const { nullEnding, maxChunkBytes } = this.options;
    const timeout = this.#perLoad('timeout', context) ?? ROUTE_DEFAULTS.timeout;
    const paging = this.#perLoad('paging', context);
    const maxPaging = this.#perLoad('maxPaging', context);
    const format = await this.#formatFor(request);
    const supplied = new Map([
      [this.metadata.signalAt, signal],
      [this.metadata.lastAt, readWithPosition(checkpoint, (json) => format.read(json))],
    ]);
    const call = new HandlerCall(context, next, { supplied, override: this.override });
    const { value } = await call.returned();
    if (!this.#isLoad(value, call, request)) throw new NotALoad(value);
    const counted = value instanceof SourceWithTotal ? value : undefined;
    const loader = this.#loaderOf(counted ? await counted.source : value, budget, format);
    const ownPaging = loader.settings.paging ?? paging;
    const defaults = { timeout, paging: paging ?? ROUTE_DEFAULTS.paging, nullEnding };
    loader.settings = overlay(defaults, loader.settings);
    const checkpointOf = (item: unknown): unknown => withPosition(format.write(item), item);
    const repeats =
      checkpoint === undefined ? undefined : new RepeatCheck(this.name, checkpoint, checkpointOf);
    return {
      loader,
      maxPaging: maxPaging ?? ownPaging ?? Infinity,
      maxChunkBytes,
      total: counted?.total,
      newWriter() {
        const writer = format.newWriter(serializers);
        return repeats ? repeats.guard(writer) : writer;
      },
      checkpoint: checkpointOf,
    };
  }

  /** Throws if one of the route's views cannot be written with its options. */
  check(): void {
    const { view, keysProcessing, withMagic } = this.options;
    for (const one of view ? viewsOf(view) : []) {
      viewFormat(this.parts, one, { keysProcessing, withMagic }).newWriter([]);
    }
  }

  #isLoad(result: unknown, call: HandlerCall, { view }: HandlerRequest): boolean {
    // An override's empty list counts as a load. Its body is the same either way, and `client.load`
    // needs the headers.
    if (!this.override || (Array.isArray(result) && result.length === 0)) return true;
    const node = view && this.parts.registry.node(view);
    return this.override.inherits(call, result, (value) =>
      node ? isRowOf(node, value) : hasRules(value.constructor),
    );
  }

  /**
   * How this load's items are written. It is called before the handler, so that if `context`
   * throws, no source is left open.
   */
  async #formatFor({ view, context }: HandlerRequest): Promise<ItemFormat> {
    if (!view) {
      const replacer = replacerOf(context.switchToHttp().getResponse());
      return viewlessFormat(this.name, { transform: this.#transform, replacer });
    }
    const { keysProcessing, withMagic, context: source } = this.options;
    const value = await resolveContext(source, this.parts.registry.node(view), context);
    return viewFormat(this.parts, view, { keysProcessing, withMagic, context: value });
  }

  /** The option's value for this load, or `undefined` if the application has not set it. */
  #perLoad(
    name: 'timeout' | 'paging' | 'maxPaging',
    context: ExecutionContext,
  ): number | undefined {
    const check = name === 'timeout' ? checkTime : checkCount;
    for (const level of this.#levels.toReversed()) {
      const option = level?.[name];
      const value = typeof option === 'function' ? option(context) : option;
      if (value !== undefined) return check(name, value);
    }
    return undefined;
  }

  #loaderOf(result: unknown, budget: ByteBudget, format: ItemFormat): PartialLoader<unknown> {
    if (isObservable(result)) {
      const { maxBuffered, maxChunkBytes } = this.options;
      const backlog = new Backlog(budget, maxChunkBytes, () => format.newWriter([]));
      return new PartialLoader().setDataProvider(observableSource(result, maxBuffered, backlog));
    }
    if (!(result instanceof PartialLoader)) {
      return new PartialLoader().setDataProvider(result as Source<unknown>);
    }
    if (result.state === 'New') return result;
    const message = `${this.name} returned a loader in the state ${result.state}. Make a new one for each call.`;
    throw new DtoKitError('INVALID_STATE', message);
  }
}
