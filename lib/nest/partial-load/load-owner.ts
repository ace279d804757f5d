import type { ExecutionContext } from '@nestjs/common';
import { checkArgument } from '../../support/errors.js';
import { isPlainObject } from '../../support/json.js';

interface User {
  readonly id?: unknown;
  readonly sub?: unknown;
}

export function userOf(context: ExecutionContext): User | undefined {
  const request = context.switchToHttp().getRequest<{ user?: User; raw?: { user?: User } }>();
  // On Fastify, middleware sees only the raw request.
  return request.user ?? request.raw?.user;
}

export function defaultOwner(context: ExecutionContext): unknown {
  const user = userOf(context);
  return user?.id ?? user?.sub;
}

/** An owner as text. Different owners get different text, also when their ids are objects. */
export function ownerText(owner: unknown): string | undefined {
  if (owner === undefined || owner === null) return undefined;
  if (typeof owner !== 'object') return String(owner);
  const isData = isPlainObject(owner) || Array.isArray(owner) || 'toJSON' in owner;
  const text =
    isData || String(owner).startsWith('[object ') ? JSON.stringify(owner) : String(owner);
  // An id with only private fields would make every user the same owner.
  checkArgument(
    text !== '{}',
    "A load's owner",
    'something with a text of its own (set partialLoad.owner)',
    owner,
  );
  return text;
}
