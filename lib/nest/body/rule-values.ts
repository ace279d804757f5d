import type { Scalar } from '../../model/leaves/scalars.js';
import { describe } from '../../support/errors.js';
import { within, type Mismatch } from '../../support/mismatch.js';

/** Remembers what was sent for a leaf of the wrong type, for a rule's message about it. */
export class RuleValues {
  readonly #sent = new Map<unknown, unknown>();

  /** Reads a leaf, and remembers what was sent for it. */
  read(scalar: Scalar, json: unknown, depth: number): unknown {
    try {
      return scalar.read(json, depth);
    } catch (error) {
      const wrong = within(error);
      this.#sent.set(wrong, json);
      throw wrong;
    }
  }

  /** The JSON that a type check refused. For a view or a collection, only whether there was any. */
  refused(wrong: Mismatch): unknown {
    if (this.#sent.has(wrong)) return this.#sent.get(wrong);
    return wrong.found === describe(undefined) ? undefined : wrong.found;
  }
}
