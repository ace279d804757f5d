import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { EntitySchema, MikroORM, raw, Type } from '@mikro-orm/postgresql';
import { Field, Json, Key } from 'nestjs-dtokit/core';
import { fromMikroOrm } from 'nestjs-dtokit/orm';
import pg from 'pg';
import { collect, kitOf } from '../harness/kit.js';
import { startPostgres } from '../harness/postgres-server.js';

const copyForTenant = (table) =>
  `CREATE TABLE tenant.${table} AS TABLE ${table}; UPDATE tenant.${table} SET name = upper(name)`;

const TABLES = `
  CREATE EXTENSION citext;
  CREATE TABLE owner (id citext PRIMARY KEY, name text, gone boolean);
  CREATE TABLE shop (
    id bigint PRIMARY KEY, owner_id citext, name text, gone boolean, opened timestamp, seen timestamptz,
    day date, price numeric, meta jsonb, words text[], logo bytea, cents int, story text);
  CREATE TABLE sign (id int PRIMARY KEY, shop_id bigint, name text, gone boolean);
  CREATE TABLE item (id int PRIMARY KEY, shop_id bigint, owner_id citext, name text, gone boolean);
  INSERT INTO owner VALUES ('007', 'First', false), ('7', 'Second', false), ('x', 'Left', true);
  INSERT INTO shop VALUES
    (9007199254740993, '007', 'a', false, '2024-03-31 02:30', '2024-03-31 02:30:00.123456+02',
      '1975-05-11', 9.90, '"10.5"', '{a,"b c"}', '\\x00ff', 1999, 'Long'),
    (9007199254740994, '7', 'b', false, NULL, NULL, NULL, NULL, '{"a":[1]}', '{}', NULL, 0, NULL);
  INSERT INTO shop (id, owner_id, name, gone) VALUES
    (1, 'x', 'c', false), (2, NULL, 'd', false), (3, 'missing', 'e', false), (4, '7', 'f', true);
  INSERT INTO sign VALUES (1, 9007199254740993, 'Open', false), (2, 1, 'Old', true);
  INSERT INTO item VALUES (3, 9007199254740993, '7', 'y', false), (2, 9007199254740993, 'x', 'z', false),
    (1, 9007199254740993, NULL, 'x', false), (4, 9007199254740994, '7', 'w', true), (5, 2, '007', 'v', false);
  CREATE SCHEMA tenant;
  ${['owner', 'shop', 'sign', 'item'].map(copyForTenant).join(';')};
  INSERT INTO tenant.shop (id, name, gone) VALUES (9, 'G', false)`;

class Cents extends Type<number, number> {
  override convertToJSValue(cents) {
    return cents / 100;
  }
}

class Shouted extends Type<string, string> {
  override convertToJSValueSQL(key) {
    return `upper(${key})`;
  }
}

let server;
const opened = [];

beforeAll(async () => {
  server = await startPostgres();
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query(TABLES).finally(() => client.end());
});
afterEach(() => Promise.all(opened.splice(0).map((orm) => orm.close())));
afterAll(() => server.stop());

