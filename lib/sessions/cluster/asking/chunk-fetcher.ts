import { randomUUID } from 'node:crypto';
import { Chunk } from '../../local/chunk.js';
import { LoadMoved, type LoadRequest } from '../../local/load.js';
import { Gate } from '../gate.js';
import {
  addressOf,
  throwIfError,
  type Answer,
  type ChunkMessage,
  type ErrorCodec,
  type Message,
  type Shipment,
} from '../relay-messages.js';
import { withinGate, KIB, MIB, relayBusy, TURN_WAIT } from '../traffic.js';
import { HolderWindows } from './holder-windows.js';
import type { Holder, Peers } from './peers.js';

/** The bytes of a body that come with the first answer, and with each later one. */
const FIRST_PIECE = 256 * KIB;
const PIECE = 1 * MIB;

/**
 * The most bytes in flight to this instance, counted separately for first and later pieces. By
 * default, Redis disconnects a subscriber that is 32 MB behind, or 8 MB for a minute.
 */
const MAX_INCOMING = 4 * MIB;

/**
 * How long a request waits for memory for a relayed chunk before it is refused, in milliseconds.
 */
const ADMISSION_WAIT = 5000;

/** A request that is being answered with a chunk from another instance. */
interface Fetch {
  readonly holder: Holder;
  readonly request: LoadRequest;
  clientWaits: boolean;
}

/** Fetches chunks from the instances that hold their loads, no faster than clients read them. */
export class ChunkFetcher {
  /**
   * First pieces have their own limit, since a question about a slow load reserves its bytes for a
   * second.
   */
  readonly #firstPieces = new Gate(MAX_INCOMING);
  readonly #laterPieces = new Gate(MAX_INCOMING);
  readonly #windows = new HolderWindows();

  /** @param held Limits the bytes of relayed chunks that clients have not read yet. */
  constructor(
    private readonly peers: Peers,
    private readonly errors: ErrorCodec,
    private readonly held: Gate,
  ) {}

  /** Resolves to `undefined` if the holder is dead or does not have the load. */
  async fetch(holder: Holder, key: string, request: LoadRequest): Promise<Chunk | undefined> {
    const { chunk, fence, pages, view, params } = request;
    const exchange = chunk === undefined ? randomUUID() : undefined;
    const message: ChunkMessage = {
      op: 'chunk',
      ...addressOf(key, request),
      chunk,
      fence,
      pages,
      view,
      params,
      exchange,
    };
    const fetch: Fetch = { holder, request, clientWaits: true };
    void request.sent.then(() => {
      fetch.clientWaits = false;
    });
    try {
      return await this.#unpack(fetch, await this.#poll(fetch, message));
    } finally {
      // Send this only after the answer. The holder expects a `settle` only once it has sent a
      // chunk.
      if (exchange) this.#settle(fetch, exchange);
    }
  }

  /** Asks again while the chunk is unfinished and the client is still there. */
  async #poll(fetch: Fetch, message: ChunkMessage): Promise<Answer | undefined> {
    const askPaced = (): Promise<Answer | undefined> =>
      this.#windows.pace(fetch.holder.instance, () => this.#ask(fetch.holder, message));
    let answer = await askPaced();
    while (answer?.status === 'pending' && fetch.clientWaits) {
      answer = await askPaced();
    }
    return answer;
  }

  async #ask(holder: Holder, message: ChunkMessage): Promise<Answer | undefined> {
    const admitted = await this.held.enter(0, ADMISSION_WAIT);
    if (!admitted) throw relayBusy();
    const leave = this.#firstPieces.tryEnter(FIRST_PIECE);
    const question = { ...message, room: leave ? FIRST_PIECE : 0 };
    try {
      // Without a chunk number, a repeated question could get the next chunk, so it is asked only
      // once.
      if (message.chunk === undefined) return await this.peers.ask(holder, question);
      return await this.peers.askUpToTwice(holder, question);
    } finally {
      leave?.();
    }
  }

  async #unpack(fetch: Fetch, answer: Answer | undefined): Promise<Chunk | undefined> {
    if (!answer || answer.status === 'unknown') return undefined;
    throwIfError(answer, this.errors);
    const { shipment, piece = '' } = answer;
    if (shipment?.parcel) return this.#collect(fetch, shipment, shipment.parcel, piece);
    const data = shipment ? { ...shipment.chunk, body: piece } : answer.chunk;
    if (!data) throw new LoadMoved();
    const chunk = Chunk.from(data);
    void fetch.request.sent.then(this.held.force(chunk.size));
    return chunk;
  }

  /** Fetches the remaining pieces. It resolves to `undefined` if the holder dies meanwhile. */
  async #collect(
    fetch: Fetch,
    { chunk, size }: Shipment,
    parcel: string,
    firstPiece: string,
  ): Promise<Chunk | undefined> {
    try {
      const leave = await this.held.enter(size, TURN_WAIT);
      if (!leave) throw relayBusy();
      void fetch.request.sent.then(leave);
      const body = Buffer.alloc(size);
      let filled = body.write(firstPiece);
      while (filled < size) {
        const piece = await this.#nextPiece(fetch, parcel, filled, size - filled);
        if (piece === undefined) return undefined;
        filled += body.write(piece, filled);
      }
      return Chunk.from({ ...chunk, body });
    } finally {
      this.peers.notify(fetch.holder.instance, { op: 'taken', parcel });
    }
  }

  #nextPiece(
    fetch: Fetch,
    parcel: string,
    from: number,
    rest: number,
  ): Promise<string | undefined> {
    const room = Math.min(rest, PIECE);
    return withinGate(this.#laterPieces, room, async () => {
      if (!fetch.clientWaits) throw relayBusy();
      const answer = await this.peers.askUpToTwice(fetch.holder, {
        op: 'piece',
        parcel,
        from,
        room,
      });
      // The holder has dropped the parcel. The client's retry fetches the chunk from its start.
      if (answer && !answer.piece) throw relayBusy();
      return answer?.piece;
    });
  }

  /** Tells the holder whether its chunk reached the client. */
  #settle({ holder, request }: Fetch, exchange: string): void {
    const message = request.sent.then((sent): Message => ({ op: 'settle', exchange, sent }));
    this.peers.notify(holder.instance, message);
  }
}
