import { expect, test } from '@jest/globals';
import { toKey } from '../../../lib/orm/prisma/field-values.js';
import { orderOf } from '../../../lib/orm/prisma/order.js';
import { parseSchema } from '../../../lib/orm/prisma/schema.js';
import { MYSQL, POSTGRES } from '../../../lib/orm/source/databases.js';

const blocks = parseSchema(`
  enum Role {
    ADMIN @map("} admin") // enum Other { A }
    USER
    @@map("roles")
  }
  model Member {
    email String @unique(where: { deleted: { not: null } })
    login String
    code  String @db.Uuid
    @@unique([login], where: { active: true })
    @@unique([code(sort: Desc)])
  }
  model Seat {
    role  Role
    row   Int     @db.SmallInt
    big   BigInt
    price Decimal
    note  String  @db.Text
    name  String  @db.VarChar(500)
    count Int     @db.UnsignedInt
    opens DateTime @db.Time(3)
    @@id([role, row, big, price])
  }`);

function modelOf(name: string): any {
  const { fields, key } = blocks.get(name);
  const byName = new Map(fields.map((field) => [field.name, field]));
  return { name, key, fields: byName, relations: new Map(), computed: [] };
}

test('a partial index is no key', () => {
  expect(modelOf('Member').key).toEqual(['code']);
});

test('a key from raw SQL gets the form that Prisma gives, or finds nothing', () => {
  const uuid = 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11';
  expect(toKey(modelOf('Member'), [uuid])).toEqual([uuid.toLowerCase()]);
  expect(toKey(modelOf('Member'), ['A0EEBC99'])).toBeUndefined();
  const seat = (...values) => toKey(modelOf('Seat'), values);
  const [role, row, big, price] = seat('} admin', 7n, '9007199254740993', '100.50');
  expect([role, row, String(big), JSON.stringify(price)]).toEqual([
    ...['ADMIN', 7, '9007199254740993', '"100.5"'],
  ]);
  expect(seat('USER', 40_000, 1, 1)).toBeUndefined();
  expect(seat('USER', 1, 2n ** 63n, 1)).toBeUndefined();
  expect(seat('roles', 1, 1, 1)).toBeUndefined();
});

test('the declared type of a column decides whether a keyset is exact', () => {
  const seat = { ...modelOf('Seat'), key: ['big'] };
  const exactOn = (database) =>
    [...seat.fields.keys()].filter((name) => orderOf(seat, { [name]: 'asc' }, database).keyset);
  expect(exactOn(POSTGRES)).toEqual(['row', 'big', 'price', 'note', 'name', 'count']);
  expect(exactOn(MYSQL)).toEqual(['row', 'big', 'count']);
});
