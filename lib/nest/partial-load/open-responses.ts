import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** How many times a response's progress is checked within one `idleTimeout`. */
const CHECKS = 4;

/** How long responses may still take once the loads have been closed, in milliseconds. */
const SHUTDOWN_GRACE = 1000;

/** Node's private handle of a socket. Under TLS, its parent is that of the TCP connection. */
interface Handle {
  readonly bytesWritten?: number;
  readonly writeQueueSize?: number;
  readonly _parent?: Handle;
}

/** Changes whenever the network takes bytes. Only the handles see that within one large write. */
function progressOf(socket: Socket): string {
  const { _handle: handle } = socket as { _handle?: Handle };
  const network = handle?._parent ?? handle;
  const flushed = socket.bytesWritten - socket.writableLength;
  return `${flushed} ${network?.bytesWritten} ${network?.writeQueueSize}`;
}

/** One response that is not over yet. */
export class OpenResponse {
  /** Whether it was cut because its client had stopped reading. */
  stalled = false;
  #timer: NodeJS.Timeout | undefined;
  #progress = '';
  #checksWithoutProgress = 0;

  constructor(
    private readonly raw: ServerResponse,
    private readonly idleTimeout: number,
    private readonly deadline: number,
  ) {
    this.#checkLater();
  }

  /**
   * The response's socket. Under HTTP/2 it stands for one stream. A serverless adapter has no real
   * one.
   */
  get #socket(): Socket | undefined {
    const socket = this.raw.req?.socket;
    return typeof socket?.once === 'function' ? socket : undefined;
  }

  cut(): void {
    this.#socket?.destroy();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  /** Keeps the client, or a proxy, from sending another request over this connection. */
  endConnection(): void {
    const { raw } = this;
    if (!raw.headersSent) {
      raw.shouldKeepAlive = false;
    } else if (raw.req.httpVersionMajor === 1) {
      raw.once('finish', () => this.#socket?.destroySoon());
    }
  }

  #checkLater(): void {
    const wait = Math.min(this.idleTimeout / CHECKS, Math.max(this.deadline - Date.now(), 1000));
    if (wait < Infinity && this.#socket) {
      this.#timer = setTimeout(() => this.#check(), wait).unref();
    }
  }

  #check(): void {
    const progress = progressOf(this.raw.req.socket);
    // If there is nothing to send, the client is waiting for the server, and has not stalled.
    const waitsForClient = this.raw.writableLength > 0;
    const standsStill = waitsForClient && progress === this.#progress;
    this.#progress = progress;
    this.#checksWithoutProgress = standsStill ? this.#checksWithoutProgress + 1 : 0;
    this.stalled = this.#checksWithoutProgress >= CHECKS;
    if (this.stalled || (waitsForClient && Date.now() > this.deadline)) {
      this.cut();
    } else {
      this.#checkLater();
    }
  }
}

/**
 * Watches the responses of loads, so that none holds its connection forever or keeps the process
 * from exiting.
 */
export class OpenResponses {
  readonly #open = new Map<ServerResponse, OpenResponse>();
  #server: Server | undefined;
  #closing = false;

  constructor(private readonly maxAge: number) {}

  /** @param over Settles when the exchange is over. */
  watch(raw: ServerResponse, over: Promise<unknown>, idleTimeout: number): OpenResponse {
    const known = this.#open.get(raw);
    if (known) {
      return known;
    }
    const response = new OpenResponse(raw, idleTimeout, Date.now() + this.maxAge);
    this.#open.set(raw, response);
    this.#server ??= (raw.req?.socket as { server?: Server } | undefined)?.server;
    if (this.#closing) {
      response.endConnection();
    }
    void over.then(() => {
      response.stop();
      this.#open.delete(raw);
    });
    return response;
  }

  /**
   * Turns keep-alive off at shutdown. A closing server waits for its connections, and clients that
   * are told to retry would keep a proxy's connections busy forever.
   */
  stopKeepingAlive(): void {
    this.#closing = true;
    for (const response of this.#open.values()) {
      response.endConnection();
    }
    this.#server?.prependListener('request', (_: IncomingMessage, raw: ServerResponse) => {
      raw.shouldKeepAlive = false;
    });
  }

  /** Cuts the responses that are open now, unless they end soon. */
  cutSoon(): void {
    const responses = [...this.#open.keys()];
    const cut = (): void => responses.forEach((raw) => this.#open.get(raw)?.cut());
    setTimeout(cut, SHUTDOWN_GRACE).unref();
  }
}
