import { setTimeout as delay } from 'node:timers/promises';
import { hasCode } from '../../../support/errors.js';
import type { LoadRequest } from '../../local/load.js';
import {
  addressOf,
  MESSAGE_VERSION,
  readAnswer,
  SETTLE_WAIT,
  type Answer,
  type Message,
} from '../relay-messages.js';
import type { RelayLink } from '../relay.js';
import type { PendingWork } from '../traffic.js';

/** Milliseconds between tries to deliver a notice. */
const NOTICE_RETRY = 500;

/** The instance that is believed to hold a load, which means that it has the open source. */
export interface Holder {
  readonly instance: string;
  /** Whether to wait for it while it is not listening. See `RelayLink.ask`. */
  readonly patient: boolean;
}

/** Sends messages to other instances. Their `RelayHost` answers. */
export class Peers {
  #closed = false;

  constructor(
    private readonly link: RelayLink,
    private readonly ownInstance: string,
    private readonly pendingWork: PendingWork,
  ) {}

  /** Resolves to `undefined` if the instance is dead. */
  async ask({ instance, patient }: Holder, message: Message): Promise<Answer | undefined> {
    if (instance === this.ownInstance) return undefined;
    const question = JSON.stringify({ v: MESSAGE_VERSION, ...message });
    const text = await this.link.ask(instance, question, patient);
    return text === undefined ? undefined : readAnswer(text);
  }

  /**
   * Sends a message, and once more if it is lost. Use it only for one that may safely arrive twice.
   */
  async askUpToTwice(holder: Holder, message: Message): Promise<Answer | undefined> {
    try {
      return await this.ask(holder, message);
    } catch (error) {
      if (!hasCode(error, 'RELAY_UNAVAILABLE')) throw error;
      return this.ask(holder, message);
    }
  }

  /** Delivers a message whose answer does not matter. It retries during an outage. */
  notify(instance: string, message: Message | Promise<Message>): void {
    const delivered = Promise.resolve(message).then((it) => this.#deliver(instance, it));
    void this.pendingWork.track(delivered);
  }

  /** Resolves to whether the holder had the load. */
  async cancel(holder: Holder, key: string, request: LoadRequest): Promise<boolean> {
    const answer = await this.ask(holder, { op: 'cancel', ...addressOf(key, request) });
    return answer?.status === 'ok';
  }

  /**
   * Tells the previous holder to close its source. If that is only paused, it does so when it
   * wakes.
   */
  release(instance: string, key: string, request: LoadRequest, fence: number): void {
    // A shutdown does not wait for this, since the receiver is usually dead.
    void this.#deliver(instance, { op: 'release', ...addressOf(key, request), fence });
  }

  close(): void {
    this.#closed = true;
  }

  async #deliver(instance: string, message: Message): Promise<void> {
    const deadline = performance.now() + SETTLE_WAIT;
    while (!this.#closed && performance.now() < deadline) {
      try {
        await this.ask({ instance, patient: true }, message);
        return;
      } catch {
        await delay(NOTICE_RETRY, undefined, { ref: false });
      }
    }
  }
}
