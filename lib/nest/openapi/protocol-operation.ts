import type { HeaderNames } from '../../protocol/headers.js';
import type { PartialRoute } from '../partial-load/partial-route.js';
import type { Schema } from './view-schemas.js';

const TEXT = { type: 'string' };
const COUNT = { type: 'integer', minimum: 0 };

export const ERROR_SCHEMA: Schema = {
  type: 'object',
  properties: {
    statusCode: { type: 'integer' },
    error: TEXT,
    code: TEXT,
    // A ValidationPipe on the same route answers 400 with a list.
    message: { anyOf: [TEXT, { type: 'array', items: TEXT }] },
    issues: {
      type: 'array',
      items: {
        type: 'object',
        properties: { path: TEXT, expected: TEXT, found: TEXT, message: TEXT },
        required: ['path', 'expected', 'found'],
      },
    },
  },
  required: ['statusCode', 'message'],
};

export const LOAD_ERRORS: Record<number, string> = {
  400: 'The session key or the chunk number is malformed.',
  409: 'That chunk is neither the latest nor the next.',
  410: 'The load has ended or does not exist, or this request would get another view.',
  429: 'This owner has too many unfinished loads.',
  503: 'The server is busy, or cannot reach the instance that holds the load.',
};

export const RETRY_HEADERS = { 'Retry-After': { description: 'Seconds to wait.', schema: COUNT } };

export function requestHeaders(names: HeaderNames, { resumable }: PartialRoute): Schema[] {
  const headers: [string, string, Schema][] = [
    [names.sessionKey, 'Continues that load.', TEXT],
    [names.chunk, 'The number of the chunk wanted. Send it, so that a retry is safe.', COUNT],
    [names.cancel, 'With a session key: ends the load.', { type: 'string', enum: ['true'] }],
  ];
  if (resumable) headers.push([names.fence, 'The value that came with the previous chunk.', COUNT]);
  return headers.map(([name, description, schema]) => ({
    name,
    in: 'header',
    required: false,
    description,
    schema,
  }));
}

export function responseHeaders(names: HeaderNames, { resumable, options }: PartialRoute): Schema {
  const headers: Schema = {};
  if (!options.stream) {
    const schema = { type: 'string', enum: ['Partial', 'Full'] };
    headers[names.state] = { description: 'Whether more chunks follow.', required: true, schema };
  }
  headers[names.sessionKey] = { description: 'Send it back for the next chunk.', schema: TEXT };
  headers[names.chunk] = { description: "This chunk's number.", required: true, schema: COUNT };
  headers[names.pageSize] = {
    description: 'With chunk 0, if later chunks can grow: the most items in one part of a chunk.',
    schema: COUNT,
  };
  headers[names.total] = {
    description: 'The items in the whole load, once that is known.',
    schema: COUNT,
  };
  if (resumable) {
    headers[names.fence] = { description: 'Send it back with the key.', schema: COUNT };
  }
  return headers;
}
