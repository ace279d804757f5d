import { JSON_TYPE } from '../json-type.js';
import { ownerOf } from '../prototype-chain.js';
import type { Replacer } from '../serializer/replacer.js';

// After the last interceptor, Express or Fastify turns the result into JSON. That is the "JSON
// step". This package may skip it and send JSON that it has already written, but only if the
// application has not customized the step: a replacer, a schema or a middleware that redacts must
// see every item. If a private member of the framework is not as expected, the step counts as
// customized. So a later version of the framework can only make a response slower.

/** Gives the JSON of a response's body, or `undefined` to leave that to the framework. */
export type WriteBody = (body: unknown) => Buffer | undefined;

/** Patches one response, so that it calls `write` before the framework's own JSON step. */
export type JsonStep = (write: WriteBody) => void;

interface ExpressResponse {
  readonly app?: { get(setting: string): unknown };
  json(body: unknown): unknown;
  send(body: unknown): unknown;
  end(body: Buffer): unknown;
  getHeader(name: string): unknown;
  setHeader(name: string, value: unknown): unknown;
}

interface FastifyReply {
  send(body: unknown): unknown;
  getHeader(name: string): unknown;
  header(name: string, value: string): unknown;
}

interface FastifyRoute {
  readonly schema?: { readonly response?: unknown };
  readonly preSerialization: unknown;
  readonly onSend: unknown;
}

const EXPRESS_JSON_SETTINGS = ['json replacer', 'json spaces', 'json escape'];

/**
 * Whether `method` is still the framework's own. It is if it stands on the same prototype as
 * `neighbour`, a method that nothing overrides.
 */
function isOriginal(object: object, method: string, neighbour: string): boolean {
  const owner = ownerOf(object, method);
  return !!owner && Object.hasOwn(owner, neighbour);
}

/**
 * Reads one of Fastify's private members. If the member is missing, it returns `true`, which
 * callers take as customized.
 */
function fastifyMember(object: object, description: string): unknown {
  const key = Object.getOwnPropertySymbols(object).find((it) => it.description === description);
  return key ? Reflect.get(object, key) : true;
}

function fastifyRouteOf({ request }: { request: object }): FastifyRoute {
  return fastifyMember(request, 'fastify.context') as FastifyRoute;
}

function expressStep(response: ExpressResponse): JsonStep | undefined {
  const isPlain =
    isOriginal(response, 'json', 'links') &&
    isOriginal(response, 'send', 'links') &&
    EXPRESS_JSON_SETTINGS.every((name) => response.app && !response.app.get(name));
  if (!isPlain) return undefined;
  return (write) => {
    const json = response.json.bind(response);
    response.json = (body) => {
      const bytes = response.getHeader('Content-Type') ? undefined : write(body);
      if (!bytes) return json(body);
      response.setHeader('Content-Type', JSON_TYPE);
      if (response.getHeader('Cache-Control') !== 'no-store') return response.send(bytes);
      // `send` would hash the body for an ETag that no one can use.
      response.setHeader('Content-Length', bytes.length);
      return response.end(bytes);
    };
  };
}

function fastifyStep(reply: FastifyReply & { request: object }): JsonStep | undefined {
  const route = fastifyRouteOf(reply);
  const isPlain = (): boolean =>
    route.preSerialization === null &&
    'schema' in route &&
    !route.schema?.response &&
    !fastifyMember(route, 'fastify.replySerializerDefault') &&
    !fastifyMember(reply, 'fastify.reply.serializer');
  if (!isPlain() || !isOriginal(reply, 'send', 'callNotFound')) return undefined;
  return (write) => {
    const send = reply.send.bind(reply);
    reply.send = (body) => {
      const bytes = reply.getHeader('Content-Type') || !isPlain() ? undefined : write(body);
      if (!bytes) return send(body);
      reply.header('Content-Type', JSON_TYPE);
      // An `onSend` hook expects JSON as text.
      return send(route.onSend === null ? bytes : bytes.toString());
    };
  };
}

/** The JSON step of a response, or `undefined` if that is not the framework's plain one. */
export function jsonStepOf(response: object): JsonStep | undefined {
  if ('json' in response) return expressStep(response as ExpressResponse);
  if ('request' in response) return fastifyStep(response as FastifyReply & { request: object });
  return undefined;
}

/**
 * Whether the application has a hook or a setting that sees a JSON body, but would not see a
 * stream.
 */
export function customizesJson(response: object): boolean {
  if (!jsonStepOf(response)) return true;
  return !('json' in response) && fastifyRouteOf(response as { request: object }).onSend !== null;
}

/** Whether the application's JSON step may change a body's data, and not only its spacing. */
export function changesJsonData(response: object): boolean {
  if (!('json' in response)) return !jsonStepOf(response);
  const hasReplacer = !!(response as ExpressResponse).app?.get('json replacer');
  return hasReplacer || !isOriginal(response, 'json', 'links');
}

/** Whether a Fastify instance has a `preSerialization` hook for all its routes. */
export function hasPreSerialization(fastify: object): boolean {
  const hooks = fastifyMember(fastify, 'fastify.hooks') as { preSerialization?: unknown[] };
  return hooks.preSerialization?.length !== 0;
}

/** Express's `json replacer`, if the application has set a function. */
export function replacerOf(response: object): Replacer | undefined {
  const replacer = (response as ExpressResponse).app?.get('json replacer');
  return typeof replacer === 'function' ? (replacer as Replacer) : undefined;
}
