import type { INestApplicationContext } from '@nestjs/common';
import { basesOf, isPage } from '../../model/views/metadata.js';
import { ViewRegistry } from '../../model/views/registry.js';
import { DESCRIPTION_FORMAT } from '../../protocol/api-description.js';
import { DEFAULT_HEADER_NAMES, type HeaderNames } from '../../protocol/headers.js';
import { PartialLoadSessions } from '../partial-load/partial-load-sessions.service.js';
import { RouteCatalog } from '../routes/route-catalog.js';
import { clientRoutes } from './client-routes.js';
import { moduleSource } from './module-source.js';
import { warnOfFlatQueryParser } from './query-parser-warning.js';
import { RouteAddresses } from './route-address.js';
import { RouteDescriber } from './route-describer.js';
import { compareText } from './source-text.js';
import { viewIn } from './view-catalog.js';

function changedHeaderNames(names: HeaderNames): Record<string, string> {
  const isChanged = ([role, name]: [string, string]): boolean =>
    name !== DEFAULT_HEADER_NAMES[role as keyof HeaderNames];
  return Object.fromEntries(Object.entries(names).filter(isChanged));
}

/**
 * Returns the source of a TypeScript module for a front end. The module has a type for each view,
 * and `createClient`, with a method for each HTTP route of every controller that uses one of this
 * package's decorators. `@Sse()` routes get no method.
 *
 * Call it after `setGlobalPrefix()` and `enableVersioning()`. The application need not listen, and
 * the same application always gives the same text.
 *
 * @example
 * ```ts
 * import { writeFileSync } from 'node:fs';
 *
 * writeFileSync('../front-end/src/api.ts', generateClient(app));
 * ```
 */
export function generateClient(app: INestApplicationContext): string {
  const registry = app.get(ViewRegistry);
  const describer = new RouteDescriber(registry, new RouteAddresses(app));
  const { decorated, plain } = clientRoutes(app.get(RouteCatalog).entries);
  const routes = describer.describeAll(decorated, plain);
  warnOfFlatQueryParser(app, [...decorated, ...plain]);
  const { catalog } = describer;
  // Views that no route uses get a type too. Inline views do not: the registry knows one only after
  // its first use, so the output would depend on earlier requests.
  const named = [...registry.nodes().values()].filter(
    (node) => !node.choice && !basesOf(node.view) && !isPage(node.view),
  );
  for (const node of named.toSorted((a, b) => compareText(a.name, b.name))) {
    if (!catalog.has(node)) catalog.nameOf([node], 'full');
  }

  const descriptions = routes.map(({ description }) => description);
  const roots = descriptions
    .flatMap(({ response, bodies = [] }) => [response ?? [], bodies.map(({ type }) => type)].flat())
    .flatMap((type) => viewIn(type) ?? []);
  const api = {
    format: DESCRIPTION_FORMAT,
    headerNames: changedHeaderNames(app.get(PartialLoadSessions).headerNames),
    views: catalog.reachableFrom(roots),
    routes: descriptions,
  };
  return moduleSource(api, routes, catalog);
}
