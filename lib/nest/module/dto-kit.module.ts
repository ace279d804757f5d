import { Inject, Module, Optional, type DynamicModule, type Provider } from '@nestjs/common';
import type { CheckedViews, ViewRegistration } from '../../model/views/registration.js';
import { useUntraced } from '../routes/enhancers.js';
import {
  MODULE_OPTIONS,
  optionsProviders,
  type DtoKitAsyncOptions,
  type DtoKitFeatureOptions,
  type DtoKitModuleOptions,
} from './dto-kit.options.js';
import { ROOT_EXPORTS, ROOT_PROVIDERS, ROUTES, type Routes } from './root.providers.js';
import { viewProviders } from './view.providers.js';

interface ViewsOption<Views extends readonly ViewRegistration[]> {
  /**
   * The views of the application. Each is `{ provide: View, useClass: DomainClass }`, `{ provide:
   * View, useFactory, inject }`, or a class with `@Field()` that is its own domain class. Default:
   * none.
   *
   * A domain class with constructor dependencies needs `@Injectable()`. They are resolved once, at
   * start-up. Any other constructor is called with no arguments, so use a factory if it needs some.
   * A factory is also called once at start-up, to learn its class.
   */
  readonly views?: CheckedViews<Views>;
}

function featureModule(
  registrations: readonly ViewRegistration[] = [],
  { imports, isGlobal = true }: DtoKitFeatureOptions,
): DynamicModule & Required<Pick<DynamicModule, 'providers' | 'exports'>> {
  const { providers, views } = viewProviders(registrations);
  return { module: DtoKitModule, global: isGlobal, imports, providers, exports: views };
}

/** @param optionProviders The providers that supply `MODULE_OPTIONS`. */
function rootModule(
  registrations: readonly ViewRegistration[] | undefined,
  options: DtoKitFeatureOptions,
  optionProviders: readonly Provider[],
): DynamicModule {
  const module = featureModule(registrations, options);
  module.providers.push(...optionProviders, ...ROOT_PROVIDERS);
  module.exports.push(...ROOT_EXPORTS);
  return module;
}

/**
 * Registers your views, and makes the route decorators work. Import `forRoot()` or `forRootAsync()`
 * once, in the root module.
 *
 * It provides `DtoBuilder`, `DtoConverter` and `PartialLoadSessions`. Each view is also a transient
 * provider, which gives a new object of its domain class.
 *
 * In a test, `overrideProvider` works on a domain class's dependency, and with `useClass` or
 * `useFactory` on a view.
 */
@Module({})
export class DtoKitModule {
  /** @internal */
  constructor(
    /** @internal */
    @Optional() @Inject(ROUTES) private readonly routes?: Routes,
  ) {}

  /**
   * Sets the package up with your views and with the defaults for all routes. Views and routes are
   * checked at start-up, so a mistake in one stops the application with an error that names it.
   *
   * @example
   * ```ts
   * @Module({
   *   imports: [
   *     DtoKitModule.forRoot({
   *       views: [
   *         { provide: PostRow, useClass: Post },
   *         { provide: AuthorName, useClass: Author },
   *       ],
   *       partialLoad: { paging: 500 },
   *     }),
   *   ],
   * })
   * export class AppModule {}
   * ```
   */
  static forRoot<const Views extends readonly ViewRegistration[]>(
    options: ViewsOption<Views> & DtoKitModuleOptions & DtoKitFeatureOptions = {},
  ): DynamicModule {
    return rootModule(options.views, options, [
      { provide: MODULE_OPTIONS, useFactory: () => options },
    ]);
  }

  /**
   * Like `forRoot()`, with options that come from a factory or a class. `views`, `imports` and
   * `isGlobal` are still given directly, because Nest must know every provider before it creates
   * any.
   *
   * @example
   * ```ts
   * DtoKitModule.forRootAsync({
   *   views: [{ provide: PostRow, useClass: Post }],
   *   useFactory: () => ({ partialLoad: { paging: Number(process.env.CHUNK_SIZE ?? 1000) } }),
   * });
   * ```
   */
  static forRootAsync<const Views extends readonly ViewRegistration[]>(
    options: ViewsOption<Views> & DtoKitAsyncOptions & DtoKitFeatureOptions,
  ): DynamicModule {
    return rootModule(options.views, options, optionsProviders(options));
  }

  /**
   * Registers the views of a feature module. The root module still needs `forRoot()`. Views from
   * different modules may refer to each other. They are all collected at start-up, so a lazily
   * loaded module cannot add any.
   *
   * @example
   * ```ts
   * @Module({ imports: [DtoKitModule.forFeature([{ provide: PostRow, useClass: Post }])] })
   * export class PostsModule {}
   * ```
   */
  static forFeature<const Views extends readonly ViewRegistration[]>(
    views: CheckedViews<Views>,
    options: DtoKitFeatureOptions = {},
  ): DynamicModule {
    return featureModule(views, options);
  }

  /**
   * Nest calls this hook after it has made every instance, and before it builds the routes. Only
   * the root module has `routes`.
   * @internal
   */
  configure(): void {
    if (this.routes) useUntraced(this.routes.catalog.entries, this.routes.enhancers);
  }
}
