import { isObject, type UnknownRecord } from '../../support/json.js';
import type { Database } from '../source/databases.js';
import { argumentsOf } from './arguments.js';
import type { Arguments, Delegate } from './client.js';
import type { TransactionLease } from './lease.js';
import { prepareRows, sortCollections } from './rows.js';
import type { Selection } from './selection.js';

function hasTooManyParameters(error: unknown): boolean {
  return isObject(error) && error.code === 'P2029';
}

/**
 * Reads by keys, and splits them in half for as long as Prisma finds too many parameters. That can
 * happen since the application's `where` has parameters too.
 */
export async function inHalves<Part, Row>(
  parts: readonly Part[],
  read: (parts: readonly Part[]) => Promise<Row[]>,
): Promise<Row[]> {
  try {
    return await read(parts);
  } catch (error) {
    if (parts.length < 2 || !hasTooManyParameters(error)) throw error;
    const middle = Math.ceil(parts.length / 2);
    const first = await inHalves(parts.slice(0, middle), read);
    return first.concat(await inHalves(parts.slice(middle), read));
  }
}

/** Sends the queries of one session. */
export class Finder {
  #sortsByKey = true;

  /** @param loadsCounted Whether counted collections are loaded. */
  constructor(
    private readonly database: Database,
    private readonly loadsCounted: boolean,
    private readonly lease: TransactionLease | undefined,
  ) {}

  /** @param sortColumns Columns whose stored values are needed although the plan may lack them. */
  async find(
    delegate: Delegate,
    selection: Selection,
    args: Arguments,
    sortColumns: readonly string[] = [],
  ): Promise<UnknownRecord[]> {
    const { database, loadsCounted } = this;
    const send = async (sortsByKey: boolean): Promise<UnknownRecord[]> => {
      const fields = argumentsOf(selection, { database, loadsCounted, sortsByKey }, sortColumns);
      const found = await this.#run({ ...args, ...fields }, (it) => delegate.findMany(it));
      const rows = prepareRows(selection, found, sortColumns);
      if (!sortsByKey) sortCollections(selection, rows);
      return rows;
    };
    if (!this.#sortsByKey) return send(false);
    try {
      return await send(true);
    } catch (error) {
      // Prisma splits a query for the children of too many parents, unless it has an order.
      if (selection.children.size === 0 || !hasTooManyParameters(error)) throw error;
      const rows = await send(false);
      this.#sortsByKey = false;
      return rows;
    }
  }

  count(delegate: Delegate, args: Arguments): Promise<number> {
    return this.#run(args, (it) => delegate.count(it));
  }

  async #run<Result>(
    args: Arguments,
    send: (args: Arguments) => PromiseLike<Result>,
  ): Promise<Result> {
    try {
      return await send(args);
    } catch (error) {
      // An extension may count on getting a `where`, as in `AND: [args.where, tenant]`.
      const isMistake =
        isObject(error) && /^(Type|PrismaClientValidation)Error$/.test(String(error.name));
      if ('where' in args || !isMistake) throw error;
      return await send({ ...args, where: {} });
    } finally {
      this.lease?.noteQuery();
    }
  }
}
