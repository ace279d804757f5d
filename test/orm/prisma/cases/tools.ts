import { expect } from 'expect';
import { Field, Key } from 'nestjs-dtokit/core';
import { fromPrisma } from 'nestjs-dtokit/orm';
import { collect, kitOf } from '../../../harness/kit.js';
import { READS } from '../../differential/model.js';
import { take, throughCheckpoint, type Suite } from '../../differential/suite.js';
import { includeOf } from '../connect.js';

export const idsOf = (items) => items.map(({ id }) => id);

export const withCode = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

/** One order for a keyset, and one for a key list. Each ends with the key. */
export const ORDERS = [
  [{ cents: 'desc' }, { id: 'desc' }],
  [{ owner: { name: 'asc' } }, { id: 'asc' }],
];

/** A query extension for the `findMany` of items. */
export const onItems = (findMany) => ({ query: { item: { findMany } } });

/** A view with these fields, and the means to read and write it. */
export function viewOf(fields: Record<string, any[]>, keyType: any = Number) {
  class Row {}
  Key(keyType)(Row.prototype, 'id');
  for (const [name, [type, options]] of Object.entries(fields)) {
    Field(type, options)(Row.prototype, name);
  }
  const { builder, converter } = kitOf([Row]);
  return {
    source: (model, query = {}) => fromPrisma<any, any>(builder, Row, model, query),
    jsonOf: (items) => items.map((item) => converter.toPlain(Row, item)),
  };
}

/** Reads a source in parts, each from a new source that takes over. */
export async function withTakeovers(sourceFor: (more: object) => AsyncIterable<any>) {
  const items = [];
  for (;;) {
    const after = items.length > 0 ? throughCheckpoint(items.at(-1)) : undefined;
    const some = await take(sourceFor({ after, pageSize: 40 }), 110);
    items.push(...some);
    if (some.length < 110 || items.length > 2000) return items;
  }
}

export function toolsOf({ plain }: Suite) {
  const { prisma, Prisma, newClient, logged } = plain.orm as any;
  const modelOf = (client, view) => client[READS[view][0].toLowerCase()];
  const source = (client, view, query = {}) =>
    fromPrisma<any, any>(plain.kit.builder, plain.views[view], modelOf(client, view), query);

  async function found(client, view, args = {}) {
    const include = includeOf(READS[view][1]);
    const rows = await modelOf(client, view).findMany({ orderBy: { id: 'asc' }, include, ...args });
    return plain.jsonOf(view, rows);
  }

  /** Asserts that the source gives what `findMany` does with the same query, and returns that JSON. */
  async function compare(client, view, query = {}) {
    const expected = await found(client, view, query);
    const items = await withTakeovers((more) => source(client, view, { ...query, ...more }));
    expect(plain.jsonOf(view, items)).toEqual(expected);
    return expected;
  }

  const ids = async (client, query = {}) =>
    idsOf(await collect(source(client, 'ItemTitle', query)));
  return { prisma, Prisma, newClient, logged, source, found, compare, ids };
}
