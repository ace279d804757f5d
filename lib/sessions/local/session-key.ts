import { randomBytes } from 'node:crypto';

// A session key is the id of the instance that opened the load, followed by 144 random bits. That
// lets any instance find a load without a record in Redis.

const INSTANCE_LENGTH = 12;

export function newInstanceId(): string {
  return randomBytes(9).toString('base64url');
}

export function newSessionKey(instance: string): string {
  return instance + randomBytes(18).toString('base64url');
}

/**
 * Accepts more than the keys made here, so that a later release can change them in a rolling
 * deploy.
 */
export function isSessionKey(text: string): boolean {
  return /^[\w-]{22,128}$/.test(text);
}

export function instanceOf(key: string): string {
  return key.slice(0, INSTANCE_LENGTH);
}
