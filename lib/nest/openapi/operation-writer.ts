import { KeysProcessing } from '../../converter/options.js';
import { withoutKeys } from '../../model/forms/derived-forms.js';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf, type ViewOrList } from '../../model/views/view-or-list.js';
import type { ViewNode } from '../../model/views/view-tree.js';
import type { HeaderNames } from '../../protocol/headers.js';
import type { DtoBodyOptions } from '../body/dto-body.options.js';
import type { PartialRoute } from '../partial-load/partial-route.js';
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

/** Adds to an operation what this package's decorators say about its route. */
export class OperationWriter {
  constructor(
    private readonly schemas: ViewSchemas,
    private readonly registry: ViewRegistry,
    private readonly names: HeaderNames,
    private readonly wrap: (schema: Schema) => Schema,
  ) {}

  write(operation: Operation, { response, bodies, partial, override }: RouteEntry): void {
    if (bodies.length > 0) {
      const parts = bodies.map((body) => this.#bodyOf(body));
      const schema = parts.length === 1 ? parts[0] : { allOf: parts };
      operation.requestBody = { ...operation.requestBody, required: true, content: json(schema) };
      this.#addError(operation, '400', 'The body does not fit its view.');
    }
    // An override that documents a body of its own does not pass on its parent's.
    if (override && operation.responses[successStatusOf(operation)]?.content) return;
    if (response) {
      const forms = response.views.map((view) =>
        this.#rootOf(view, this.#writtenNode(view, response.options.keysProcessing)),
      );
      this.#setSuccess(operation, { content: json(this.wrap(this.schemas.anyOf(forms))) }, '');
    }
    if (partial) this.#addProtocol(operation, partial);
  }

  #writtenNode(view: ViewOrList, keysProcessing: KeysProcessing | undefined): ViewNode {
    const node = this.registry.node(itemViewOf(view));
    if (keysProcessing === KeysProcessing.NoKeys) return withoutKeys(node);
    return keysProcessing === KeysProcessing.OnlyKeys ? node.stub : node;
  }

  /** A single root is never a stub, but one in a list may be. */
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
    // Under an envelope, only a route with a view is streamed.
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
