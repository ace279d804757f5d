import { checkArgument } from '../../support/errors.js';
import { isObject, type UnknownRecord } from '../../support/json.js';
import type { Page, PageRequest } from '../../support/listing.js';
import type { Key } from '../key-list/key-list.js';
import { NO_LIMIT } from '../keyset/batch.js';
import { idOf, type Id } from '../keyset/sort-value.js';
import type { Model } from '../plan/model.js';
import { keyQueriesOf, type SourceParts } from './parts.js';

function checkPageRequest(request: PageRequest): void {
  checkArgument(isObject(request), 'The argument of page()', '{ page, limit }', request);
  const { page, limit } = request;
  checkArgument(Number.isSafeInteger(page) && page > 0, 'page', 'a whole number from 1', page);
  checkArgument(Number.isSafeInteger(limit) && limit > 0, 'limit', 'a whole number above 0', limit);
  const expected = 'small enough that page times limit is a safe integer';
  checkArgument(Number.isSafeInteger(page * limit), 'page', expected, page);
}

/** Reads a source by offset, as the ORM's own `find` and `count` do for a numbered page. */
export class NumberedPages<M extends Model> {
  constructor(private readonly parts: SourceParts<M>) {}

  async count(): Promise<number> {
    if (this.parts.givenKeys) return (await this.#passingKeys()).length;
    const { scope, loader } = this.parts;
    return scope.run((session) => session.countRoots(loader.plan));
  }

  async page(request: PageRequest): Promise<Page<UnknownRecord>> {
    checkPageRequest(request);
    const { page, limit } = request;
    const read = this.parts.givenKeys ? this.#byKeys : this.#byOffset;
    const [items, total] = await read.call(this, limit, (page - 1) * limit);
    return { items, total, page, limit };
  }

  /**
   * Reads roots by limit and offset, and then their edges. An extension may cut the result short.
   */
  async range(limit: number, offset: number): Promise<UnknownRecord[]> {
    // Prisma takes a larger offset modulo 2³², and would give an early page again.
    if (offset > NO_LIMIT) return [];
    const { loader } = this.parts;
    const rows = await loader.roots(async (session) =>
      (await session.readRange(loader.plan, Math.min(limit, NO_LIMIT), offset)).map((item) => ({
        item,
      })),
    );
    return loader.complete(rows.map(({ item }) => item));
  }

  async #byOffset(limit: number, offset: number): Promise<[UnknownRecord[], number]> {
    const reading = this.range(limit, offset);
    if (!this.parts.scope.allowsReadAhead) await reading;
    const counting = this.count();
    // No query may be left running when the page fails.
    await Promise.allSettled([reading, counting]);
    const items = await reading;
    const total = await counting;
    const wanted = Math.min(limit, total - offset);
    const mayBeCut = this.parts.adapter.altersQueries && items.length < wanted;
    return [mayBeCut ? await this.#withRest(items, wanted, offset) : items, total];
  }

  /**
   * Reads the rest of a page whose limit an extension has capped. Those rows would otherwise be on
   * no page.
   */
  async #withRest(first: UnknownRecord[], limit: number, offset: number): Promise<UnknownRecord[]> {
    const { adapter } = this.parts;
    const items = new Map<Id, UnknownRecord>();
    for (let more = first; ; more = await this.range(limit - items.size, offset + items.size)) {
      const before = items.size;
      more.forEach((item) => items.set(idOf(adapter.keyOf(adapter.root, item)), item));
      if (items.size === before || items.size >= limit) return [...items.values()];
    }
  }

  async #byKeys(limit: number, offset: number): Promise<[UnknownRecord[], number]> {
    const all = await this.#passingKeys();
    const keys = all.slice(offset, offset + limit);
    const found = await keyQueriesOf(this.parts).items(keys);
    const items = keys.map((key) => found.get(idOf(key))).filter((item) => item !== undefined);
    return [await this.parts.loader.complete(items), all.length];
  }

  /** The keys of the option `keys` whose rows exist and pass `where`. */
  async #passingKeys(): Promise<Key[]> {
    const { scope, loader, givenKeys } = this.parts;
    const keys = await givenKeys!;
    const queries = keyQueriesOf(this.parts, async (batch) => {
      const passing = await scope.run((session) => session.filterKeys(batch, loader.plan));
      return passing.map((key) => ({ key, item: {} }));
    });
    const found = await queries.items(keys);
    return keys.filter((key) => found.has(idOf(key)));
  }
}
