// The tables of the differential test, for each database and for both versions of Drizzle.
import * as drizzle from 'drizzle-orm';
import * as mysql from 'drizzle-orm/mysql-core';
import * as postgres from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import type { DatabaseName } from '../differential/subject.js';
import { STATUSES } from '../differential/tables.js';

const orm: any = drizzle;

export const isVersion1 = 'defineRelations' in orm;

/** The column types, and `table`, whose columns are named in snake case. */
export function typesOf(database: DatabaseName) {
  const core: any = { postgres, mariadb: mysql, sqlite }[database];
  const custom = (type: string, more = {}) => core.customType({ dataType: () => type, ...more });
  const own = {
    postgres: () => ({
      table: core.pgTable,
      ...{ int: core.integer, float: core.real, double: core.doublePrecision, json: core.jsonb },
      ...{ decimal: core.numeric, status: core.pgEnum('Status', STATUSES) },
      time: () => core.timestamp({ withTimezone: true }),
      // Drizzle 0.45 has no type for bytes, and gives those of a nested row as text.
      bytes:
        core.bytea ??
        custom('bytea', {
          fromDriver: (it) => (typeof it === 'string' ? Buffer.from(it.slice(2), 'hex') : it),
        }),
    }),
    mariadb: () => ({
      table: core.mysqlTable,
      ...{ status: () => core.mysqlEnum(STATUSES), bytes: custom('binary(16)') },
      time: () => core.datetime({ fsp: 6 }),
    }),
    sqlite: () => ({
      table: core.sqliteTable,
      ...{ float: core.real, double: core.real, decimal: core.numeric, status: core.text },
      ...{ varchar: core.text, date: core.text, bigint: core.integer },
      boolean: () => core.integer({ mode: 'boolean' }),
      json: () => core.text({ mode: 'json' }),
      bytes: () => core.blob({ mode: 'buffer' }),
      time: custom('datetime', { fromDriver: (it) => new Date(it) }),
    }),
  }[database]();
  const types = { ...core, ...own, custom };
  const name = () => types.varchar({ length: 50 });
  return { ...types, name, table: core.snakeCase?.table ?? types.table };
}

/** A relation in no version's spelling. Only Drizzle 1 has `through` and `where`. */
export interface Link {
  many?: boolean;
  target: string;
  from: string;
  to: string;
  through?: [table: string, from: string, to: string];
  where?: object;
}

export type Links = Record<string, Record<string, Link>>;

/** The options that give `drizzle()` these tables and relations. */
export function optionsOf(tables: Record<string, any>, links: Links) {
  const mapLinks = (make: (entity: string, link: Link, path: string) => unknown) => (entity) =>
    Object.fromEntries(
      Object.entries(links[entity]).map(([path, link]) => [path, make(entity, link, path)]),
    );
  if (isVersion1) {
    const relations = orm.defineRelations(tables, (r) => {
      const relationsOf = mapLinks((entity, { many, target, from, to, through, where }) => {
        const end = (column, at: number) =>
          through ? column.through(r[through[0]][through[at]]) : column;
        const config = { from: end(r[entity][from], 1), to: end(r[target][to], 2) };
        return r[many ? 'many' : 'one'][target]({ ...config, ...(where && { where }) });
      });
      return Object.fromEntries(Object.keys(links).map((it) => [it, relationsOf(it)]));
    });
    return { relations };
  }
  const relations = Object.keys(links).map((name) => {
    const config = ({ one, many }) =>
      mapLinks((entity, { target, from, to, ...link }) => {
        if (link.many) return many(tables[target], { relationName: `${target}.${to}` });
        const columns = { fields: [tables[entity][from]], references: [tables[target][to]] };
        return one(tables[target], { ...columns, relationName: `${entity}.${from}` });
      })(name);
    return [`${name}Relations`, orm.relations(tables[name], config)];
  });
  return { schema: { ...tables, ...Object.fromEntries(relations) }, casing: 'snake_case' };
}

export const one = (target: string, from: string, to = 'id'): Link => ({ target, from, to });
export const many = (target: string, to: string, more = {}): Link => ({
  ...{ many: true, target, from: 'id', to },
  ...more,
});

/** Drizzle 0.45 has no many-to-many relation, so there an item's tags come from a database view. */
export const TAGS_VIEW = `create view tags_of_items as
  select id, word, "A" as item_id from tags join "_ItemToTag" on "B" = id`;

export function schemaOf(database: DatabaseName, hidesDeleted: boolean) {
  const t = typesOf(database);
  const { table, int, name, time, primaryKey } = t;
  const id = () => int().primaryKey();
  const tables = {
    Owner: table('owners', {
      ...{ id: id(), tenant: int(), name: name(), phone: name(), isPrivate: t.boolean() },
      ...{ password: name(), mentorId: int() },
    }),
    Item: table('items', {
      ...{ id: id(), tenant: int(), title: name(), label: name(), body: t.text(), rank: int() },
      ...{ cents: int(), big: t.bigint({ mode: 'number' }), ratio: t.float(), score: t.double() },
      ...{ price: t.decimal(), pinned: t.boolean(), status: t.status(), created: time() },
      ...{ day: t.date({ mode: 'string' }), meta: t.json(), deletedAt: time() },
      ...{ ownerId: int(), reviewerId: int() },
    }),
    Note: table('notes', {
      ...{ id: id(), tenant: int(), text: name(), email: name(), amount: int() },
      ...{ deletedAt: time(), itemId: int(), parentId: int() },
    }),
    Tag: isVersion1
      ? table('tags', { id: id(), word: name() })
      : table('tags_of_items', { id: int(), word: name(), itemId: int() }, (it) => [
          primaryKey({ columns: [it.id, it.itemId] }),
        ]),
    ItemToTag: table('_ItemToTag', { itemId: int('A'), tagId: int('B') }),
    File: table('files', { id: t.bytes().primaryKey(), name: name(), itemId: int() }),
    Slot: table('slots', { kind: t.status(), number: int(), level: int(), itemId: int() }, (it) => [
      primaryKey({ columns: [it.kind, it.number] }),
    ]),
  };
  const live = hidesDeleted && { where: { deletedAt: { isNull: true } } };
  const item = one('Item', 'itemId');
  const links: Links = {
    Owner: { mentor: one('Owner', 'mentorId'), items: many('Item', 'ownerId', live) },
    Item: {
      ...{ owner: one('Owner', 'ownerId'), reviewer: one('Owner', 'reviewerId') },
      ...{ notes: many('Note', 'itemId', live), files: many('File', 'itemId') },
      tags: isVersion1
        ? many('Tag', 'id', { through: ['ItemToTag', 'itemId', 'tagId'] })
        : many('Tag', 'itemId'),
    },
    Note: {
      ...{ item, parent: { ...one('Note', 'parentId'), ...live } },
      replies: many('Note', 'parentId', live),
    },
    ...{ File: { item }, Slot: { item }, Tag: isVersion1 ? {} : { item } },
  };
  return { tables, links, options: optionsOf(tables, links) };
}
