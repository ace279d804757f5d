import { Logger, type FactoryProvider, type Provider } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { DtoBuilder } from '../../builder/dto-builder.js';
import { DtoConverter } from '../../converter/dto-converter.js';
import { ViewReader } from '../../converter/read/view-reader.js';
import { ViewWriter } from '../../converter/write/view-writer.js';
import { kitOf, type DtoKit } from '../../create-dto-kit.js';
import { Notices } from '../../model/identity/notices.js';
import { valueObjectScalar } from '../../model/leaves/value-object.js';
import { ViewRegistry } from '../../model/views/registry.js';
import { DtoBodyPipe } from '../body/dto-body.pipe.js';
import { probeRules } from '../body/rule-probe.js';
import { PartialLoadSessions } from '../partial-load/partial-load-sessions.service.js';
import { PartialLoadInterceptor } from '../partial-load/partial-load.interceptor.js';
import { checkRouteOptions } from '../partial-load/partial-load.options.js';
import { probeNest } from '../probes/nest-probes.js';
import { DtoResponseInterceptor } from '../response/dto-response.interceptor.js';
import { attachEnhancers } from '../routes/enhancers.js';
import { RouteCatalog } from '../routes/route-catalog.js';
import { MODULE_OPTIONS, type DtoKitModuleOptions } from './dto-kit.options.js';
import { StartUp } from './start-up.js';
import { discoverViews } from './view-discovery.js';

const KIT = Symbol('builder and converter');
export const ROUTES = Symbol('routes and sessions');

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

/**
 * The parts that serve routes, as one provider. A tracer such as `@nestjs/observe` wraps every
 * provider, and makes a span for each call of its methods. It does not wrap a provider's members,
 * so these parts call each other without spans.
 */
export interface Routes {
  readonly catalog: RouteCatalog;
  readonly sessions: PartialLoadSessions;
  /** The interceptors and the pipe that do the decorators' work. */
  readonly enhancers: readonly object[];
}

function createRoutes(
  modules: ModulesContainer,
  options: DtoKitModuleOptions,
  { converter: { parts } }: DtoKit,
  httpAdapterHost: HttpAdapterHost,
  config: ApplicationConfig,
): Routes {
  probeNest();
  const { partialLoad = {} } = options;
  checkRouteOptions(partialLoad);
  const catalog = new RouteCatalog(modules, options, parts);
  const sessions = new PartialLoadSessions(partialLoad, catalog);
  const { registry, reader, writer } = parts;
  const enhancers = [
    new PartialLoadInterceptor(httpAdapterHost, config, catalog, sessions),
    new DtoResponseInterceptor(httpAdapterHost, config, catalog, registry, writer),
    new DtoBodyPipe(reader),
  ];
  attachEnhancers(catalog.entries, enhancers);
  return { catalog, sessions, enhancers };
}

function fromRoutes(
  provide: FactoryProvider['provide'],
  pick: (routes: Routes) => object,
): Provider {
  return { provide, inject: [ROUTES], useFactory: pick };
}

function createStartUp(
  { converter }: DtoKit,
  catalog: RouteCatalog,
  modules: ModulesContainer,
  config: ApplicationConfig,
  httpAdapterHost: HttpAdapterHost,
): StartUp {
  return new StartUp(converter.parts, catalog.entries, modules, config, httpAdapterHost, logger);
}

/** The providers of `forRoot()` and `forRootAsync()`, which an application has only once. */
export const ROOT_PROVIDERS: readonly Provider[] = [
  { provide: KIT, inject: [ModulesContainer, ModuleRef, MODULE_OPTIONS], useFactory: createKit },
  fromKit(DtoBuilder, (kit) => kit.builder),
  fromKit(DtoConverter, (kit) => kit.converter),
  fromKit(ViewRegistry, (kit) => kit.converter.parts.registry),
  fromKit(ViewReader, (kit) => kit.converter.parts.reader),
  fromKit(ViewWriter, (kit) => kit.converter.parts.writer),
  {
    provide: ROUTES,
    inject: [ModulesContainer, MODULE_OPTIONS, KIT, HttpAdapterHost, ApplicationConfig],
    useFactory: createRoutes,
  },
  // generateClient() reads class-validator's rules too, and is often called before onModuleInit.
  { provide: Symbol('class-validator probe'), useFactory: probeRules },
  fromRoutes(RouteCatalog, (routes) => routes.catalog),
  {
    provide: StartUp,
    inject: [KIT, RouteCatalog, ModulesContainer, ApplicationConfig, HttpAdapterHost],
    useFactory: createStartUp,
  },
  fromRoutes(PartialLoadSessions, (routes) => routes.sessions),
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
