import type { DtoBodyOptions } from '../body/dto-body.options.js';
import type { PartialLoadOptions } from '../partial-load/partial-load.options.js';
import type { QueryReader } from '../query/query-reader.js';
import type { DtoResponseOptions } from '../response/dto-response.options.js';
import type { RouteView } from './view-choice.js';

/** The view and the options of one `@DtoResponse()` or `@DtoBody()`. */
export interface Conversion<Options> {
  readonly view: RouteView;
  readonly options: Options;
}

/** What this package's decorators say about one method. */
export interface RouteMetadata {
  readonly partialLoad?: PartialLoadOptions;
  readonly response?: Conversion<DtoResponseOptions>;
  /** The `@DtoBody()` parameters, by their index. */
  readonly bodies?: ReadonlyMap<number, Conversion<DtoBodyOptions>>;
  /** The `@SortQuery()` and `@PageQuery()` parameters, by their index. */
  readonly queries?: ReadonlyMap<number, QueryReader>;
  /** The index of the `@LoadSignal()` parameter. */
  readonly signalAt?: number;
  /** The index of the `@ResumeAfter()` parameter. */
  readonly lastAt?: number;
}

/**
 * The key of a method's `RouteMetadata`. It is stored under the prototype and the method's name,
 * where a wrapper cannot drop it. It is also stored on the function, for mixins.
 */
const ROUTE = Symbol.for('nestjs-dtokit.route');

/** On a controller: the defaults of its `@PartialLoad()` methods. */
export const CONTROLLER_DEFAULTS = Symbol.for('nestjs-dtokit.controller');

export type MethodName = string | symbol;

/** The methods that have been decorated since an application last started. */
const newlyDecorated: { readonly prototype: object; readonly method: MethodName }[] = [];

/** What the decorators in one class say about a method. */
export function declaredRoute(prototype: object, method: MethodName): RouteMetadata | undefined {
  return Reflect.getOwnMetadata(ROUTE, prototype, method) as RouteMetadata | undefined;
}

/** The metadata of a function that a mixin has copied from another class. */
export function copiedRoute(handler: object): RouteMetadata | undefined {
  return Reflect.getMetadata(ROUTE, handler) as RouteMetadata | undefined;
}

function markFunction(prototype: object, method: MethodName): void {
  const handler: unknown = Object.getOwnPropertyDescriptor(prototype, method)?.value;
  if (typeof handler === 'function') {
    Reflect.defineMetadata(ROUTE, declaredRoute(prototype, method), handler);
  }
}

/** Adds to the one object that all the decorators of a method share. */
export function describeRoute(prototype: object, method: MethodName, more: RouteMetadata): void {
  const route = declaredRoute(prototype, method) ?? {};
  Object.assign(route, more);
  Reflect.defineMetadata(ROUTE, route, prototype, method);
  markFunction(prototype, method);
  newlyDecorated.push({ prototype, method });
}

/**
 * Stores the metadata on each decorated method's final function, which is all that a mixin copies.
 * A decorator cannot do this, because the next decorator may replace the function.
 */
export function markFinalFunctions(): void {
  for (const { prototype, method } of newlyDecorated.splice(0)) {
    markFunction(prototype, method);
  }
}
