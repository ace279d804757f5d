import type { DtoConverter } from '../../converter/dto-converter.js';
import { ResponseReader } from '../../converter/read/response-reader.js';
import { isPlaceholder } from '../../model/identity/identity-map.js';
import type { AbstractClass } from '../../model/views/metadata.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import {
  DESCRIPTION_FORMAT,
  type ApiDescription,
  type RouteDescription,
  type TypeDescription,
} from '../../protocol/api-description.js';
import { checkArgument } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { DtoClient, type DtoClientOptions, type LoadOptions } from '../dto-client.js';
import { isRawBody, Transport } from '../http/transport.js';
import { fetchWhole } from '../http/whole-response.js';
import type { Codecs } from './described-leaves.js';
import { DescribedViews } from './described-views.js';
import { plainResult } from './plain-result.js';
import { intoTarget, sendInto, type IntoOptions } from './put-result.js';
import { requestBody } from './request-body.js';
import { requestUrl } from './request-url.js';

/** The argument of a generated method. */
interface Call extends LoadOptions<object>, IntoOptions {
  readonly params?: UnknownRecord;
  readonly query?: UnknownRecord;
}

function httpMethodOf({ method, anyMethod }: RouteDescription, call: Call): string {
  if (!anyMethod) return method;
  return call.method?.toUpperCase() ?? (call.body === undefined ? method : 'POST');
}

/** Makes the methods of a generated client. */
class RouteMethods {
  constructor(
    private readonly client: DtoClient,
    private readonly transport: Transport,
    private readonly views: DescribedViews,
  ) {}

  of(route: RouteDescription): unknown {
    return route.load ? this.#loadMethod(route) : this.#ordinaryMethod(route);
  }

  #ordinaryMethod(route: RouteDescription): unknown {
    const view = route.response && this.#viewOf(route.response);
    const send = async (call: Call): Promise<unknown> => {
      const { url, options } = this.#request(route, call);
      if (view) return this.client.get(url, view, options);
      const response = await fetchWhole(this.transport, url, options);
      return options.method === 'HEAD' ? undefined : plainResult(response, route, this.transport);
    };
    const node = view && this.views.node(itemViewOf(view));
    return async (call: Call = {}) => sendInto(() => send(call), call, node, route.page);
  }

  #loadMethod(route: RouteDescription): unknown {
    const view = route.response && (this.#viewOf(route.response) as AbstractClass);
    const load = (call: Call = {}): unknown => {
      // An update may be of any entity that the rows hold.
      if (call.into && call.mode !== 'update') intoTarget(call.into, view && this.views.node(view));
      const { url, options } = this.#request(route, call);
      return (call.into ?? this.client).load(url, view, options);
    };
    const chunks = (call: Call = {}): unknown => {
      const { url, options } = this.#request(route, call);
      return this.client.chunks(url, view, { ...options, target: undefined });
    };
    return Object.assign(load, { chunks });
  }

  #viewOf(type: TypeDescription): ViewOrList {
    const { view, of } = type as { view?: string; of: { view: string } };
    return view === undefined ? [this.views.named(of.view).view] : this.views.named(view).view;
  }

  #request(route: RouteDescription, call: Call): { url: string; options: LoadOptions<object> } {
    const headers = { ...Object.fromEntries(route.headers ?? []), ...call.headers };
    return {
      url: requestUrl(route.path, call.params, call.query),
      options: {
        ...call,
        method: httpMethodOf(route, call),
        headers,
        body: this.#body(route, call.body),
      },
    };
  }

  /**
   * With one `@DtoBody()`, the caller gives its value. With several, the caller gives one object
   * that has a member for each `from`.
   */
  #body({ bodies }: RouteDescription, given: unknown): unknown {
    if (!bodies || isRawBody(given)) return given;
    const parts = bodies.map(({ type, from }) => {
      const value =
        bodies.length > 1 && from !== undefined ? (given as UnknownRecord)?.[from] : given;
      const json = requestBody(this.views.typeOf(type), value);
      return from === undefined ? json : { [from]: json };
    });
    return parts.length === 1 ? parts[0] : Object.assign({}, ...parts);
  }
}

/**
 * Builds a client from the description in a module that `generateClient()` wrote. That module calls
 * this function. In your own code, call the module's `createClient`, which has the types.
 *
 * @example
 * ```ts
 * const description = { format: 1, views: [], routes: [] };
 * const api = clientFromDescription(description, { baseUrl: '/api' });
 * ```
 */
export function clientFromDescription(
  description: object,
  options: Omit<DtoClientOptions, 'converter'> & { readonly codecs?: object } = {},
): unknown {
  const api = description as ApiDescription;
  const expected = `${DESCRIPTION_FORMAT} (update nestjs-dtokit to the server's release)`;
  checkArgument(
    api.format === DESCRIPTION_FORMAT,
    "The generated module's format",
    expected,
    api.format,
  );

  const views = new DescribedViews(api.views, (options.codecs ?? {}) as Codecs);
  // DtoClient needs only a converter's registry and reader here. requestBody() writes bodies.
  const registry = views as unknown as ViewRegistry;
  const converter = { parts: { registry, reader: new ResponseReader(registry) } } as DtoConverter;
  const headerNames = { ...api.headerNames, ...options.headerNames };
  const client = new DtoClient({ ...options, headerNames, converter });

  const methods = new RouteMethods(client, new Transport(options), views);
  const groups = [...new Set(api.routes.map(({ group }) => group))].map((group) => {
    const routes = api.routes.filter((route) => route.group === group);
    return [group, Object.fromEntries(routes.map((route) => [route.name, methods.of(route)]))];
  });
  const createList = (view: string): unknown => client.list(views.named(view).view);
  return { ...Object.fromEntries(groups), createList, isPlaceholder };
}
