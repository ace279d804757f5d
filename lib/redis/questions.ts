import { waitAtMost } from '../support/timers.js';
import type { RedisConnection } from './connection.js';
import { LOST, PROBE_MARK, PROBE_TEXT, probedId, sendEnvelope, type Envelope } from './envelope.js';
import { unavailable } from './failures.js';
import { Liveness, LifeSigns } from './liveness.js';

/** How often a waiting sender checks that the receiver is alive. */
const CHECKS_PER_LEASE = 10;
const SLOWEST_CHECK = 500;

/** Extra time for an answer, beyond two leases, before it counts as lost. In milliseconds. */
const ANSWER_WAIT = 2000;

/**
 * The most questions that may wait at once. Any client can cause one by making up a session key.
 */
const MAX_OPEN = 10_000;

/** A question that waits for its answer. */
class OpenQuestion {
  readonly signs = new LifeSigns();
  readonly ended: Promise<void>;
  answer: string | undefined;
  lost = false;
  #end!: () => void;

  constructor(
    readonly receiver: string,
    readonly id: string,
    readonly text: string,
  ) {
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
  }

  resolve(answer: string): void {
    this.answer = answer;
    this.#end();
  }

  lose(): void {
    this.lost = true;
    this.#end();
  }
}

/**
 * Sends this instance's questions. Redis may lose a message, so each is probed until it is
 * answered.
 */
export class Questions {
  readonly #open = new Map<string, OpenQuestion>();
  readonly #liveness: Liveness;
  #count = 0;

  constructor(private readonly connection: RedisConnection) {
    this.#liveness = new Liveness(connection);
  }

  /** See `RelayLink.ask`. */
  async ask(receiver: string, text: string, patient: boolean): Promise<string | undefined> {
    await this.connection.subscriber.ensureUp();
    if (this.#open.size >= MAX_OPEN) throw unavailable(`${MAX_OPEN} questions are waiting.`);
    const question = new OpenQuestion(receiver, String(this.#count++), text);
    this.#open.set(question.id, question);
    try {
      await this.#awaitAnswer(question, patient);
      return question.answer;
    } catch (error) {
      if (question.answer === undefined) throw error;
      return question.answer;
    } finally {
      this.#open.delete(question.id);
    }
  }

  receive(answer: Envelope): void {
    this.#liveness.heardFrom(answer.sender);
    const probed = probedId(answer);
    const question = this.#open.get(probed ?? answer.id);
    if (!question) return;
    question.signs.heardAt = performance.now();
    if (probed === undefined) question.resolve(answer.text);
    else if (answer.text === LOST) question.lose();
  }

  /**
   * Marks all open questions as lost. Redis keeps no messages for a subscriber that is
   * disconnected.
   */
  loseAll(): void {
    for (const question of this.#open.values()) question.lose();
  }

  /** Resolves when the question is answered, or its receiver is dead. */
  async #awaitAnswer(question: OpenQuestion, patient: boolean): Promise<void> {
    const { lease } = this.connection.settings;
    const deadline = performance.now() + 2 * lease + ANSWER_WAIT;
    const pause = Math.min(lease / CHECKS_PER_LEASE, SLOWEST_CHECK);
    let delivered = false;
    while (performance.now() < deadline) {
      const listening: boolean = await this.#send(question, delivered);
      delivered ||= listening;
      question.signs.noteListening(listening);
      if (!listening && !patient) return;
      if (await this.#liveness.isDead(question.receiver, question.signs)) return;
      await waitAtMost(pause, question.ended);
      if (question.answer !== undefined) return;
      if (question.lost) throw unavailable('A message was lost with a connection to Redis.');
    }
    throw unavailable('The other instance is alive, but does not answer.');
  }

  #send({ receiver, id, text }: OpenQuestion, asProbe: boolean): Promise<boolean> {
    const content = asProbe ? { id: id + PROBE_MARK, text: PROBE_TEXT } : { id, text };
    return sendEnvelope(this.connection, receiver, { kind: 'ask', ...content });
  }
}
