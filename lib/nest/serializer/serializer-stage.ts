import * as common from '@nestjs/common';
import { instanceToPlain, type ClassTransformOptions } from 'class-transformer';
import { concatMap, lastValueFrom, of, type Observable } from 'rxjs';
import { DtoKitError } from '../../support/errors.js';
import { isObject, type Bag } from '../../support/json.js';
import { metadataOf } from '../nest-metadata.js';
import { changedError } from '../probes/probe.js';

// Nest's serializers need the handler's own objects, and must see each of them once. But a chunk is
// bytes before any interceptor gets it, so that it can be replayed and relayed. So on a route with
// no view, a serializer is run as the items are written, and then leaves the chunk alone. Nest can
// neither list a request's interceptors nor skip one, so their `intercept` is wrapped for this.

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

/** The second is new in Nest 12. */
const SERIALIZERS = ['ClassSerializerInterceptor', 'StandardSchemaSerializerInterceptor'];

function serializerClasses(): common.Type<Serializer>[] {
  return SERIALIZERS.flatMap((name) => ((common as Bag)[name] as common.Type<Serializer>) ?? []);
}

/** Whether an object is an instance of one of Nest's serializers itself, and not of a subclass. */
export function isStockSerializer(instance: unknown): instance is Serializer {
  const prototype: unknown = isObject(instance) && Object.getPrototypeOf(instance);
  return serializerClasses().some((type) => type.prototype === prototype);
}

/** On a handler whose serializers enlist, and on the `intercept` that makes them do so. */
const ENLISTS = Symbol.for('nestjs-dtokit.serializers');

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
    return this.isClaimed && Boolean(metadataOf(ENLISTS, this.serializer.intercept));
  }

  /** What the serializer makes of a handler's result. */
  async run(result: unknown): Promise<unknown> {
    const next = { handle: () => of(result) };
    return lastValueFrom(await this.intercept.call(this.serializer, this.context, next));
  }

  /** The serializer's turn in the chain. Interceptors inside it may have added to the chunk. */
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

  /** Such options fit either the items or an envelope, never both. */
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

function enlisting(intercept: Intercept): Intercept {
  return function (this: Serializer, context, next): ReturnType<Intercept> {
    if (context.getType?.() !== 'http' || !metadataOf(ENLISTS, context.getHandler())) {
      return intercept.call(this, context, next);
    }
    const request = requestOf(context);
    const stage = new SerializerStage(this, intercept, context);
    const enlisted = stages.get(request) ?? new Map<Serializer, SerializerStage>();
    stages.set(request, enlisted.set(this, stage));
    const results: Observable<unknown> = next.handle();
    return results.pipe(concatMap((result) => stage.finish(result)));
  };
}

/** Has Nest's serializers report to a handler's route. On other handlers they work as ever. */
export function enlistSerializers(handler: object): void {
  Reflect.defineMetadata(ENLISTS, true, handler);
  for (const { prototype } of serializerClasses()) {
    if (typeof prototype.intercept !== 'function') {
      throw changedError('Nest', ["a serializer's intercept()"]);
    }
    if (!metadataOf(ENLISTS, prototype.intercept)) {
      prototype.intercept = enlisting(prototype.intercept);
      Reflect.defineMetadata(ENLISTS, true, prototype.intercept);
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
