import { expect } from 'expect';
import { Field } from 'nestjs-dtokit/core';
import { fromTypeOrm } from 'nestjs-dtokit/orm';
import { kitOf } from '../../../harness/kit.js';
import type { Suite } from '../../differential/suite.js';
import { openDataSource } from '../data-source.js';

/** Makes a view of an entity. A field is the arguments of `@Field`, and may name an earlier view. */
function viewsOf(registrations) {
  return (useClass, fields: Record<string, any[]>) => {
    class View {}
    for (const [name, given] of Object.entries(fields))
      (Field as any)(...given)(View.prototype, name);
    registrations.push({ provide: View, useClass });
    return View as any;
  };
}

/** Runs a case on entities of its own. */
export async function withApplication(suite: Suite, options, work) {
  const db = await openDataSource(suite.setup, suite.url, options);
  const registrations = [];
  const jsonOf = (view, items) => {
    const { converter } = kitOf(registrations);
    return items.map((item) => converter.toPlain(view, item));
  };
  const source = (view, repository, query = {}) =>
    fromTypeOrm(kitOf(registrations).builder, view, repository, query) as any;
  const read = async (view, repository, query = {}) =>
    jsonOf(view, await source(view, repository, query).toArray());

  /** Asserts that a source gives what `find` gives with the options, and returns that JSON. */
  async function compare(view, repository, query: any = {}, findOptions = {}) {
    const { where, withDeleted, orderBy } = query;
    const order = {
      ...orderBy,
      id: Object.values(orderBy ?? {}).at(-1) === 'DESC' ? 'DESC' : 'ASC',
    };
    const found = await repository.find({ where, withDeleted, order, ...findOptions });
    const expected = jsonOf(view, found);
    expect(await read(view, repository, { pageSize: 70, ...query })).toEqual(expected);
    const { items, total } = await source(view, repository, query).page({ page: 2, limit: 3 });
    expect([jsonOf(view, items), total]).toEqual([expected.slice(3, 6), expected.length]);
    return expected;
  }

  try {
    await work({ db, view: viewsOf(registrations), source, read, compare, jsonOf });
  } finally {
    await db.destroy();
  }
}

export const refusal = (code: string, message: RegExp) => ({
  code,
  message: expect.stringMatching(message),
});

export const idsOf = (items) => items.map(({ id }) => id);
