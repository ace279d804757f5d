import { NotFoundException, type ExecutionContext } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { JSON_TYPE } from '../json-type.js';
import { ownResponsesOf } from '../nest-metadata.js';
import type { DtoResponseOptions } from './dto-response.options.js';

/** What the responses of Express and of Fastify have in common. */
interface Reply {
  readonly statusCode: number;
  send(body?: unknown): unknown;
}

/**
 * Makes a response send the JSON `null`. Interceptors must get the value `null`, for which Nest
 * sends no body. So the text is added in `send`, unless an interceptor or a filter has answered
 * with something else.
 */
function sendAsJson(reply: Reply, adapter: AbstractHttpAdapter): void {
  const send = reply.send.bind(reply);
  reply.send = (body) => {
    const mayHaveBody = reply.statusCode < 300 && reply.statusCode !== 204;
    if ((body !== undefined && body !== null) || !mayHaveBody) return send(body);
    if (!adapter.getHeader(reply, 'Content-Type')) {
      adapter.setHeader(reply, 'Content-Type', JSON_TYPE);
    }
    return send('null');
  };
}

/** What a route gives when its handler has returned `null` or `undefined`. */
export function nullResult(
  result: null | undefined,
  onNull: DtoResponseOptions['onNull'],
  context: ExecutionContext,
  adapter: AbstractHttpAdapter,
): null | undefined {
  if (onNull === undefined) return result;
  if (onNull === 'notFound') throw new NotFoundException();
  if (context.getType() === 'http' && ownResponsesOf(context.getHandler()).length === 0) {
    sendAsJson(context.switchToHttp().getResponse<Reply>(), adapter);
  }
  return null;
}
