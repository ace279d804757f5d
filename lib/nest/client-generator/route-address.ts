// Nest does not store a route's full path, so this file works it out by the same rules.
import { RequestMethod, VersioningType, type INestApplicationContext } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { RouteDescription } from '../../protocol/api-description.js';
import { metadataOf, VERSION } from '../nest-metadata.js';
import type { ClientRoute } from './client-routes.js';
import { parsePath } from './path-pattern.js';

const HTTP_METHOD = 'method';
const PATH = 'path';
const MODULE_PATH = '__module_path__';

export type RouteAddress = Pick<RouteDescription, 'method' | 'anyMethod' | 'path' | 'headers'>;

/** A route may have several paths or versions. Each leads to the same handler. */
function firstOf(value: unknown): unknown {
  return Array.isArray(value) ? value[0] : value;
}

function joinPaths(...pieces: readonly unknown[]): string {
  const trimmed = pieces.map((piece) => String(piece ?? '').replace(/^\/|\/$/g, ''));
  // In `cats{/:id}` the slash is inside the optional part.
  const joined = trimmed.filter(Boolean).map((it) => (it.startsWith('{/') ? it : `/${it}`));
  return joined.join('') || '/';
}

export class RouteAddresses {
  readonly #config: ApplicationConfig;
  readonly #applicationId: string;

  constructor(app: INestApplicationContext) {
    this.#config = app.get(ApplicationConfig);
    this.#applicationId = app.get(ModulesContainer).applicationId;
  }

  of(route: ClientRoute): RouteAddress {
    const requestMethod = metadataOf<RequestMethod>(HTTP_METHOD, route.handler)!;
    const path = this.#ownPath(route);
    const version = this.#versionOf(route);
    const prefix = this.#isExcluded(path, requestMethod) ? '' : this.#config.getGlobalPrefix();
    const isAll = requestMethod === RequestMethod.ALL;
    const defaultOfAll = route.bodies.length > 0 ? 'POST' : 'GET';
    return {
      method: isAll ? defaultOfAll : RequestMethod[requestMethod],
      path: parsePath(joinPaths(prefix, this.#versionSegment(version), path)),
      headers: this.#versionHeaders(version),
      anyMethod: isAll || undefined,
    };
  }

  #ownPath({ module: { metatype }, host, handler }: ClientRoute): string {
    const ofModule =
      metadataOf(MODULE_PATH + this.#applicationId, metatype) ?? metadataOf(MODULE_PATH, metatype);
    return joinPaths(ofModule, firstOf(metadataOf(PATH, host)), firstOf(metadataOf(PATH, handler)));
  }

  #isExcluded(path: string, requestMethod: RequestMethod): boolean {
    const anyMethod = [RequestMethod.ALL, -1];
    return (this.#config.getGlobalPrefixOptions().exclude ?? []).some(
      (route) =>
        [requestMethod, ...anyMethod].includes(route.requestMethod) && route.pathRegex.test(path),
    );
  }

  /** `undefined` for a route that takes any version. */
  #versionOf({ host, handler }: ClientRoute): string | undefined {
    const version = firstOf(
      metadataOf(VERSION, handler) ??
        metadataOf(VERSION, host) ??
        this.#config.getVersioning()?.defaultVersion,
    );
    return typeof version === 'string' ? version : undefined;
  }

  #versionSegment(version: string | undefined): string {
    const versioning = this.#config.getVersioning();
    if (version === undefined || versioning?.type !== VersioningType.URI) return '';
    return `${versioning.prefix === false ? '' : (versioning.prefix ?? 'v')}${version}`;
  }

  #versionHeaders(version: string | undefined): RouteAddress['headers'] {
    const versioning = this.#config.getVersioning();
    if (version === undefined) return undefined;
    if (versioning?.type === VersioningType.HEADER) return [[versioning.header, version]];
    if (versioning?.type !== VersioningType.MEDIA_TYPE) return undefined;
    return [['accept', `application/json;${versioning.key}${version}`]];
  }
}
