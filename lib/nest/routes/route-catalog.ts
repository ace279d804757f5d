import type { ExecutionContext, Type } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import type { ConverterParts } from '../../converter/dto-converter.js';
import type { ViewOrList } from '../../model/views/view-or-list.js';
import { DtoKitError } from '../../support/errors.js';
import { restoreBodyParameters } from '../body/dto-body.decorator.js';
import type { DtoBodyOptions } from '../body/dto-body.options.js';
import { LazyLists } from '../lazy-json/lazy-lists.js';
import { isHttpHandler } from '../nest-metadata.js';
import { markOperations } from '../openapi/operation-mark.js';
import {
  headerNamesOf,
  overlay,
  type PartialLoadOptions,
} from '../partial-load/partial-load.options.js';
import { PartialRoute } from '../partial-load/partial-route.js';
import { restoreQueryParameters } from '../query/query-argument.js';
import type { QueryReader } from '../query/query-reader.js';
import type { DtoResponseOptions } from '../response/dto-response.options.js';
import { bindHandler, boundHandlerOf } from './bound-handler.js';
import { routeOfMethod, watchParents } from './inheritance.js';
import { markFinalFunctions, type Conversion, type RouteMetadata } from './route-metadata.js';
import type { UndeclaredOverride } from './undeclared-override.js';
import { viewsOf } from './view-choice.js';
import type { ContextSource } from './write-context.js';

export type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;

/** What the module's options say about every route. */
export interface RouteDefaults {
  readonly partialLoad?: PartialLoadOptions;
  readonly response?: DtoResponseOptions;
  readonly context?: ContextSource;
}

/** A `@DtoResponse()`, with the module's defaults among its options. */
export interface ResponseRoute extends Conversion<DtoResponseOptions> {
  /** Every view that it may use. */
  readonly views: readonly ViewOrList[];
  readonly lists: LazyLists;
  /** The name of the header for the count of `withTotal`. */
  readonly totalHeader: string;
}

/** A controller or a provider, as one module has it. */
interface RouteHost {
  readonly module: NestModule;
  readonly wrapper: { readonly instance: unknown; isDependencyTreeStatic(): boolean };
  readonly host: Type;
  readonly isController: boolean;
}

/** A method that carries one of this package's decorators. */
export interface RouteEntry extends RouteHost {
  readonly name: string;
  readonly method: string;
  readonly isHttp: boolean;
  readonly handler: object;
  readonly metadata: RouteMetadata;
  readonly bodies: readonly Conversion<DtoBodyOptions>[];
  readonly queries: readonly QueryReader[];
  readonly response?: ResponseRoute;
  readonly partial?: PartialRoute;
  /** Set if the method has its `response` or `partial` only from a method that it overrides. */
  readonly override?: UndeclaredOverride;
}

function* hostsOf(modules: ModulesContainer): Generator<RouteHost> {
  for (const module of modules.values()) {
    for (const wrapper of [...module.controllers.values(), ...module.providers.values()]) {
      const host = wrapper.metatype as Type | null;
      if (host?.prototype) {
        yield { module, wrapper, host, isController: module.controllers.has(wrapper.token) };
      }
    }
  }
}

/** The decorated methods of one application. It is made before Nest builds the routes. */
export class RouteCatalog {
  readonly entries: RouteEntry[] = [];
  /** Controllers that inherit a method share its handler. */
  readonly #byHandler = new Map<object | undefined, RouteEntry[]>();

  constructor(
    modules: ModulesContainer,
    private readonly defaults: RouteDefaults,
    private readonly parts: ConverterParts,
  ) {
    markFinalFunctions();
    const scanner = new MetadataScanner();
    for (const routeHost of hostsOf(modules)) {
      for (const method of scanner.getAllMethodNames(routeHost.host.prototype as object)) {
        this.#add(routeHost, method);
      }
    }
    for (const sharing of this.#byHandler.values()) {
      markOperations(sharing);
    }
  }

  /** The route that a request has reached. It throws rather than guess at a view. */
  find(context: ExecutionContext): RouteEntry {
    const type = context.getClass();
    const sharing = this.#byHandler.get(boundHandlerOf(context.getHandler())) ?? [];
    const exact = sharing.find(({ host }) => host === type);
    if (exact) {
      return exact;
    }
    // Nest 11 reports the instance's `constructor`, which a mixin may have replaced.
    const alike = sharing.filter(({ host }) => host.prototype.constructor === type);
    if (new Set(alike.map(({ host }) => host)).size === 1) {
      return alike[0];
    }
    throw new DtoKitError(
      'INVALID_ROUTE',
      `Cannot tell which view ${type.name}.${context.getHandler().name} has. Keep the method on the prototype of its class, and let no mixin copy \`constructor\`.`,
    );
  }

  #responseRoute({ view, options }: Conversion<DtoResponseOptions>): ResponseRoute {
    const { context, response, partialLoad = {} } = this.defaults;
    const resolved = overlay({ context }, response, options);
    const totalHeader = headerNamesOf(partialLoad).total;
    return { view, views: viewsOf(view), options: resolved, lists: new LazyLists(), totalHeader };
  }

  #add(routeHost: RouteHost, method: string): void {
    const { host, isController } = routeHost;
    const route = routeOfMethod(host, method);
    const isHttp = isController && isHttpHandler(host.prototype[method] as object);
    const bodies = isHttp
      ? restoreBodyParameters(host, method, route)
      : [...(route?.bodies?.values() ?? [])];
    const queries = isHttp
      ? restoreQueryParameters(host, method, route)
      : [...(route?.queries?.values() ?? [])];
    if (!route && bodies.length === 0 && queries.length === 0) {
      return;
    }
    const override = route?.isUndeclared ? watchParents(host, method, route) : undefined;
    const metadata: RouteMetadata = route && !override?.obstacle ? route : {};
    const name = `${host.name}.${method}`;
    const writesResult = metadata.partialLoad ?? metadata.response ?? override;
    const prototype = host.prototype as Record<string, object>;
    const handler = writesResult ? bindHandler(prototype, method) : prototype[method];
    const { context, partialLoad } = this.defaults;
    const response = metadata.response && this.#responseRoute(metadata.response);
    const partial =
      metadata.partialLoad &&
      new PartialRoute(
        name,
        host,
        handler,
        metadata,
        overlay({ context }, partialLoad),
        this.parts,
        override,
      );
    const entry = {
      ...routeHost,
      name,
      method,
      isHttp,
      handler,
      metadata,
      bodies,
      queries,
      response,
      partial,
      override,
    };
    this.entries.push(entry);
    this.#byHandler.set(handler, [...(this.#byHandler.get(handler) ?? []), entry]);
  }
}
