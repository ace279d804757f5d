import { isObject } from '../../support/json.js';
import type { Lease } from '../source/adapter.js';
import { isExtended, type Client, type Delegate } from './client.js';

/** Prisma's code for a query in a transaction that is closed. */
const TRANSACTION_ERROR = 'P2028';

export function isInTransaction({ $parent }: Delegate): boolean {
  return typeof $parent.$connect !== 'function';
}

/**
 * Prisma refuses a `findMany` that starts after its transaction has ended. But it does not stop one
 * that is under way, whose queries for relations then run on a connection that was given back. So
 * after a batch, one more query asks whether the transaction is still open.
 */
export class TransactionLease implements Lease {
  /** The client without its extensions, since one might move the check to another transaction. */
  readonly #client: Client;
  #hasQueried = false;
  /** The error of the last check, if it failed. Reads that overlap share one check. */
  #refusal: Promise<unknown> | undefined;

  constructor(delegate: Delegate) {
    this.#client = delegate.$parent;
    while (isExtended(this.#client)) this.#client = this.#client.$parent;
  }

  /** Called when a query has settled. */
  noteQuery(): void {
    this.#hasQueried = true;
  }

  async hasEnded(error?: unknown): Promise<boolean> {
    if (this.#hasQueried) this.#refusal = this.#ask();
    this.#hasQueried = false;
    const refusal = await this.#refusal;
    if (isObject(refusal) && refusal.code === TRANSACTION_ERROR) return true;
    // After a failed query, PostgreSQL refuses all others. The first failure names the cause.
    if (!refusal || error) return false;
    throw refusal;
  }

  async #ask(): Promise<unknown> {
    try {
      await this.#client.$queryRawUnsafe('SELECT 1');
      return undefined;
    } catch (refusal) {
      return refusal;
    }
  }
}
