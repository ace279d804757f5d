import { DtoKitError, messageOf } from '../support/errors.js';

/** What to do about a refusal, by the first word of Redis's reply. */
const FIXES: Readonly<Record<string, string | undefined>> = {
  WRONGPASS: 'Check the username and password of the client given to RedisRelay.',
  NOAUTH: 'Give a password to the client given to RedisRelay.',
  NOPERM: "Allow the Redis user the relay's commands, keys and channels: see docs/redis.md.",
  OOM: 'Raise maxmemory. Until then, loads cannot be taken over.',
  READONLY: 'Point the client given to RedisRelay at the master.',
};

/** The first word of an error reply, such as `NOPERM`. `undefined` if Redis gave no reply. */
export function refusalCode(error: unknown): string | undefined {
  const isReply = (error as Error | undefined)?.name === 'ReplyError';
  return isReply ? messageOf(error).split(' ')[0] : undefined;
}

/**
 * Keeps only the message. ioredis puts a command's arguments on its errors, and those may hold
 * passwords and rows.
 */
function causeOf(error: unknown): string {
  // A failure to reach every address of a host has a code, and an empty message.
  const text = messageOf(error) || String((error as NodeJS.ErrnoException).code);
  return text.split(', with args beginning with')[0];
}

export function unavailable(error?: unknown): DtoKitError {
  const message = 'The instance that holds this load cannot be reached right now. Ask again.';
  const cause = error === undefined ? undefined : new Error(causeOf(error));
  return new DtoKitError('RELAY_UNAVAILABLE', message, { cause });
}

/**
 * Logs one error when something stops working, however often it fails, and one line when it
 * recovers.
 */
export class OutageLog {
  readonly #failing = new Set<string>();
  #refusalLogged = false;

  constructor(
    private readonly onStart: (causeAndFix: string) => void,
    private readonly onEnd: () => void,
  ) {}

  failed(activity: string, error: unknown): void {
    const code = refusalCode(error);
    // If Redis comes back from an outage and refuses commands, log that too. Waiting will not fix
    // it.
    const shouldLog = this.#failing.size === 0 || (code !== undefined && !this.#refusalLogged);
    this.#failing.add(activity);
    if (!shouldLog) return;
    this.#refusalLogged = code !== undefined;
    const cause = causeOf(error).replace(/\.?$/, '.');
    const fix = code && FIXES[code];
    this.onStart(fix ? `${cause} ${fix}` : cause);
  }

  succeeded(activity: string): void {
    if (this.#failing.delete(activity) && this.#failing.size === 0) this.onEnd();
  }
}
