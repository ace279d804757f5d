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

function featureModule(
  registrations: readonly ViewRegistration[] = [],
  { imports, isGlobal = true }: DtoKitFeatureOptions,
): DynamicModule & Required<Pick<DynamicModule, 'providers' | 'exports'>> {
  const { providers, views } = viewProviders(registrations);
  return { module: DtoKitModule, global: isGlobal, imports, providers, exports: views };
}

/** @param optionProviders What provides `MODULE_OPTIONS`. */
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

/** Provides `DtoBuilder`, `DtoConverter`, `PartialLoadSessions`, and each view as a transient provider. */
@Module({})
export class DtoKitModule {
  /** @internal */
  constructor(
    /** @internal */
    @Optional() @Inject(ROUTES) private readonly routes?: Routes,
  ) {}

  static forRoot<const Views extends readonly ViewRegistration[]>(
    options: { readonly views?: CheckedViews<Views> } & DtoKitModuleOptions &
      DtoKitFeatureOptions = {},
  ): DynamicModule {
    return rootModule(options.views, options, [
      { provide: MODULE_OPTIONS, useFactory: () => options },
    ]);
  }

  /** The views stay static, because Nest needs every provider before it resolves any. */
  static forRootAsync<const Views extends readonly ViewRegistration[]>(
    options: { readonly views?: CheckedViews<Views> } & DtoKitAsyncOptions & DtoKitFeatureOptions,
  ): DynamicModule {
    return rootModule(options.views, options, optionsProviders(options));
  }

  /** Adds views from a feature module. All views share one model, and may refer to each other. */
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
