import { KeysProcessing } from '../../converter/options.js';
import { withoutKeys } from '../../model/forms/derived-forms.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import type { HeaderNames } from '../../protocol/headers.js';
import type { DtoBodyOptions } from '../body/dto-body.options.js';
import type { PartialRoute } from '../partial-load/partial-route.js';
import type { QueryParameter } from '../query/query-reader.js';
import type { RouteEntry } from '../routes/route-catalog.js';
import type { Conversion } from '../routes/route-metadata.js';
import { viewsOf } from '../routes/view-choice.js';
import { bodySchema } from './body-schemas.js';
import { OPERATION_MARK } from './operation-mark.js';
import {
  ERROR_SCHEMA,
  LOAD_ERRORS,
  requestHeaders,
  responseHeaders,
  RETRY_HEADERS,
} from './protocol-operation.js';
import type { Schema, ViewSchemas } from './view-schemas.js';

export interface Operation {
  [OPERATION_MARK]?: unknown;
  parameters?: Schema[];
  requestBody?: Schema;
  responses: Record<string, Schema | undefined>;
}

const json = (schema: Schema): Schema => ({ 'application/json': { schema } });

function successStatusOf({ responses }: Operation): string {
  return Object.keys(responses).find((it) => it.startsWith('2')) ?? '200';
}

/** An `@ApiQuery()` of the same name keeps its description and its examples. */
function addQueryParameter(
  operation: Operation,
  { name, description, schema }: QueryParameter,
): void {
  const all = operation.parameters ?? [];
  const declared = all.find((it) => it.in === 'query' && it.name === name);
  const parameter = {
    ...declared,
    name,
    in: 'query',
    required: false,
    description: declared?.description || description,
    ...(schema.type === 'array' && { style: 'form', explode: false }),
    schema: { ...schema },
  };
  operation.parameters = [...all.filter((it) => it !== declared), parameter];
}

/** Adds to an operation what this package's decorators say about its route. */
export class OperationWriter {
  constructor(
    private readonly schemas: ViewSchemas,
    private readonly registry: ViewRegistry,
    private readonly names: HeaderNames,
    private readonly wrap: (schema: Schema) => Schema,
  ) {}

  write(operation: Operation, { response, bodies, queries, partial, override }: RouteEntry): void {
    if (bodies.length > 0) {
      const parts = bodies.map((body) => this.#bodyOf(body));
      const schema = parts.length === 1 ? parts[0] : { allOf: parts };
      operation.requestBody = { ...operation.requestBody, required: true, content: json(schema) };
    }
    for (const parameter of queries.flatMap(({ parameters }) => parameters)) {
      addQueryParameter(operation, parameter);
    }
    const refusals = [
      ...(bodies.length > 0 ? ['The body does not fit its view.'] : []),
      ...(queries.length > 0 ? ['A query parameter has a value that is not allowed.'] : []),
      ...(queries.length > 0 && partial ? [LOAD_ERRORS[400]] : []),
    ];
    if (refusals.length > 0) this.#addError(operation, '400', refusals.join(' '));
    // If an override documents its own response, the parent's view is not added.
    if (override && operation.responses[successStatusOf(operation)]?.content) return;
    if (response) {
      const forms = response.views.map((view) =>
        this.#rootOf(view, this.#writtenNode(view, response.options.keysProcessing)),
      );
      const { onNull } = response.options;
      const value = this.schemas.anyOf(forms);
      const schema = onNull === 'send' ? this.schemas.orNull(value) : value;
      this.#setSuccess(operation, { content: json(this.wrap(schema)) }, '');
      if (onNull === 'notFound') this.#addError(operation, '404', 'Nothing was found.');
    }
    if (partial) this.#addProtocol(operation, partial);
  }

  #writtenNode(view: ViewOrList, keysProcessing: KeysProcessing | undefined): ViewNode {
    const node = this.registry.node(itemViewOf(view));
    if (keysProcessing === KeysProcessing.NoKeys) return withoutKeys(node);
    return keysProcessing === KeysProcessing.OnlyKeys ? node.stub : node;
  }

  /** A top-level object is never a stub, but an item of a top-level list may be. */
  #rootOf(view: ViewOrList, node: ViewNode, partial = false): Schema {
    if (!Array.isArray(view)) return this.schemas.form(node, partial);
    return { type: 'array', items: this.schemas.fullOrStub(node, partial) };
  }

  #bodyOf({ view, options: { mode, from, partial } }: Conversion<DtoBodyOptions>): Schema {
    const forms = viewsOf(view).map((it) => {
      const node = this.registry.node(itemViewOf(it));
      if (!mode) return this.#rootOf(it, node, partial);
      const root = bodySchema(this.schemas, node, mode);
      return Array.isArray(it) ? { type: 'array', items: root } : root;
    });
    const schema = this.schemas.anyOf(forms);
    return from ? { type: 'object', properties: { [from]: schema }, required: [from] } : schema;
  }

  #chunkOf({ options }: PartialRoute): Schema {
    const { view, keysProcessing, nullEnding, stream } = options;
    const items = view
      ? viewsOf(view).map((it) => this.schemas.fullOrStub(this.#writtenNode(it, keysProcessing)))
      : [{}];
    const lists = items.map((item) => ({
      type: 'array',
      items: nullEnding || stream ? this.schemas.orNull(item) : item,
    }));
    return this.schemas.anyOf(lists);
  }

  #addProtocol(operation: Operation, route: PartialRoute): void {
    const list = this.#chunkOf(route);
    // A streamed route with a view bypasses the application's envelope.
    const { stream, view } = route.options;
    const content = json(stream && view ? list : this.wrap(list));
    this.#setSuccess(
      operation,
      { headers: responseHeaders(this.names, route), content },
      'One chunk.',
    );
    const declared = operation.parameters ?? [];
    const added = requestHeaders(this.names, route).filter(
      ({ name }) => !declared.some((it) => it.name === name),
    );
    operation.parameters = [...declared, ...added];
    operation.responses[204] ??= { description: 'The load was cancelled.' };
    for (const [status, description] of Object.entries(LOAD_ERRORS)) {
      this.#addError(operation, status, description);
    }
  }

  #setSuccess(operation: Operation, parts: Schema, description: string): void {
    const status = successStatusOf(operation);
    const declared = operation.responses[status];
    operation.responses[status] = {
      ...declared,
      ...parts,
      description: declared?.description || description,
    };
  }

  #addError(operation: Operation, status: string, description: string): void {
    const invitesRetry = status === '429' || status === '503';
    operation.responses[status] ??= {
      description,
      ...(invitesRetry ? { headers: RETRY_HEADERS } : {}),
      content: json(this.schemas.named('error', 'DtoKitError', () => ERROR_SCHEMA)),
    };
  }
}
