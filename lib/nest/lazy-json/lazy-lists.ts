import { randomUUID } from 'node:crypto';
import { jsonStepOf } from './json-step.js';
import { LazyArray } from './lazy-array.js';

/** Once an interceptor has read a list, this many of the route's next lists are parsed up front. */
const LISTS_PARSED_AFTER_A_READ = 64;

/** An accessor costs about as much time and memory as parsing and writing this many bytes. */
const ACCESSOR_BYTES = 64;

/** Up to this length, neither way costs enough to matter. */
const SHORT_LIST = 1000;

function lazinessPays(bytes: number, length: number): boolean {
  return length > 0 && (length <= SHORT_LIST || bytes / length >= ACCESSOR_BYTES);
}

/**
 * The JSON of a body that is or holds `lazy.array`, with the array's JSON inserted as it is. It
 * returns `undefined` if anything has read or changed the array.
 */
function splice(body: unknown, lazy: LazyArray): Buffer | undefined {
  if (!lazy.isUntouched) return undefined;
  const mark = randomUUID();
  let text: string | undefined;
  try {
    text = JSON.stringify(body, (_, value: unknown) => (value === lazy.array ? mark : value));
  } catch {
    // The framework meets the same error, and reports it in its own way.
    return undefined;
  }
  const [before, ...after] = text?.split(`"${mark}"`) ?? [];
  // A getter or a `toJSON` of the envelope may have touched the array just now.
  if (after.length === 0 || lazy.isParsed) return undefined;
  if (body === lazy.array) return lazy.json;
  return Buffer.concat([
    Buffer.from(before),
    ...after.flatMap((it) => [lazy.json, Buffer.from(it)]),
  ]);
}

/**
 * Gives one route's lists to its interceptors as plain data. A list that they only pass on or wrap
 * is neither parsed nor written again.
 */
export class LazyLists {
  /**
   * How many more lists are parsed up front. A lazy list costs more than a parsed one if it is
   * read.
   */
  #listsToParse = 0;

  /**
   * @param length How many elements the array `json` has, if that is known.
   * @param response Express's response or Fastify's reply.
   */
  dataOf(json: Uint8Array, length: number | undefined, response: object): unknown[] {
    const bytes = Buffer.from(json.buffer, json.byteOffset, json.length);
    const pays = this.#listsToParse === 0 && lazinessPays(bytes.length, length ?? 0);
    const jsonStep = pays ? jsonStepOf(response) : undefined;
    if (!jsonStep) {
      this.#listsToParse = Math.max(this.#listsToParse - 1, 0);
      return JSON.parse(bytes.toString()) as unknown[];
    }
    const lazy = new LazyArray(bytes, length!, () => {
      this.#listsToParse = LISTS_PARSED_AFTER_A_READ;
    });
    jsonStep((body) => splice(body, lazy));
    return lazy.array;
  }
}
