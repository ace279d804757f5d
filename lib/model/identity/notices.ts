import { checkArgument } from '../../support/errors.js';
import { Mismatch } from '../../support/mismatch.js';
import type { FieldModel, ViewNode } from '../views/view-tree.js';

/**
 * What to do when two copies of one entity have different values in a field. `'warn'` logs once for
 * each class and field. `'error'` fails the call, with the path of the field.
 *
 * Copies are compared within one document, or one part of a load. In a later one, a new value is an
 * update. A list with the same entities in another order is no conflict. The error's code is that
 * of the step that failed: `INVALID_ROW`, `INVALID_VALUE` or `INVALID_INPUT`.
 */
export type OnConflict = 'warn' | 'error';

/** Logs warnings about suspicious data. Each warning is logged once for each application. */
export class Notices {
  readonly #logged = new WeakMap<object, Set<string>>();

  constructor(
    private readonly onConflict: OnConflict = 'warn',
    private readonly log = (message: string): void => console.warn(message),
  ) {
    const valid = onConflict === 'warn' || onConflict === 'error';
    checkArgument(valid, 'onConflict', 'one of warn, error', onConflict);
  }

  /** Logs a message, unless one with the same owner and topic has been logged. */
  warnOnce(owner: object, topic: string, message: string): void {
    const topics = this.#logged.get(owner) ?? new Set();
    if (topics.has(topic)) return;
    topics.add(topic);
    this.#logged.set(owner, topics);
    this.log(message);
  }

  /**
   * Reports that copies of one entity differ in a field. With `'error'` it throws a `Mismatch`, to
   * which the caller adds the path. The values are left out, since they may be private.
   */
  conflict({ domain }: ViewNode, field: FieldModel): void {
    const name = `${domain.name}.${field.name}`;
    const fix = `If the value belongs to the link, add the parent's key to the key of ${domain.name}, or make ${domain.name} keyless`;
    if (this.onConflict === 'error') {
      throw new Mismatch(`one value of ${name} for one key`, `a conflict between copies. ${fix}`);
    }
    const problem = `Copies of one entity conflict in ${name}, and a reader keeps only one value.`;
    this.warnOnce(domain, `conflict in ${field.name}`, `${problem} ${fix}.`);
  }
}
