import type { RedisConnection } from './connection.js';

/**
 * A message in an inbox: `ask <sender> <id>` or `answer <sender> <id>`, a newline, and the text. An
 * answer has the id of its question. All releases use this format.
 */
export interface Envelope {
  readonly kind: string;
  readonly sender: string;
  readonly id: string;
  readonly text: string;
}

/**
 * A probe asks whether an earlier question is still being worked on. Its id is that question's id
 * followed by this mark. An older release refuses a probe as malformed, which at least shows that
 * it is alive.
 */
export const PROBE_MARK = '?';
export const PROBE_TEXT = '{}';
export const WORKING = 'working';
export const LOST = 'lost';

/** If this is a probe or the answer to one, returns the id of the original question. */
export function probedId({ id }: Envelope): string | undefined {
  return id.endsWith(PROBE_MARK) ? id.slice(0, -PROBE_MARK.length) : undefined;
}

/** Parses a message. It returns `undefined` for anything else that is published to the channel. */
export function readEnvelope(message: string): Envelope | undefined {
  const head = /^(ask|answer) (\S+) (\S+)\n/.exec(message);
  if (!head) return undefined;
  const [line, kind, sender, id] = head;
  return { kind, sender, id, text: message.slice(line.length) };
}

/** Resolves to whether anyone listens to the inbox of `receiver`. */
export async function sendEnvelope(
  connection: RedisConnection,
  receiver: string,
  { kind, id, text }: Omit<Envelope, 'sender'>,
): Promise<boolean> {
  const channel = connection.channel(receiver);
  const message = `${kind} ${connection.settings.instance} ${id}\n${text}`;
  const listeners = await connection.run('publish', (redis) => redis.publish(channel, message));
  return listeners > 0;
}
