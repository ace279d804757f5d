// Mappings that the blog lacks. The ORM's own reading of a root is the measure, also for nested rows.
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { relations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import * as core from 'drizzle-orm/pg-core';
import { Field, Json, Key } from 'nestjs-dtokit/core';
import { fromDrizzle, fromTypeOrm } from 'nestjs-dtokit/orm';
import pg from 'pg';
import { DataSource, EntitySchema } from 'typeorm';
import { collect, kitOf } from '../harness/kit.js';
import { startPostgres } from '../harness/postgres-server.js';

const LONG_NAME = 'a_column_whose_name_is_as_long_as_postgres_allows_which_is_63_b';

const TABLES = `
  CREATE SCHEMA "Sales";
  CREATE TABLE "Sales"."Order" (id uuid PRIMARY KEY, "placedAt" timestamptz, previous_id uuid);
  CREATE TABLE "Sales"."Line" (
    id bigint PRIMARY KEY, order_id uuid, small_id bigint, price numeric(10, 2), weight numeric,
    cents bigint, parts bigint[], sent timestamp, day date, meta jsonb, ${LONG_NAME} text);
  INSERT INTO "Sales"."Order" SELECT md5(n::text)::uuid, timestamptz '2024-01-01Z' + n % 3 * interval '1 microsecond',
    CASE WHEN n > 1 THEN md5((n - 1)::text)::uuid END FROM generate_series(1, 7) n;
  INSERT INTO "Sales"."Line" SELECT 9007199254740993 + n, md5((1 + n % 5)::text)::uuid, n, 9.9, 0.5, 1999,
    '{9007199254740993,2}', '2024-03-31 02:30', '1975-05-11', '{"a":[1]}', 'Text' FROM generate_series(1, 10) n;
  INSERT INTO "Sales"."Line" (id, order_id) VALUES (1, md5('1')::uuid)`;

const nullable = true;
let server, pool;

beforeAll(async () => {
  server = await startPostgres();
  pool = new pg.Pool({ connectionString: server.url });
  await pool.query(TABLES);
});
afterAll(async () => {
  await pool.end();
  await server.stop();
});

function defineModel() {
  class Line {
    @Key(BigInt) declare id;
    @Field(Number, { nullable }) declare smallId;
    @Field(String, { nullable }) declare price;
    @Field(Number, { nullable }) declare weight;
    @Field(Number, { nullable }) declare cents;
    @Field([BigInt], { nullable }) declare parts;
    @Field(Date, { nullable }) declare sent;
    @Field(String, { nullable }) declare day;
    @Field(Json, { nullable }) declare meta;
    @Field(String, { nullable }) declare note;
  }
  class Order {
    @Key(String) declare id;
    @Field([Line]) declare lines;
    @Field(() => Order, { nullable, follow: 'full' }) declare previous;
  }
  return { Line, Order, ...kitOf([Line, Order]) };
}

function withDrizzle() {
  const sales = core.pgSchema('Sales');
  const cents = core.customType<any>({
    dataType: () => 'bigint',
    fromDriver: (it: any) => it / 100,
  });
  const Order = sales.table('Order', {
    id: core.uuid().primaryKey(),
    placedAt: core.timestamp('placedAt', { withTimezone: true }),
    previousId: core.uuid(),
  });
  const Line = sales.table('Line', {
    id: core.bigserial({ mode: 'bigint' }).primaryKey(),
    orderId: core.uuid(),
    smallId: core.bigint({ mode: 'number' }),
    price: core.numeric({ precision: 10, scale: 2 }),
    weight: core.numeric({ mode: 'number' }),
    cents: cents(),
    parts: core.bigint({ mode: 'bigint' }).array(),
    sent: core.timestamp(),
    day: core.date(),
    meta: core.jsonb(),
    note: core.text(LONG_NAME),
  });
  const schema = {
    ...{ Order, Line },
    ofOrder: relations(Order, ({ one, many }) => ({
      lines: many(Line),
      previous: one(Order, { fields: [Order.previousId], references: [Order.id] }),
    })),
    ofLine: relations(Line, ({ one }) => ({
      order: one(Order, { fields: [Line.orderId], references: [Order.id] }),
    })),
  };
  const { query } = drizzle(pool, { schema, casing: 'snake_case' });
  return { from: fromDrizzle, orders: query.Order, findLines: () => query.Line.findMany() };
}

async function withTypeOrm(model) {
  const converted = (type, from, more = {}) => ({
    type,
    transformer: { from: (it) => (it === null ? it : from(it)), to: (it) => it && String(it) },
    ...more,
  });
  const schemaOf = (name, columns, relations) =>
    new EntitySchema<any>({
      name,
      target: model[name],
      schema: 'Sales',
      tableName: name,
      columns,
      relations,
    });
  const toOrder = (name) => ({ type: 'many-to-one', target: 'Order', joinColumn: { name } });
  const entities = [
    schemaOf(
      'Order',
      { id: { type: 'uuid', primary: true }, placedAt: { type: 'timestamptz', select: false } },
      {
        lines: { type: 'one-to-many', target: 'Line', inverseSide: 'order' },
        previous: toOrder('previous_id'),
      },
    ),
    schemaOf(
      'Line',
      {
        id: converted('bigint', BigInt, { primary: true }),
        smallId: converted('bigint', Number, { name: 'small_id' }),
        price: { type: 'numeric' },
        weight: { type: 'float8', virtualProperty: true, query: (it) => `${it}.weight::float8` },
        cents: converted('bigint', (it) => it / 100),
        parts: converted('bigint', (it) => it.map(BigInt), { array: true }),
        sent: { type: 'timestamp' },
        day: { type: 'date' },
        meta: { type: 'jsonb' },
        note: { type: 'text', name: LONG_NAME },
      },
      { order: toOrder('order_id') },
    ),
  ];
  const db = await new DataSource({ type: 'postgres', url: server.url, entities }).initialize();
  return {
    from: fromTypeOrm,
    orders: db.getRepository(model.Order),
    findLines: () => db.getRepository(model.Line).find(),
    close: () => db.destroy(),
  };
}

describe.each<[string, any]>([
  ['Drizzle', withDrizzle],
  ['TypeORM', withTypeOrm],
])('%s', (_, connect) => {
  const { Line, Order, builder, converter } = defineModel();
  let orm, orders;

  beforeAll(async () => {
    orm = await connect({ Line, Order });
    const query = { orderBy: { placedAt: 'desc' }, pageSize: 2 };
    orders = await collect(orm.from(builder, Order, orm.orders, query));
  });
  afterAll(() => orm.close?.());

  const jsonById = (lines) =>
    Object.fromEntries(lines.map((line) => [line.id, converter.toPlain(Line, line)]));

  test('reads a table of another schema, with a uuid key and quoted names', async () => {
    const { rows } = await pool.query(
      'SELECT id FROM "Sales"."Order" ORDER BY "placedAt" DESC, id DESC',
    );
    expect(orders.map(({ id }) => ({ id }))).toEqual(rows);
  });

  test('nested rows have the values that the ORM gives a root, at any depth', async () => {
    const expected = jsonById(await orm.findLines());
    expect(expected['9007199254740995']).toMatchObject({
      smallId: 2,
      price: '9.90',
      weight: 0.5,
      cents: 19.99,
      parts: ['9007199254740993', '2'],
    });
    expect(jsonById(orders.flatMap((order) => order.lines))).toEqual(expected);
    expect(jsonById(orders.flatMap((order) => order.previous?.lines ?? []))).toEqual(expected);
  });
});

async function readShipped(primary: boolean) {
  await pool.query(
    'CREATE OR REPLACE VIEW shipped AS SELECT order_id, small_id AS place FROM "Sales"."Line" WHERE small_id < 8',
  );
  class Shipped {
    @Field(Number) declare place;
  }
  class Order {
    @Key(String) declare id;
    @Field([Shipped]) declare shipped;
  }
  const entities = [
    new EntitySchema<any>({
      ...{ name: 'Order', target: Order, schema: 'Sales', tableName: 'Order' },
      columns: { id: { type: 'uuid', primary: true } },
      relations: { shipped: { type: 'one-to-many', target: 'Shipped', inverseSide: 'order' } },
    }),
    new EntitySchema<any>({
      ...{ name: 'Shipped', target: Shipped, tableName: 'shipped', type: 'view', expression: '' },
      columns: { place: { type: 'int', primary } },
      relations: {
        order: { type: 'many-to-one', target: 'Order', joinColumn: { name: 'order_id' } },
      },
    }),
  ];
  const db = await new DataSource({ type: 'postgres', url: server.url, entities }).initialize();
  try {
    return await collect(
      fromTypeOrm(kitOf([Order, Shipped]).builder, Order, db.getRepository(Order)),
    );
  } finally {
    await db.destroy();
  }
}

test('TypeORM joins a database view only if it declares a key', async () => {
  await expect(readShipped(false)).rejects.toThrow(
    'Order.shipped leads to Shipped, which has no primary key',
  );
  const orders = await readShipped(true);
  const { rows } = await pool.query(`SELECT id,
      array(SELECT place::text FROM shipped WHERE order_id = o.id ORDER BY place) AS places
    FROM "Sales"."Order" o ORDER BY id`);
  expect(orders.map(({ id, shipped }) => ({ id, places: shipped.map((it) => it.place) }))).toEqual(
    rows,
  );
});
