import type { AnswerMessage } from '../sessions/cluster/relay.js';
import type { RedisConnection } from './connection.js';
import {
  LOST,
  PROBE_TEXT,
  probedId,
  readEnvelope,
  sendEnvelope,
  WORKING,
  type Envelope,
} from './envelope.js';
import { Questions } from './questions.js';

/**
 * The inbox of one instance. It receives questions from other instances, and answers to its own.
 */
export class Mailbox {
  readonly questions: Questions;
  /** The questions that are being answered, by sender and id. */
  readonly #working = new Set<string>();

  constructor(
    private readonly connection: RedisConnection,
    private readonly answer: AnswerMessage,
  ) {
    this.questions = new Questions(connection);
    const { redis } = connection.subscriber;
    redis.on('message', (_channel: string, message: string) => this.#receive(message));
    redis.on('close', () => this.questions.loseAll());
  }

  #receive(message: string): void {
    const envelope = readEnvelope(message);
    if (!envelope) return;
    if (envelope.kind === 'answer') {
      this.questions.receive(envelope);
      return;
    }
    const probed = probedId(envelope);
    const replied = probed ? this.#answerProbe(envelope, probed) : this.#answerQuestion(envelope);
    // The sender's next probe tells it that no answer will come.
    replied.catch(() => {});
  }

  async #answerQuestion(question: Envelope): Promise<void> {
    const name = `${question.sender} ${question.id}`;
    let markSent!: () => void;
    const sent = new Promise<void>((resolve) => {
      markSent = resolve;
    });
    const whenRead = (): Promise<void> => sent.then(() => this.#drain(question.sender));
    this.#working.add(name);
    try {
      await this.#reply(question, await this.answer(question.text, whenRead));
    } finally {
      this.#working.delete(name);
      markSent();
    }
  }

  /** A channel delivers in order, so no answer can arrive after `LOST`. */
  #answerProbe(probe: Envelope, id: string): Promise<unknown> {
    return this.#reply(probe, this.#working.has(`${probe.sender} ${id}`) ? WORKING : LOST);
  }

  /**
   * Waits until an instance has read all earlier messages. Its answer to a new question proves
   * that.
   */
  async #drain(instance: string): Promise<void> {
    await this.questions.ask(instance, PROBE_TEXT, false).catch(() => {});
  }

  #reply({ sender, id }: Envelope, text: string): Promise<unknown> {
    return sendEnvelope(this.connection, sender, { kind: 'answer', id, text });
  }
}
