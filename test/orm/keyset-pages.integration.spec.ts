import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import mysql from 'mysql2/promise';
import { keysetPages } from 'nestjs-dtokit/orm';
import { collect } from '../harness/kit.js';
import { startMariaDb } from '../harness/mariadb-server.js';
import { startBlog } from './blog/database.js';
import { connectOrm } from './blog/orms.js';

describe('keysetPages on MariaDB', () => {
  let server, connection;

  beforeAll(async () => {
    server = await startMariaDb();
    connection = await mysql.createConnection({ uri: server.url, multipleStatements: true });
    await connection.query(`create database shop; use shop;
      create table items (id int primary key, size enum('small', 'medium', 'large'), weight float,
        serial bigint, name varchar(20), price decimal(8, 2), made datetime(6));
      insert into items select seq, 1 + seq % 3, seq % 7 / 10, 9007199254740993 + seq % 11 * 2,
        nullif(concat('n', seq % 13), 'n0'), seq % 17 / 4, '2020-01-01' + interval seq * 300 microsecond
      from seq_1_to_2500`);
  }, 120_000);
  afterAll(async () => {
    await connection.end();
    await server.stop();
  });

  async function fetchPage({ where, orderBy, limit }) {
    const condition = where({
      and: (parts) => `(${parts.join(' and ')})`,
      or: (parts) => `(${parts.join(' or ')})`,
      compare: (column, operator, value) => `${column} ${operator} ${mysql.escape(value)}`,
    });
    const order = orderBy.map((pair) => pair.join(' ')).join();
    const sql = `select * from items where ${condition ?? true} order by ${order} limit ${limit}`;
    return (await connection.query(sql))[0];
  }

  /** The ids that came, the error if there was one, and the ids as one query sorts them. */
  async function read(column, direction) {
    const [rows] = await connection.query(
      `select id from items order by ${column} ${direction}, id ${direction}`,
    );
    const result = { ids: [], expected: rows.map(({ id }) => id), code: undefined };
    const options = { key: ['id'], orderBy: { [column]: direction }, nulls: 'smallest' } as const;
    try {
      for await (const { id } of keysetPages<any>(fetchPage, options)) result.ids.push(id);
    } catch (error) {
      result.code = error.code;
    }
    return result;
  }

  describe.each(['asc', 'desc'])('%s', (direction) => {
    test.each(['name', 'price', 'made'])('gives each row once, by %s', async (column) => {
      const { ids, expected, code } = await read(column, direction);
      expect([code, ids]).toEqual([undefined, expected]);
    });

    test.each(['size', 'weight', 'serial'])(
      'fails before it loses a row, by %s',
      async (column) => {
        const { ids, expected, code } = await read(column, direction);
        expect([code, ids]).toEqual(['INVALID_SOURCE', expected.slice(0, ids.length)]);
      },
    );
  });
});

test('with notNull, Prisma is never asked for the nulls of a required column', async () => {
  const blog = await startBlog(1500);
  const { native: prisma, close } = await connectOrm('Prisma', blog.url);
  const FILTERS = { '=': 'equals', '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte', is: 'equals' };
  const fetchPage = ({ where, orderBy, limit }) =>
    prisma.post.findMany({
      where: where({
        and: (AND) => ({ AND }),
        or: (OR) => ({ OR }),
        compare: (column, operator, value) => ({ [column]: { [FILTERS[operator]]: value } }),
      }),
      orderBy: orderBy.map(([column, direction]) => ({ [column]: direction })),
      take: limit,
    });
  const options = { key: ['id'], orderBy: { title: 'asc' }, nulls: 'largest' } as const;
  try {
    await expect(collect(keysetPages(fetchPage, options))).rejects.toThrow(/null/);
    const posts = await collect(keysetPages<any>(fetchPage, { ...options, notNull: ['title'] }));
    const expected = await blog.column('SELECT id FROM posts ORDER BY title, id');
    expect(posts.map(({ id }) => id)).toEqual(expected);
  } finally {
    await close();
    await blog.stop();
  }
});
