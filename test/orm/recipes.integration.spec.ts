import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Kysely, PostgresDialect } from 'kysely';
import mongoose from 'mongoose';
import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { emitSamples } from '../harness/docs.js';
import { collect, kitOf, range } from '../harness/kit.js';
import { startBlog } from './blog/database.js';

const load = emitSamples('docs/keyset-pages.md', 'keyset-pages');
let blog, model, kit;

beforeAll(async () => {
  blog = await startBlog(2500);
  model = await load('posts');
  kit = kitOf([
    { provide: model.AuthorName, useClass: model.Author },
    { provide: model.PostRow, useClass: model.Post },
  ]);
});
afterAll(() => blog.stop());

/** Reads all rows, and then again those after the middle one. */
async function expectRows(read, view, textOf, sql) {
  const expected = await blog.column(sql);
  const textsOf = (items) => items.map((item) => textOf(kit.converter.toPlain(view, item)));
  const items = await collect(read());
  expect(textsOf(items)).toEqual(expected);
  expect(textsOf(await collect(read(items[1234])))).toEqual(expected.slice(1235));
}

test.each(['timestamptz', 'date'])('the recipe for Kysely runs, ordered by a %s', async (type) => {
  await blog.run(`DROP SCHEMA IF EXISTS recipe CASCADE; CREATE SCHEMA recipe;
    CREATE TABLE recipe.authors AS SELECT id, title AS name, created_at::${type} AS joined FROM posts;
    UPDATE recipe.authors SET joined = joined + interval '1 day' WHERE id % 5 = 0`);
  const pool = new pg.Pool({ connectionString: blog.url });
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) }).withSchema('recipe');
  const { authors } = await load('kysely');
  await expectRows(
    (after) => authors(kit.builder, db, after),
    model.AuthorName,
    ({ name }) => name,
    'SELECT name FROM recipe.authors ORDER BY joined DESC, id DESC',
  ).finally(() => pool.end());
});

test('the recipe for Sequelize runs', async () => {
  const queries = [];
  const db = new Sequelize(blog.url, {
    logging: (sql) => queries.push(sql),
    define: { timestamps: false },
  });
  const { TEXT, DATE } = DataTypes;
  const Author = db.define('author', { name: TEXT, password: TEXT });
  const Post = db.define('post', {
    title: TEXT,
    secret: TEXT,
    created: { type: DATE, field: 'created_at' },
  });
  Post.belongsTo(Author, { foreignKey: 'author_id' });
  const { posts } = await load('sequelize');
  await expectRows(
    (after) => posts(kit.builder, Post, after),
    model.PostRow,
    ({ title, author }) => title + author.name,
    'SELECT title || name FROM posts p JOIN authors a ON a.id = author_id ORDER BY created_at DESC, p.id DESC',
  ).finally(() => db.close());
  expect(queries.join()).not.toMatch(/secret|password/);
});

test('Mongoose accepts the queries of its recipe, and casts the key back to an ObjectId', async () => {
  const { Note, notes } = await load('mongoose');
  const Notes = mongoose.model(
    'Note',
    new mongoose.Schema({ text: String, created: Date }, { autoCreate: false, autoIndex: false }),
  );
  const page = range(100).map(() => ({
    _id: new mongoose.Types.ObjectId(),
    text: '',
    created: null,
  }));
  const calls = [];
  // There is no server, so the driver's collection is a stand-in.
  (Notes.collection as any).find = (filter, options) => {
    calls.push({ filter, ...options });
    return { toArray: async () => (calls.length === 1 ? page : []) };
  };
  (Notes.db as any)._waitForConnect = () => {};
  expect(await collect(notes(kitOf([Note]).builder, Notes))).toHaveLength(100);
  expect(calls[1]).toMatchObject({
    filter: { $and: [{ created: { $eq: null } }, { _id: { $lte: page.at(-1)._id } }] },
    projection: { _id: 1, text: 1, created: 1 },
    sort: { created: -1, _id: -1 },
    limit: 1001,
  });
});