/** `shop` changes the mapping of some of its properties, and `schema` that of the whole entity. */
async function readShops(
  { config = {}, shop = {}, schema = {}, filter = false, tenant, view = 'Shop' } = {} as any,
) {
  const nullable = true;
  class Owner {
    @Key(String) declare id;
    @Field(String) declare name;
  }
  class Sign {
    @Key(Number) declare id;
    @Field(String) declare name;
  }
  class Item {
    @Key(Number) declare id;
    @Field(String) declare name;
    @Field(Owner, { nullable }) declare owner;
    @Field(() => Shop, { follow: 'keys' }) declare shop;
  }
  class Shop {
    @Key(BigInt) declare id;
    @Field(String) declare name;
    @Field(Boolean) declare gone;
    @Field(Date, { nullable }) declare opened;
    @Field(Date, { nullable }) declare seen;
    @Field(String, { nullable }) declare day;
    @Field(String, { nullable }) declare price;
    @Field(Json, { nullable }) declare meta;
    @Field([String], { nullable }) declare words;
    @Field(Uint8Array, { nullable }) declare logo;
    @Field(Number, { nullable }) declare cents;
    @Field(String, { nullable }) declare story;
    @Field(Number) declare letters;
    @Field(Owner, { nullable }) declare owner;
    @Field(Sign, { nullable }) declare sign;
    @Field([Item]) declare items;
  }
  class OwnersShops {
    @Field([Shop]) declare shops;
  }
  const common = (type) => ({
    id: { type, primary: true },
    name: { type: 'text' },
    gone: { type: 'boolean' },
  });
  const owner = () => ({ kind: 'm:1', entity: 'Owner', nullable });
  const shopProperties = {
    ...common('bigint'),
    opened: { type: 'Date', columnType: 'timestamp' },
    seen: { type: 'Date' },
    day: { type: 'date' },
    price: { type: 'decimal' },
    meta: { type: 'json' },
    words: { type: 'string[]' },
    logo: { type: 'uint8array' },
    cents: { type: Cents },
    story: { type: new Shouted(), lazy: true },
    letters: { type: 'number', formula: (alias) => `length(${alias}.name)` },
    owner: owner(),
    sign: { kind: '1:1', entity: 'Sign', mappedBy: 'shop', nullable },
    items: { kind: '1:m', entity: 'Item', mappedBy: 'shop' },
  };
  for (const [name, more] of Object.entries(shop)) Object.assign(shopProperties[name], more);
  const schemaOf = (entity, properties, more = {}) =>
    new EntitySchema({ class: entity, properties, ...more });
  const entities = [
    schemaOf(Owner, {
      ...common('text'),
      shops: { kind: '1:m', entity: 'Shop', mappedBy: 'owner' },
    }),
    schemaOf(Sign, {
      ...common('integer'),
      shop: { kind: '1:1', entity: 'Shop', inversedBy: 'sign', owner: true },
    }),
    schemaOf(Item, { ...common('integer'), owner: owner(), shop: { kind: 'm:1', entity: 'Shop' } }),
    schemaOf(Shop, shopProperties, schema),
  ];
  const orm = await MikroORM.init({ clientUrl: server.url, entities, ...config });
  opened.push(orm);
  const em = orm.em.fork({ schema: tenant });
  if (filter) em.addFilter('present', { gone: false });
  const { builder, converter } = kitOf([
    Owner,
    Sign,
    Item,
    Shop,
    { provide: OwnersShops, useClass: Owner },
  ]);
  const root: any = { Shop, OwnersShops }[view];
  const items = await collect(fromMikroOrm(builder, root, em, { orderBy: { name: 'asc' } }));
  const jsonOf = (entities) => entities.map((it): any => converter.toPlain(root, it));
  async function found() {
    const shops = ['owner', 'sign', 'story', 'items', 'items.owner'];
    const [entity, populate]: any =
      view === 'Shop' ? [Shop, shops] : [Owner, shops.map((path) => `shops.${path}`)];
    const options = { populate, orderBy: { name: 'asc' } };
    return jsonOf(await em.fork().find(entity, {}, options as any));
  }
  return { json: jsonOf(items), found };
}

/** The order of a collection that `find` loads is the database's choice. */
const withSortedItems = (json) =>
  JSON.parse(JSON.stringify(json), (name, value) =>
    ['items', 'shops'].includes(name) ? value.sort((a, b) => (a.id < b.id ? -1 : 1)) : value,
  );

const namesOf = (items) => items.map(({ name }) => name).join('');

test.each<[string, any]>([
  ['every type of column', {}],
  ['a filter on every entity', { filter: true }],
  [
    'a filter that removes the owner of a shop that needs one',
    { filter: true, shop: { owner: { nullable: false } } },
  ],
  ['a filter that is not joined', { filter: true, config: { autoJoinRefsForFilters: false } }],
  ['a declared order', { shop: { items: { orderBy: { name: 'desc' } } } }],
  [
    'eager relations',
    { shop: { owner: { eager: true }, sign: { eager: true }, items: { eager: true } } },
  ],
  ['a Ref', { shop: { owner: { ref: true } } }],
  ['a time zone', { config: { timezone: '+05:00' } }],
  ['forceUtcTimezone', { config: { forceUtcTimezone: true } }],
  ['disableIdentityMap', { config: { disableIdentityMap: true } }],
  ['select-in loading', { filter: true, config: { loadStrategy: 'select-in' } }],
  ['keys of text that look like numbers', { view: 'OwnersShops' }],
])('it gives what find gives, with %s', async (_, settings) => {
  const { json, found } = await readShops(settings);
  expect(withSortedItems(json)).toEqual(withSortedItems(await found()));
});

