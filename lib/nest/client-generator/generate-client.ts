import type { INestApplicationContext } from '@nestjs/common';
import type { WriteOptions } from '../../converter/options.js';
import { basesOf, isPage } from '../../model/views/metadata.js';
import { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import {
  DESCRIPTION_FORMAT,
  type BodyDescription,
  type TypeDescription,
} from '../../protocol/api-description.js';
import { DEFAULT_HEADER_NAMES, type HeaderNames } from '../../protocol/headers.js';
import { DtoKitError, hasCode } from '../../support/errors.js';
import { PartialLoadSessions } from '../partial-load/partial-load-sessions.service.js';
import { RouteCatalog, type RouteEntry } from '../routes/route-catalog.js';
import { viewsOf } from '../routes/view-choice.js';
import {
  moduleSource,
  RESERVED_GROUP_NAMES,
  RESERVED_TYPE_NAMES,
  type GeneratedRoute,
} from './module-source.js';
import { RouteAddresses } from './route-address.js';
import { takesPlainBody, urlMembers } from './route-parameters.js';
import { compareText, literal, Names } from './source-text.js';
import { cannotTellApart, ViewCatalog, viewIn } from './view-catalog.js';
import type { Form } from './view-forms.js';

/** The views that a route may send, and how it sends their keys. */
function resultOf({ response, partial }: RouteEntry): {
  views: readonly ViewOrList[];
  keys: WriteOptions['keysProcessing'];
} {
  if (response) return { views: response.views, keys: response.options.keysProcessing };
  const { view, keysProcessing } = partial?.options ?? {};
  return { views: view ? viewsOf(view) : [], keys: keysProcessing };
}

/** `ShipCallsController` becomes `shipCalls`. */
function groupNameOf({ name }: RouteEntry['host']): string {
  const stem = name.replace(/(?<=.)Controller$/, '');
  return stem.replace(/^[A-Z]+?(?=[A-Z][a-z]|[^A-Z]|$)/, (start) => start.toLowerCase());
}

/** Describes the routes of one application, and through them its views. */
class RouteDescriber {
  readonly catalog: ViewCatalog;
  readonly #groupNames = new Names(RESERVED_GROUP_NAMES);
  readonly #groups = new Map<object, string>();

  constructor(
    private readonly registry: ViewRegistry,
    private readonly addresses: RouteAddresses,
  ) {
    this.catalog = new ViewCatalog(registry, RESERVED_TYPE_NAMES);
  }

  /** In an order that does not depend on that of the application's modules. */
  describeAll(entries: readonly RouteEntry[]): GeneratedRoute[] {
    const rank = (entry: RouteEntry): string =>
      `${entry.name} ${literal(this.addresses.of(entry))}`;
    const sorted = entries.toSorted((a, b) => compareText(rank(a), rank(b)));
    // Forms with keys come first, so that they get the views' own names.
    for (const entry of sorted) {
      if (resultOf(entry).keys !== 'NoKeys') this.#naming(entry, () => this.#response(entry));
    }
    return sorted.map((entry) => this.#naming(entry, () => this.#route(entry)));
  }

  #naming<T>({ name }: RouteEntry, work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (!hasCode(error, 'INVALID_ROUTE')) throw error;
      throw new DtoKitError('INVALID_ROUTE', `${name}: ${error.message}`);
    }
  }

  #route(entry: RouteEntry): GeneratedRoute {
    const address = this.addresses.of(entry);
    const bodies = entry.bodies.map((body) => this.#body(body));
    const description = {
      group: this.#groupOf(entry),
      name: entry.method,
      ...address,
      load: entry.partial ? true : undefined,
      response: this.#response(entry),
      bodies: bodies.length > 0 ? bodies : undefined,
    };
    const members = urlMembers(entry, address.path);
    if (bodies.length === 0 && takesPlainBody(entry)) {
      members.push({ name: 'body', type: 'unknown', optional: true });
    }
    return { description, members, nullable: entry.response?.options.onNull === 'send' };
  }

  /** A controller that two modules mount is two groups. */
  #groupOf({ wrapper, host }: RouteEntry): string {
    const name = this.#groups.get(wrapper) ?? this.#groupNames.take(groupNameOf(host));
    this.#groups.set(wrapper, name);
    return name;
  }

  #response(entry: RouteEntry): TypeDescription | undefined {
    const { views, keys } = resultOf(entry);
    if (views.length === 0) return undefined;
    if (keys === 'OnlyKeys') return this.#typeOf(views, 'keys');
    return this.#typeOf(views, keys === 'NoKeys' ? 'noKeys' : 'full');
  }

  #body({ view, options }: RouteEntry['bodies'][number]): BodyDescription {
    const form = options.mode ?? (options.partial ? 'partial' : 'input');
    return { type: this.#typeOf(viewsOf(view), form), from: options.from };
  }

  #typeOf(views: readonly ViewOrList[], form: Form): TypeDescription {
    const isList = Array.isArray(views[0]);
    if (views.some((view) => Array.isArray(view) !== isList)) {
      throw cannotTellApart('there are both lists and objects');
    }
    const full = views.map((view) => this.registry.node(itemViewOf(view)));
    const nodes = form === 'keys' ? full.map((node) => node.stub) : full;
    const item = { view: this.catalog.nameOf(nodes, form) };
    return isList ? { kind: 'list', of: item } : item;
  }
}

/** An override that cannot use its parent's view is listed in the catalog, but is a plain route. */
function hasMethod({ isHttp, override, bodies }: RouteEntry): boolean {
  return isHttp && (!override?.obstacle || bodies.length > 0);
}

function changedHeaderNames(names: HeaderNames): Record<string, string> {
  const isChanged = ([role, name]: [string, string]): boolean =>
    name !== DEFAULT_HEADER_NAMES[role as keyof HeaderNames];
  return Object.fromEntries(Object.entries(names).filter(isChanged));
}

/**
 * The source of a TypeScript module for a front end: a type for each view, and `createClient` with a
 * method for each route that has one of this package's decorators. Call it once the application's
 * prefix and versioning are set. The same application gives the same text.
 */
export function generateClient(app: INestApplicationContext): string {
  const registry = app.get(ViewRegistry);
  const describer = new RouteDescriber(registry, new RouteAddresses(app));
  const routes = describer.describeAll(app.get(RouteCatalog).entries.filter(hasMethod));
  const { catalog } = describer;
  // An inline view is left out, since the registry knows it only once something has used it.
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
