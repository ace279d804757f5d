import { jsonOf, type Document } from '../../converter/read/parse.js';
import { networkError } from '../http/errors.js';
import type { Reply } from '../http/reply.js';
import type { Transport } from '../http/transport.js';

/** Checks the JSON array of a part, and gives its items. The last may be the end-of-data null. */
export type ReadItems<T> = (document: Document) => (T | null)[];

const NEWLINE = 0x0a;
const COMMA = 0x2c;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const SPACE = 0x20;

/** What stands before the first item of a line: the array's opening line, or a comma. */
const LINE_START = /^(\[\n)?,?/;
/** A stream's lines are decoded together until they have this many characters. */
const GROUP_LENGTH = 65_536;

export function slicesOf<T>(items: T[], size: number): T[][] {
  const slices = [items.slice(0, size)];
  for (let at = size; at < items.length; at += size) slices.push(items.slice(at, at + size));
  return slices;
}

/** Cuts the bodies of chunks into parts. */
export class ChunkDecoder<T> {
  constructor(
    private readonly transport: Transport,
    private readonly read: ReadItems<T>,
  ) {}

  /**
   * A function for each part of a body, which decodes it.
   * @param partSize Given if the body may have several parts.
   */
  parts(body: Uint8Array, partSize?: number): (() => (T | null)[])[] {
    if (!partSize) return [() => this.read(this.transport.unwrap(body))];
    const lines = this.transport.options.unwrap ? [body] : splitLines(body);
    const documents = lines.length > 1 ? lines : this.#parsedParts(body, partSize);
    return documents.map((document) => () => this.read(document));
  }

  /** The items of a streamed body, as they arrive. Each of its lines holds whole items. */
  async *streamed(reply: Reply): AsyncGenerator<(T | null)[]> {
    const decoder = new TextDecoder();
    let unfinishedLine = '';
    for (let bytes = await reply.read(); bytes; bytes = await reply.read()) {
      let piece = decoder.decode(bytes, { stream: true });
      for (let end = groupEnd(piece); end > 0; end = groupEnd(piece)) {
        const lines = unfinishedLine + piece.slice(0, end);
        unfinishedLine = '';
        piece = piece.slice(end);
        yield this.read(`[${lines.replace(LINE_START, '').replaceAll('\n', '')}]`);
      }
      unfinishedLine += piece;
      reply.checkHeld(unfinishedLine.length);
    }
    if (unfinishedLine !== ']') throw networkError('the response was cut short');
  }

  /** For a body that an interceptor has serialized again, without the server's newlines. */
  #parsedParts(body: Uint8Array, partSize: number): Document[] {
    const json = jsonOf(this.transport.unwrap(body));
    return Array.isArray(json)
      ? slicesOf(json, partSize).map((part) => ({ json: part }))
      : [{ json }];
  }
}

/** Turns `[a,b\n,c]` into `[a,b]` and `[c]`, in place. */
function splitLines(body: Uint8Array): Uint8Array[] {
  // The newlines of indented JSON do not stand between parts.
  if (body[0] !== OPEN_BRACKET || body[1] <= SPACE) return [body];
  const lines: Uint8Array[] = [];
  let start = 0;
  for (let at = body.indexOf(NEWLINE); at > 0; at = body.indexOf(NEWLINE, at + 1)) {
    if (body[at + 1] !== COMMA) continue;
    body[at] = CLOSE_BRACKET;
    body[at + 1] = OPEN_BRACKET;
    lines.push(body.subarray(start, at + 1));
    start = at + 1;
  }
  lines.push(body.subarray(start));
  return lines;
}

/** Where the next group of whole lines ends, or 0 if no line is whole. */
function groupEnd(text: string): number {
  const newline = text.indexOf('\n', GROUP_LENGTH);
  return (newline < 0 ? text.lastIndexOf('\n') : newline) + 1;
}
