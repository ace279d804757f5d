import { Logger, type FactoryProvider, type Provider } from '@nestjs/common';
import { ApplicationConfig, ModuleRef, ModulesContainer } from '@nestjs/core';
import { DtoBuilder } from '../../builder/dto-builder.js';
import { DtoConverter } from '../../converter/dto-converter.js';
import { ViewReader } from '../../converter/read/view-reader.js';
import { ViewWriter } from '../../converter/write/view-writer.js';
import { kitOf, type DtoKit } from '../../create-dto-kit.js';
import { Notices } from '../../model/identity/notices.js';
import { valueObjectScalar } from '../../model/leaves/value-object.js';
import { ViewRegistry } from '../../model/views/registry.js';
import { PartialLoadSessions } from '../partial-load/partial-load-sessions.service.js';
import { checkRouteOptions } from '../partial-load/partial-load.options.js';
import { attachEnhancers, ENHANCERS } from '../routes/enhancers.js';
import { RouteCatalog } from '../routes/route-catalog.js';
import { MODULE_OPTIONS, type DtoKitModuleOptions } from './dto-kit.options.js';
import { StartUp } from './start-up.js';
import { discoverViews } from './view-discovery.js';

const KIT = Symbol('builder and converter');
const ATTACHED_ENHANCERS = Symbol('attached enhancers');

const logger = new Logger('DtoKit');

function createKit(
  modules: ModulesContainer,
  moduleRef: ModuleRef,
  { generateCode, onConflict }: DtoKitModuleOptions,
): DtoKit {
  const notices = new Notices(onConflict, (message) => logger.warn(message));
  const registry = new ViewRegistry(
    (report) => discoverViews(modules, moduleRef, report),
    notices,
    valueObjectScalar,
  );
  return kitOf(registry, generateCode);
}

function fromKit(provide: FactoryProvider['provide'], pick: (kit: DtoKit) => object): Provider {
  return { provide, inject: [KIT], useFactory: pick };
}

function createCatalog(
  modules: ModulesContainer,
  options: DtoKitModuleOptions,
  { converter }: DtoKit,
): RouteCatalog {
  return new RouteCatalog(modules, options, converter.parts);
}

function createStartUp(
  { converter }: DtoKit,
  catalog: RouteCatalog,
  modules: ModulesContainer,
  config: ApplicationConfig,
): StartUp {
  return new StartUp(converter.parts, catalog.entries, modules, config, logger);
}

function createSessions(
  { partialLoad = {} }: DtoKitModuleOptions,
  catalog: RouteCatalog,
): PartialLoadSessions {
  checkRouteOptions(partialLoad);
  return new PartialLoadSessions(partialLoad, catalog);
}

/** What an application has once, from `forRoot` or `forRootAsync`. */
export const ROOT_PROVIDERS: readonly Provider[] = [
  { provide: KIT, inject: [ModulesContainer, ModuleRef, MODULE_OPTIONS], useFactory: createKit },
  fromKit(DtoBuilder, (kit) => kit.builder),
  fromKit(DtoConverter, (kit) => kit.converter),
  fromKit(ViewRegistry, (kit) => kit.converter.parts.registry),
  fromKit(ViewReader, (kit) => kit.converter.parts.reader),
  fromKit(ViewWriter, (kit) => kit.converter.parts.writer),
  {
    provide: RouteCatalog,
    inject: [ModulesContainer, MODULE_OPTIONS, KIT],
    useFactory: createCatalog,
  },
  ...ENHANCERS,
  {
    provide: ATTACHED_ENHANCERS,
    inject: [RouteCatalog, ...ENHANCERS],
    useFactory: (catalog: RouteCatalog, ...enhancers: object[]) =>
      attachEnhancers(catalog.entries, enhancers),
  },
  {
    provide: StartUp,
    inject: [KIT, RouteCatalog, ModulesContainer, ApplicationConfig],
    useFactory: createStartUp,
  },
  {
    provide: PartialLoadSessions,
    inject: [MODULE_OPTIONS, RouteCatalog],
    useFactory: createSessions,
  },
];

/** The last four are for the interceptors and the pipe, which live in the controllers' modules. */
export const ROOT_EXPORTS = [
  DtoBuilder,
  DtoConverter,
  PartialLoadSessions,
  RouteCatalog,
  ViewRegistry,
  ViewReader,
  ViewWriter,
];