test('a collection is sorted by its key, also an eager one, unless it declares an order', async () => {
  const namesWith = async (items) => namesOf((await readShops({ shop: { items } })).json[0].items);
  expect(await namesWith({})).toBe('xzy');
  expect(await namesWith({ eager: true })).toBe('xzy');
  expect(await namesWith({ orderBy: { name: 'desc' } })).toBe('zyx');
});

test('values are converted as the entity declares', async () => {
  const [shop] = (await readShops()).json;
  expect(shop).toMatchObject({
    ...{ id: '9007199254740993', gone: false, seen: '2024-03-31T00:30:00.123Z', day: '1975-05-11' },
    ...{ price: '9.90', words: ['a', 'b c'], logo: 'AP8=', cents: 19.99, story: 'LONG' },
    ...{ letters: 1, owner: { id: '007', name: 'First' }, sign: { name: 'Open' } },
  });
});

test("every query reads the entity manager's schema", async () => {
  const { json } = await readShops({ tenant: 'tenant' });
  const [{ owner, sign, items }] = json;
  expect([namesOf(json), owner.name, sign.name, namesOf(items)]).toEqual([
    'ABCDEFG',
    'FIRST',
    'OPEN',
    'XZY',
  ]);
});

test('a filter hides roots, children and the targets of foreign keys', async () => {
  const { json } = await readShops({ filter: true });
  expect(json.map((it) => [it.name, it.owner?.name, it.sign?.name, namesOf(it.items)])).toEqual([
    ['a', 'First', 'Open', 'xzy'],
    ['b', 'Second', undefined, ''],
    ['c', undefined, undefined, ''],
    ['d', undefined, undefined, 'v'],
    ['e', undefined, undefined, ''],
  ]);
  expect(JSON.stringify(json)).not.toContain('Left');
});

test.each<[string, any, (...shops) => unknown, unknown]>([
  [
    'an onLoad hook',
    { schema: { hooks: { onLoad: [({ entity }) => void (entity.name = 'loaded')] } } },
    (shop) => shop.name,
    'loaded',
  ],
  [
    'a where on a collection',
    { shop: { items: { where: { name: { $ne: 'z' } } } } },
    (shop) => namesOf(shop.items),
    'xy',
  ],
  [
    'filters that a relation turns off',
    { filter: true, shop: { items: { filters: false } } },
    (_, second) => namesOf(second.items),
    'w',
  ],
  ['a scalar Ref', { shop: { name: { ref: true } } }, (shop) => shop.name, 'a'],
])('%s applies', async (_, settings, look, expected) => {
  const { json } = await readShops(settings);
  expect(look(...json)).toEqual(expected);
});

test('a collection may declare an order of raw SQL', async () => {
  const orderBy = { [raw((alias) => `upper(${alias}.name)`)]: 'desc' };
  const { json } = await readShops({ shop: { items: { orderBy } } });
  expect(namesOf(json[0].items)).toBe('zyx');
});

test('a child whose foreign key differs from its parent in case is found or an error, never left out', async () => {
  const client = new pg.Client(server.url);
  await client.connect();
  try {
    await client.query(`UPDATE shop SET owner_id = 'X' WHERE id = 1`);
    // The view joins the shop's owner, which gives the key as the owner spells it.
    const { json } = await readShops({ view: 'OwnersShops' });
    expect(namesOf(json.find(({ id }) => id === 'x').shops)).toBe('c');
    const config = { loadStrategy: 'select-in' };
    await expect(readShops({ view: 'OwnersShops', config })).rejects.toThrow(
      /Shop.owner differs from the key/,
    );
  } finally {
    await client.query(`UPDATE shop SET owner_id = 'x' WHERE id = 1`).finally(() => client.end());
  }
});
