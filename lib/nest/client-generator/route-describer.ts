import { StreamableFile } from '@nestjs/common';
import type { WriteOptions } from '../../converter/options.js';
import { isPage } from '../../model/views/metadata.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import type {
  BodyDescription,
  RouteDescription,
  TypeDescription,
} from '../../protocol/api-description.js';
import { DtoKitError, hasCode } from '../../support/errors.js';
import { bodyFormOf } from '../body/body-forms.js';
import { metadataOf, ownResponsesOf } from '../nest-metadata.js';
import { viewsOf } from '../routes/view-choice.js';
import type { ClientRoute } from './client-routes.js';
import { RESERVED_GROUP_NAMES, RESERVED_TYPE_NAMES, type GeneratedRoute } from './module-source.js';
import type { RouteAddresses } from './route-address.js';
import { plainBodyOf, urlMembers } from './route-parameters.js';
import { compareText, literal, Names } from './source-text.js';
import { cannotTellApart, ViewCatalog } from './view-catalog.js';
import type { Form } from './view-forms.js';

/** The views that a route may send, and how it sends their keys. */
function resultOf({ response, partial, handler }: ClientRoute): {
  views: readonly ViewOrList[];
  keys?: WriteOptions['keysProcessing'];
} {
  // With @Render(), the view's data goes to the template, and the client gets HTML.
  if (ownResponsesOf(handler).includes('@Render()')) return { views: [] };
  if (response) return { views: response.views, keys: response.options.keysProcessing };
  const { view, keysProcessing } = partial?.options ?? {};
  return { views: view ? viewsOf(view) : [], keys: keysProcessing };
}

/** TypeScript records a return type only if it is written out, and not what is in a promise. */
function declaredResultOf({ host, method }: ClientRoute): RouteDescription['returns'] {
  const type = metadataOf('design:returntype', host.prototype as object, method);
  if (type === StreamableFile) return 'file';
  return type === String ? 'text' : undefined;
}

/** `ShipCallsController` becomes `shipCalls`. */
function groupNameOf({ name }: ClientRoute['host']): string {
  const stem = name.replace(/(?<=.)Controller$/, '');
  return stem.replace(/^[A-Z]+?(?=[A-Z][a-z]|[^A-Z]|$)/, (start) => start.toLowerCase());
}

/** Runs `work`, and puts the route's name before the message of an error about it. */
function withRouteName<T>({ name }: ClientRoute, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!hasCode(error, 'INVALID_ROUTE')) throw error;
    throw new DtoKitError('INVALID_ROUTE', `${name}: ${error.message}`);
  }
}

/** Describes the routes of one application, and through them its views. */
export class RouteDescriber {
  readonly catalog: ViewCatalog;
  readonly #groupNames = new Names(RESERVED_GROUP_NAMES);
  readonly #groups = new Map<object, string>();

  constructor(
    private readonly registry: ViewRegistry,
    private readonly addresses: RouteAddresses,
  ) {
    this.catalog = new ViewCatalog(registry, RESERVED_TYPE_NAMES);
  }

  /** The order of the result does not depend on the order of the application's modules. */
  describeAll(decorated: readonly ClientRoute[], plain: readonly ClientRoute[]): GeneratedRoute[] {
    for (const route of this.#sorted(decorated)) {
      // Only decorated routes decide which of two controllers with one name gets a number.
      this.#groupOf(route);
      // Forms with keys are described first, so that they get the views' own names.
      if (resultOf(route).keys !== 'NoKeys') withRouteName(route, () => this.#response(route));
    }
    // A stream of events never ends, so no promise can stand for it.
    return this.#sorted([...decorated, ...plain])
      .filter(({ handler }) => !ownResponsesOf(handler).includes('@Sse()'))
      .map((route) => withRouteName(route, () => this.#describe(route)));
  }

  #sorted(routes: readonly ClientRoute[]): ClientRoute[] {
    const rank = (route: ClientRoute): string =>
      `${route.name} ${literal(this.addresses.of(route))}`;
    return routes.toSorted((a, b) => compareText(rank(a), rank(b)));
  }

  #describe(route: ClientRoute): GeneratedRoute {
    const address = this.addresses.of(route);
    const bodies = route.bodies.map((body) => this.#body(body));
    const response = this.#response(route);
    const { views } = resultOf(route);
    const isPaged = !route.partial && response && views.every((view) => isPage(view));
    const description = {
      group: this.#groupOf(route),
      name: route.method,
      ...address,
      load: route.partial ? true : undefined,
      response,
      page: isPaged || undefined,
      returns: response || route.partial ? undefined : declaredResultOf(route),
      bodies: bodies.length > 0 ? bodies : undefined,
    };
    return {
      description,
      urlMembers: urlMembers(route, address.path),
      plainBody: plainBodyOf(route, address),
      nullable: route.response?.options.onNull === 'send',
    };
  }

  /** A controller that two modules mount is two groups. */
  #groupOf({ wrapper, host }: ClientRoute): string {
    const name = this.#groups.get(wrapper) ?? this.#groupNames.take(groupNameOf(host));
    this.#groups.set(wrapper, name);
    return name;
  }

  #response(route: ClientRoute): TypeDescription | undefined {
    const { views, keys } = resultOf(route);
    if (views.length === 0) return undefined;
    if (keys === 'OnlyKeys') return this.#typeOf(views, 'keys');
    return this.#typeOf(views, keys === 'NoKeys' ? 'noKeys' : 'full');
  }

  #body({ view, options }: ClientRoute['bodies'][number]): BodyDescription {
    return { type: this.#typeOf(viewsOf(view), bodyFormOf(options)), from: options.from };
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
