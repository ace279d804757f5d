import type { ModuleMetadata, Provider, Type } from '@nestjs/common';
import type { OnConflict } from '../../model/identity/notices.js';
import { checkArgument } from '../../support/errors.js';
import type { PartialLoadModuleOptions } from '../partial-load/partial-load.options.js';
import type { DtoResponseOptions } from '../response/dto-response.options.js';
import type { ContextSource } from '../routes/write-context.js';

/** The options of `DtoKitModule.forRoot()` that `forRootAsync()` takes from a factory. */
export interface DtoKitModuleOptions {
  /**
   * The defaults of every `@PartialLoad()` route, and the limits of this instance. Default: each
   * option's own default.
   */
  readonly partialLoad?: PartialLoadModuleOptions;
  /**
   * The defaults of every `@DtoResponse()` route. They do not apply to `@PartialLoad()`. Default:
   * each option's own default.
   */
  readonly response?: DtoResponseOptions;
  /**
   * Returns the second argument of each field's `compute`, such as the current user. It gets the
   * request's `ExecutionContext`, and may be async. It is called only for a view that has a
   * `compute`. `response.context`, `partialLoad.context` and a route's own `context` take
   * precedence. Default: none, so `compute` gets `undefined`.
   */
  readonly context?: ContextSource;
  /**
   * Compiles each view to a JavaScript function, for speed. With `false`, or on a platform that
   * forbids `new Function`, the views are interpreted, with the same results. Default: true.
   */
  readonly generateCode?: boolean;
  /**
   * What to do when two copies of one entity have different values in a field. `'warn'` logs once
   * for each class and field, and `'error'` fails the call. Default: `'warn'`.
   */
  readonly onConflict?: OnConflict;
}

/** The options of `DtoKitModule.forFeature()`, which `forRoot()` and `forRootAsync()` take too. */
export interface DtoKitFeatureOptions {
  /**
   * The modules that export the dependencies of your domain classes, view factories and
   * `forRootAsync()` factory. Default: none.
   */
  readonly imports?: ModuleMetadata['imports'];
  /** Makes the module's providers available in every module, without an import. Default: true. */
  readonly isGlobal?: boolean;
}

/** A class that supplies the options of `forRootAsync({ useClass })` or `{ useExisting }`. */
export interface DtoKitOptionsFactory {
  /** Returns the module's options. It is called once, at start-up. */
  createDtoKitOptions(): DtoKitModuleOptions | Promise<DtoKitModuleOptions>;
}

/**
 * Where `forRootAsync()` gets its options. Give one of `useFactory`, `useClass` and `useExisting`.
 */
export interface DtoKitAsyncOptions {
  /** A function that returns the options. It may be async. */
  readonly useFactory?: (...args: never[]) => DtoKitModuleOptions | Promise<DtoKitModuleOptions>;
  /** The providers that are passed to `useFactory`. Default: none. */
  readonly inject?: readonly unknown[];
  /** A class that the module creates and asks for the options. */
  readonly useClass?: Type<DtoKitOptionsFactory>;
  /** A provider from one of the `imports` that the module asks for the options. */
  readonly useExisting?: Type<DtoKitOptionsFactory>;
}

export const MODULE_OPTIONS = Symbol.for('nestjs-dtokit.options');

export function optionsProviders({
  useFactory,
  inject = [],
  useClass,
  useExisting,
}: DtoKitAsyncOptions): Provider[] {
  if (useFactory) return [{ provide: MODULE_OPTIONS, inject, useFactory } as Provider];
  const source = useClass ?? useExisting;
  checkArgument(
    source,
    'The source of forRootAsync()',
    'useFactory, useClass or useExisting',
    source,
  );
  const provider: Provider = {
    provide: MODULE_OPTIONS,
    inject: [source],
    useFactory: (factory: DtoKitOptionsFactory) => factory.createDtoKitOptions(),
  };
  return useClass ? [useClass, provider] : [provider];
}
