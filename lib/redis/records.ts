import type { LoadRecord, RecordHead } from '../sessions/cluster/relay.js';
import type { RedisConnection } from './connection.js';
import { unavailable } from './failures.js';

/** The version of a record's format. */
const VERSION = '1';

const WRITE = `
local version, instance, fence, chunk, data, lifetime = unpack(ARGV)
local holder, storedFence, storedChunk = unpack(redis.call('HMGET', KEYS[1], 'instance', 'fence', 'chunk'))
if storedFence then
  local ended = redis.call('HSTRLEN', KEYS[1], 'data') == 0
  if ended or tonumber(storedFence) > tonumber(fence) then return 0 end
  if storedFence == fence and data ~= '' then
    -- Two instances can claim one fence, if Redis goes back to an older state in between.
    if holder ~= instance then return 0 end
    if tonumber(storedChunk) > tonumber(chunk) then return 1 end
  end
end
redis.call('HSET', KEYS[1], 'v', version, 'instance', instance, 'fence', fence, 'chunk', chunk, 'data', data)
redis.call('PEXPIRE', KEYS[1], lifetime)
return 1`;

const CLAIM = `
local instance, seenFence, seenChunk, lifetime = unpack(ARGV)
local fence, chunk = unpack(redis.call('HMGET', KEYS[1], 'fence', 'chunk'))
local ended = redis.call('HSTRLEN', KEYS[1], 'data') == 0
if ended or fence ~= seenFence or chunk ~= seenChunk then return 0 end
redis.call('HSET', KEYS[1], 'instance', instance, 'fence', tonumber(fence) + 1)
redis.call('PEXPIRE', KEYS[1], lifetime)
return 1`;

const RENEW = `
local instance, heldFence, heldChunk, lifetime = unpack(ARGV)
local holder, fence, chunk = unpack(redis.call('HMGET', KEYS[1], 'instance', 'fence', 'chunk'))
if holder ~= instance or fence ~= heldFence or tonumber(chunk) < tonumber(heldChunk) then return 0 end
return redis.call('PEXPIRE', KEYS[1], lifetime)`;

const SCRIPTS = { write: WRITE, claim: CLAIM, renew: RENEW };

const HEAD_FIELDS = ['v', 'instance', 'fence', 'chunk'];

function headOf([version, instance, fence, chunk]: (string | null)[]): RecordHead | undefined {
  if (version === null) return undefined;
  // A later release wrote it. The client's retry may reach an instance that can read it.
  if (version !== VERSION) throw unavailable(`Unknown record version ${version}.`);
  return { instance: instance!, fence: Number(fence), chunk: Number(chunk) };
}

/**
 * Stores the records of resumable loads, one hash each. The methods are documented on `RelayLink`.
 */
export class RedisRecords {
  constructor(private readonly connection: RedisConnection) {}

  async read(key: string): Promise<LoadRecord | undefined> {
    const [data, ...fields] = await this.#fields(key, ['data', ...HEAD_FIELDS]);
    const head = headOf(fields);
    return head && { ...head, data: data! };
  }

  async readHead(key: string): Promise<RecordHead | undefined> {
    return headOf(await this.#fields(key, HEAD_FIELDS));
  }

  write(key: string, record: LoadRecord, lifetime: number): Promise<boolean> {
    const { instance, fence, chunk, data } = record;
    return this.#runScript('write', key, [VERSION, instance, fence, chunk, data, lifetime]);
  }

  claim(key: string, { fence, chunk }: LoadRecord, lifetime: number): Promise<boolean> {
    const { instance } = this.connection.settings;
    return this.#runScript('claim', key, [instance, fence, chunk, lifetime]);
  }

  renew(key: string, lifetime: number, held?: RecordHead): Promise<unknown> {
    if (!held) {
      return this.connection.run('renew', (redis) => redis.pexpire(this.#nameOf(key), lifetime));
    }
    return this.#runScript('renew', key, [held.instance, held.fence, held.chunk, lifetime]);
  }

  #nameOf(key: string): string {
    return `${this.connection.settings.prefix}load:${key}`;
  }

  #fields(key: string, names: string[]): Promise<(string | null)[]> {
    return this.connection.run('read', (redis) => redis.hmget(this.#nameOf(key), ...names));
  }

  async #runScript(
    script: keyof typeof SCRIPTS,
    key: string,
    values: (string | number)[],
  ): Promise<boolean> {
    const result = await this.connection.run(script, (redis) =>
      redis.eval(SCRIPTS[script], 1, this.#nameOf(key), ...values),
    );
    return result === 1;
  }
}
