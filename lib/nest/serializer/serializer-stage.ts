import * as common from '@nestjs/common';
import { instanceToPlain, type ClassTransformOptions } from 'class-transformer';
import { concatMap, lastValueFrom, of, type Observable } from 'rxjs';
import { DtoKitError } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import { metadataOf } from '../nest-metadata.js';
import { changedError } from '../probes/probe.js';

// Nest's serializers need the handler's own objects, and must see each of them once. But a chunk is
// turned into bytes before any interceptor gets it, so that it can be sent again or relayed. So on
// a route with no view, the route runs each serializer itself while it writes the items, and the
// serializer then lets the chunk pass. Nest has no way to list a request's interceptors or to skip
// one, so the serializers' `intercept` is wrapped to register them with the request.

type Context = common.ExecutionContext;
type Intercept = common.NestInterceptor['intercept'];

export interface SerializerOptions extends ClassTransformOptions {
  readonly type?: unknown;
  readonly schema?: unknown;
}

export interface Serializer extends common.NestInterceptor {
  readonly defaultOptions?: SerializerOptions;
  getContextOptions(context: Context): SerializerOptions | undefined;
}

/** `StandardSchemaSerializerInterceptor` is new in Nest 12. */
const SERIALIZERS = ['ClassSerializerInterceptor', 'StandardSchemaSerializerInterceptor'];

function serializerClasses(): common.Type<Serializer>[] {
  return SERIALIZERS.flatMap(
    (name) => ((common as UnknownRecord)[name] as common.Type<Serializer>) ?? [],
  );
}

/** Whether an object is an instance of one of Nest's serializers itself, and not of a subclass. */
export function isStockSerializer(instance: unknown): instance is Serializer {
  const prototype: unknown = isObject(instance) && Object.getPrototypeOf(instance);
  return serializerClasses().some((type) => type.prototype === prototype);
}

/**
 * Marks a handler whose serializers register themselves, and the wrapped `intercept` that does so.
 */
const TRACKS_SERIALIZERS = Symbol.for('nestjs-dtokit.serializers');

/** For each request, from the outermost serializer to the innermost. */
const stages = new WeakMap<object, Map<Serializer, SerializerStage>>();

/** One serializer in the chain of one request. */
export class SerializerStage {
  /** Whether the route runs it on the items. Otherwise it is an interceptor like any other. */
  isClaimed = false;

  constructor(
    private readonly serializer: Serializer,
    private readonly intercept: Intercept,
    private readonly context: Context,
  ) {}

  get usesClassTransformer(): boolean {
    return this.serializer instanceof common.ClassSerializerInterceptor;
  }

  /** Whether it will do nothing to the chunk. A subclass's own `intercept` might. */
  get isIdle(): boolean {
    return this.isClaimed && Boolean(metadataOf(TRACKS_SERIALIZERS, this.serializer.intercept));
  }

  /** What the serializer makes of a handler's result. */
  async run(result: unknown): Promise<unknown> {
    const next = { handle: () => of(result) };
    return lastValueFrom(await this.intercept.call(this.serializer, this.context, next));
  }

  /**
   * What the serializer does when the chunk reaches it as an interceptor. Interceptors inside it
   * may have wrapped the chunk.
   */
  async finish(result: unknown): Promise<unknown> {
    if (!this.isClaimed) {
      return this.run(result);
    }
    if (typeof result !== 'object' || !result || result instanceof common.StreamableFile) {
      return result;
    }
    const { serializer, context } = this;
    const options = { ...serializer.defaultOptions, ...serializer.getContextOptions(context) };
    if (Array.isArray(result)) {
      const { groups, version, excludePrefixes } = options;
      const forAdditions = { groups, version, excludePrefixes };
      return this.usesClassTransformer ? instanceToPlain(result, forAdditions) : result;
    }
    if (this.#namesShape(options)) {
      throw new DtoKitError(
        'INVALID_ROUTE',
        `An interceptor wraps the chunks of a @PartialLoad() route before ${serializer.constructor.name} sees them, but the serializer's options have been applied to the items. Give the route a view, or put the serializer inside that interceptor.`,
      );
    }
    return this.run(result);
  }

  /**
   * Whether the options describe one shape of data. They then fit either the items or an envelope,
   * but not both.
   */
  #namesShape({ type, schema, strategy, excludeExtraneousValues }: SerializerOptions): boolean {
    if (this.usesClassTransformer) {
      return Boolean(type || strategy === 'excludeAll' || excludeExtraneousValues);
    }
    return Boolean(schema);
  }
}

function requestOf(context: Context): object {
  return context.switchToHttp().getRequest();
}

function registering(intercept: Intercept): Intercept {
  return function (this: Serializer, context, next): ReturnType<Intercept> {
    if (context.getType?.() !== 'http' || !metadataOf(TRACKS_SERIALIZERS, context.getHandler())) {
      return intercept.call(this, context, next);
    }
    const request = requestOf(context);
    const stage = new SerializerStage(this, intercept, context);
    const registered = stages.get(request) ?? new Map<Serializer, SerializerStage>();
    stages.set(request, registered.set(this, stage));
    const results: Observable<unknown> = next.handle();
    return results.pipe(concatMap((result) => stage.finish(result)));
  };
}

/**
 * Makes Nest's serializers register with each request of this handler. Other handlers are not
 * affected.
 */
export function trackSerializers(handler: object): void {
  Reflect.defineMetadata(TRACKS_SERIALIZERS, true, handler);
  for (const { prototype } of serializerClasses()) {
    if (typeof prototype.intercept !== 'function') {
      throw changedError('Nest', ["a serializer's intercept()"]);
    }
    if (!metadataOf(TRACKS_SERIALIZERS, prototype.intercept)) {
      prototype.intercept = registering(prototype.intercept);
      Reflect.defineMetadata(TRACKS_SERIALIZERS, true, prototype.intercept);
    }
  }
}

function stagesOf(context: Context): SerializerStage[] {
  return [...(stages.get(requestOf(context))?.values() ?? [])];
}

/** Takes over the serializers of a request, in the order in which they get a result. */
export function claimSerializers(context: Context): SerializerStage[] {
  const claimed = stagesOf(context).reverse();
  for (const stage of claimed) {
    stage.isClaimed = true;
  }
  return claimed;
}

/** Undoes `claimSerializers`, for a result that is not a chunk. */
export function releaseSerializers(context: Context): void {
  for (const stage of stagesOf(context)) {
    stage.isClaimed = false;
  }
}

/** How many of a request's interceptors are serializers that have done their work on the items. */
export function countIdleSerializers(context: Context): number {
  return stagesOf(context).filter((stage) => stage.isIdle).length;
}
