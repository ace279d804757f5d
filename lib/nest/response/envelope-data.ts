import { CODES, endOfString } from '../../support/json-codes.js';
import type { UnknownRecord } from '../../support/json.js';
import type { LazyLists } from '../lazy-json/lazy-lists.js';

const { QUOTE, COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = CODES;

/** Below this many bytes, parsing costs less than avoiding it. */
const SMALL = 4096;

/** The depths of a root's members, and of the items of a member. */
const IN_ROOT = 1;
const IN_MEMBER = 2;

/** A member of a JSON object that is a list, by its offsets in the bytes. */
interface ListMember {
  readonly nameStart: number;
  readonly start: number;
  readonly end: number;
  readonly length: number;
}

/** The members that are lists with items. `json` is the writer's own: valid, and with no spaces. */
function listMembers(json: Buffer): ListMember[] {
  const members: ListMember[] = [];
  let depth = 0;
  let nameStart = 0;
  let start = 0;
  let commas = 0;
  for (let at = 0; at < json.length; at++) {
    const code = json[at];
    if (code === QUOTE) {
      if (depth === IN_ROOT) nameStart = at;
      at = endOfString(json, at);
    } else if (code === COMMA) {
      if (depth === IN_MEMBER) commas++;
    } else if (code === OPEN_BRACKET || code === OPEN_BRACE) {
      if (depth === IN_ROOT) {
        start = at;
        commas = 0;
      }
      depth++;
    } else if (code === CLOSE_BRACKET || code === CLOSE_BRACE) {
      depth--;
      if (depth === IN_ROOT && code === CLOSE_BRACKET && at > start + 1) {
        members.push({ nameStart, start, end: at + 1, length: commas + 1 });
      }
    }
  }
  return members;
}

function sizeOf({ start, end }: ListMember): number {
  return end - start;
}

/**
 * Turns the JSON of one object into plain data. An envelope such as `{ articles, articlesCount }`
 * is mostly one list, so its largest list is parsed only if an interceptor reads it.
 */
export function envelopeData(bytes: Uint8Array, lists: LazyLists, response: object): UnknownRecord {
  const json = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const members = json.length < SMALL ? [] : listMembers(json);
  const [largest] = members.sort((a, b) => sizeOf(b) - sizeOf(a));
  if (!largest || sizeOf(largest) < SMALL) return JSON.parse(json.toString()) as UnknownRecord;
  const { nameStart, start, end, length } = largest;
  const name = JSON.parse(json.toString('utf8', nameStart, start - ':'.length)) as string;
  const page = JSON.parse(
    `${json.toString('utf8', 0, start)}null${json.toString('utf8', end)}`,
  ) as UnknownRecord;
  page[name] = lists.dataOf(json.subarray(start, end), length, response);
  return page;
}
