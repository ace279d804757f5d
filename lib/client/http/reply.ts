import { DtoKitError } from '../../support/errors.js';
import type { Watchdog } from './watchdog.js';

/** A response whose body is still to be read. It holds a connection until it is read or closed. */
export class Reply {
  readonly headers: Headers;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(
    response: Response,
    private readonly watchdog: Watchdog,
    private readonly maxBytes: number,
  ) {
    this.headers = response.headers;
    this.#reader = response.body?.getReader();
  }

  /** The next piece of the body, or `undefined` at its end. */
  async read(): Promise<Uint8Array | undefined> {
    const reader = this.#reader;
    const step = reader && (await this.watchdog.wait(() => reader.read()));
    if (!step?.value) this.watchdog.release();
    return step?.value;
  }

  /** The whole body. With `enough`, it stops reading once it has that many bytes. */
  async readAll(enough = Infinity): Promise<Uint8Array> {
    const pieces: Uint8Array[] = [];
    let length = 0;
    for (let piece = await this.read(); piece; piece = await this.read()) {
      pieces.push(piece);
      length += piece.length;
      if (length >= enough) {
        this.close();
        break;
      }
      this.checkHeld(length);
    }
    const bytes = new Uint8Array(length);
    let at = 0;
    for (const piece of pieces) {
      bytes.set(piece, at);
      at += piece.length;
    }
    return bytes;
  }

  /** Throws if `length`, the size of what is buffered, is over `maxResponseBytes`. */
  checkHeld(length: number): void {
    if (length <= this.maxBytes) return;
    this.close();
    const message = `The response is longer than ${this.maxBytes} bytes. Load it in chunks, or raise maxResponseBytes.`;
    throw new DtoKitError('PROTOCOL_ERROR', message);
  }

  /** Closes the connection without reading the rest of the body. */
  close(): void {
    this.watchdog.breakOff();
  }
}
