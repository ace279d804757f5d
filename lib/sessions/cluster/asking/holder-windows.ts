import { Gate } from '../gate.js';
import type { Answer } from '../relay-messages.js';
import { withinGate, KIB, MIB, USUAL_LARGE_CHUNK } from '../traffic.js';

/** The most bytes of expected answers that may be in flight from one holder. */
const WINDOW = 12 * MIB;

/** After a small answer, the size estimate falls to no less than this share of its last value. */
const DECAY = 0.75;
const SMALLEST_ESTIMATE = 64 * KIB;

/**
 * A client can name any instance in a session key, so the least recently used holder is forgotten.
 */
const MAX_HOLDERS = 1000;

class Window {
  readonly questions = new Gate(WINDOW / USUAL_LARGE_CHUNK);
  #keepsRoom = false;
  #estimate = USUAL_LARGE_CHUNK;

  /**
   * No answer means that the holder is dead. It counts as 0 bytes, so the window opens for its
   * other loads.
   */
  noteAnswer(answer: Answer | undefined): void {
    if (answer) this.#keepsRoom = answer.keepsRoom === true;
    const size = answer?.chunk?.body.length ?? 0;
    this.#expect(Math.max(size, this.#estimate * DECAY, SMALLEST_ESTIMATE));
  }

  /**
   * Allows only one question at a time. The holder's large answers may have made Redis disconnect
   * this instance.
   */
  noteLoss(): void {
    this.#expect(WINDOW);
  }

  #expect(bytes: number): void {
    this.#estimate = bytes;
    this.questions.resize(this.#keepsRoom ? Infinity : WINDOW / bytes);
  }
}

/**
 * Limits the questions in flight to each holder, by the size of its recent answers. An earlier
 * release ignores `room` and sends each body whole, and Redis disconnects a subscriber that falls
 * behind.
 */
export class HolderWindows {
  readonly #windows = new Map<string, Window>();

  pace(instance: string, ask: () => Promise<Answer | undefined>): Promise<Answer | undefined> {
    const window = this.#windowOf(instance);
    return withinGate(window.questions, 1, async () => {
      try {
        const answer = await ask();
        window.noteAnswer(answer);
        return answer;
      } catch (error) {
        window.noteLoss();
        throw error;
      }
    });
  }

  #windowOf(instance: string): Window {
    const window = this.#windows.get(instance) ?? new Window();
    this.#windows.delete(instance);
    this.#windows.set(instance, window);
    if (this.#windows.size > MAX_HOLDERS) {
      const [longestUnused] = this.#windows.keys();
      this.#windows.delete(longestUnused);
    }
    return window;
  }
}
