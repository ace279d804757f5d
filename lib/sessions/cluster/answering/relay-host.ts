import { DtoKitError } from '../../../support/errors.js';
import { waitAtMost } from '../../../support/timers.js';
import type { Chunk } from '../../local/chunk.js';
import type { LoadSession } from '../../local/load-session.js';
import type { SessionStore } from '../../local/session-store.js';
import { Gate } from '../gate.js';
import {
  answerFor,
  MESSAGE_VERSION,
  SETTLE_WAIT,
  writeAnswer,
  type Address,
  type Answer,
  type ChunkMessage,
  type ErrorCodec,
  type Message,
} from '../relay-messages.js';
import { MIB, type PendingWork } from '../traffic.js';
import { Parcels } from './parcels.js';

/**
 * How long one message waits for a chunk. The sender then asks again, if its client is still there.
 */
const LONG_POLL = 1000;

/** For earlier releases: the most bytes of whole bodies in flight, and how long one may queue. */
const MAX_UNREAD = 4 * MIB;
const UNREAD_WAIT = 8000;

type Settle = (sent: boolean | undefined) => void;
type WhenRead = () => Promise<void>;

function incompatible(): DtoKitError {
  return new DtoKitError('RELAY_UNAVAILABLE', 'The instances run incompatible releases.');
}

/** Answers the questions of other instances about the loads on this one. */
export class RelayHost {
  /**
   * Requests without a chunk number whose delivery has not been confirmed yet, by `exchange` id.
   */
  readonly #unsettled = new Map<string, Settle>();
  readonly #unread = new Gate(MAX_UNREAD);
  readonly #parcels: Parcels;

  constructor(
    private readonly store: SessionStore,
    private readonly errors: ErrorCodec,
    pendingWork: PendingWork,
  ) {
    this.#parcels = new Parcels(pendingWork);
  }

  async answer(text: string, whenRead?: WhenRead): Promise<string> {
    try {
      const message = JSON.parse(text) as Message & { v: number };
      if (message.v !== MESSAGE_VERSION) throw incompatible();
      return writeAnswer({ ...(await this.#handle(message, whenRead)), keepsRoom: true });
    } catch (error) {
      return writeAnswer({ ...answerFor(error, this.errors), keepsRoom: true });
    }
  }

  async #handle(message: Message, whenRead: WhenRead | undefined): Promise<Answer> {
    switch (message.op) {
      case 'chunk':
        return this.#withLoad(message, (session) => this.#serve(session, message, whenRead));
      case 'cancel':
        return this.#withLoad(message, (session) => this.store.drop(session, 'canceled'));
      case 'release':
        return this.#withLoad(message, (session) => this.#release(session, message.fence));
      case 'piece':
        return this.#parcels.piece(message.parcel, message.from, message.room);
      case 'taken':
        this.#parcels.drop(message.parcel);
        return { status: 'ok' };
      case 'settle':
        this.#unsettled.get(message.exchange)?.(message.sent);
        return { status: 'ok' };
      default:
        throw incompatible();
    }
  }

  async #withLoad(
    { key, route, owner }: Address,
    work: (session: LoadSession) => Promise<Answer | void>,
  ): Promise<Answer> {
    const session = this.store.find(key, route, owner);
    if (!session) return { status: 'unknown' };
    return (await work(session)) ?? { status: 'ok' };
  }

  /**
   * A `release` can arrive late, after this instance has taken the load back with a newer fence.
   */
  async #release(session: LoadSession, fence: number): Promise<void> {
    const { checkpoints } = session.setup;
    if (checkpoints && checkpoints.fence < fence) await this.store.drop(session, 'moved');
  }

  async #serve(
    session: LoadSession,
    { chunk, fence, pages, view, params, exchange, room }: ChunkMessage,
    whenRead: WhenRead | undefined,
  ): Promise<Answer> {
    const { route, owner } = session.setup;
    let settle!: Settle;
    const sent = new Promise<boolean | undefined>((resolve) => {
      settle = resolve;
    });
    const request = { route, owner, chunk, fence, pages, view, params, sent };
    const served = session.serve(request).then((it) => it.finished());
    try {
      const finished = await waitAtMost(LONG_POLL, served);
      const answer = finished && (await this.#pack(finished, room, whenRead));
      if (answer && exchange) this.#awaitSettle(exchange, settle);
      else settle(answer !== undefined);
      return answer ?? { status: 'pending' };
    } catch (error) {
      settle(false);
      throw error;
    }
  }

  /**
   * Makes the answer for a chunk. It resolves to `undefined` if too many earlier answers are
   * unread.
   */
  async #pack(
    chunk: Chunk,
    room: number | undefined,
    whenRead: WhenRead | undefined,
  ): Promise<Answer | undefined> {
    if (room !== undefined) return this.#parcels.ship(chunk.toBytes(), room);
    // An earlier release accepts only whole bodies. Redis would disconnect it if it fell too far
    // behind.
    if (whenRead) {
      const leave = await this.#unread.enter(chunk.size, UNREAD_WAIT);
      if (!leave) return undefined;
      void whenRead().then(leave, leave);
    }
    const { body, ...rest } = chunk.toBytes();
    return { status: 'ok', chunk: { ...rest, body: body.toString() } };
  }

  #awaitSettle(exchange: string, settle: Settle): void {
    const finish: Settle = (sent) => {
      clearTimeout(timer);
      this.#unsettled.delete(exchange);
      settle(sent);
    };
    const timer = setTimeout(() => finish(undefined), SETTLE_WAIT).unref();
    this.#unsettled.set(exchange, finish);
  }
}
