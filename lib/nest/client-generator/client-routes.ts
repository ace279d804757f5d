import { MetadataScanner } from '@nestjs/core';
import { isHttpHandler } from '../nest-metadata.js';
import type { RouteEntry } from '../routes/route-catalog.js';

/** What the generator needs of an HTTP route, which may have none of this package's decorators. */
export type ClientRoute = Pick<
  RouteEntry,
  | 'module'
  | 'wrapper'
  | 'host'
  | 'name'
  | 'method'
  | 'handler'
  | 'bodies'
  | 'queries'
  | 'response'
  | 'partial'
>;

/** An override that cannot use its parent's view is listed in the catalog, but is a plain route. */
function isDecorated({ isHttp, override, bodies, queries }: RouteEntry): boolean {
  return isHttp && (!override?.obstacle || bodies.length > 0 || queries.length > 0);
}

/** @param decorated The decorated routes of one controller. */
function plainRoutesBeside(decorated: readonly ClientRoute[]): ClientRoute[] {
  const [{ module, wrapper, host }] = decorated;
  const prototype = host.prototype as Record<string, object>;
  return new MetadataScanner()
    .getAllMethodNames(prototype)
    .filter((method) => isHttpHandler(prototype[method]))
    .filter((method) => !decorated.some((route) => route.method === method))
    .map((method) => ({
      module,
      wrapper,
      host,
      name: `${host.name}.${method}`,
      method,
      handler: prototype[method],
      bodies: [],
      queries: [],
    }));
}

/** Every HTTP route of the controllers that have at least one decorated route. */
export function clientRoutes(entries: readonly RouteEntry[]): {
  decorated: ClientRoute[];
  plain: ClientRoute[];
} {
  const decorated = entries.filter(isDecorated);
  const controllers = new Set(decorated.map(({ wrapper }) => wrapper));
  const plain = [...controllers].flatMap((controller) =>
    plainRoutesBeside(decorated.filter(({ wrapper }) => wrapper === controller)),
  );
  return { decorated, plain };
}
