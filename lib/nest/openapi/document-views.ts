import type { INestApplicationContext } from '@nestjs/common';
import { ViewRegistry } from '../../model/views/registry.js';
import { isObject } from '../../support/json.js';
import { PartialLoadSessions } from '../partial-load/partial-load-sessions.service.js';
import { RouteCatalog } from '../routes/route-catalog.js';
import { takeMarks } from './operation-mark.js';
import { OperationWriter, type Operation } from './operation-writer.js';
import { ViewSchemas, type Schema } from './view-schemas.js';

/** The options of `documentViews()`. */
export interface DocumentViewsOptions {
  /**
   * Puts a response's schema inside the application's envelope, as in
   * `(data) => ({ type: 'object', properties: { data } })`. Default: responses have no envelope.
   */
  readonly wrap?: (schema: Record<string, unknown>) => Record<string, unknown>;
}

function operationsOf(paths: object): Operation[] {
  const members = Object.values(paths).flatMap(
    (path) => Object.values(path as object) as unknown[],
  );
  return members.filter(isObject) as unknown as Operation[];
}

/**
 * Adds views to a document from `SwaggerModule.createDocument()`, and returns that same document.
 * Each route with one of this package's decorators gets its body, response, headers and errors.
 *
 * It supports OpenAPI 3.0 and 3.1. A view's schema has the view's name. Other forms add `Stub`,
 * `NoKeys`, `Create` or `Patch` to it, or `Input` or `Reference` for an entity nested in a body.
 *
 * A computed field is `readOnly`, `chooseView()` is an `anyOf`, and `oneOf()` has a `discriminator`
 * if its property is text. A value object is described as any object. class-validator's rules and a
 * body's `schema` are not described.
 *
 * @example
 * ```ts
 * import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
 *
 * const document = SwaggerModule.createDocument(app, new DocumentBuilder().build());
 * SwaggerModule.setup('docs', app, documentViews(app, document));
 * ```
 */
export function documentViews<
  Document extends { openapi: string; paths: object; components?: { schemas?: object } },
>(app: INestApplicationContext, document: Document, options: DocumentViewsOptions = {}): Document {
  const registry = app.get(ViewRegistry);
  const { headerNames } = app.get(PartialLoadSessions);
  const { entries } = app.get(RouteCatalog);
  const { wrap = (schema: Schema): Schema => schema } = options;
  document.components ??= {};
  document.components.schemas ??= {};
  const isOpenApi30 = document.openapi.startsWith('3.0');
  const schemas = new ViewSchemas(document.components.schemas as Schema, isOpenApi30);
  const writer = new OperationWriter(schemas, registry, headerNames, wrap);

  for (const node of registry.nodes().values()) {
    schemas.fullOrStub(node);
  }
  for (const operation of operationsOf(document.paths)) {
    const entry = takeMarks(operation, entries);
    if (entry) writer.write(operation, entry);
  }
  return document;
}
