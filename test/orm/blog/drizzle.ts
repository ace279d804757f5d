import { eq, inArray, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import * as core from 'drizzle-orm/pg-core';
import { fromDrizzle } from 'nestjs-dtokit/orm';
import pg from 'pg';

const { bigint, integer, numeric, pgTable, primaryKey, text, timestamp } = core;
const id = () => integer().primaryKey();

const Author = pgTable('authors', {
  ...{ id: id(), name: text(), email: text(), password: text(), city: text(), street: text() },
  mentorId: integer('mentor_id'),
});
const Profile = pgTable('profiles', {
  id: id(),
  motto: text(),
  secret: text(),
  authorId: integer('author_id'),
});
const Post = pgTable('posts', {
  ...{ id: id(), title: text(), body: text(), secret: text(), label: text(), mood: text() },
  created: timestamp('created_at', { withTimezone: true }),
  edited: timestamp(),
  day: core.date(),
  rank: integer(),
  score: core.doublePrecision(),
  price: numeric(),
  published: core.boolean(),
  meta: core.jsonb(),
  authorId: integer('author_id'),
});
const Comment = pgTable('comments', {
  ...{ id: bigint({ mode: 'bigint' }).primaryKey(), text: text(), tip: numeric(), secret: text() },
  postId: integer('post_id'),
  parentId: bigint('parent_id', { mode: 'bigint' }),
});
const Media = pgTable('media', {
  ...{ id: id(), kind: text(), width: integer(), seconds: integer(), secret: text() },
  postId: integer('post_id'),
});
const Reading = pgTable(
  'readings',
  { sensor: text(), taken: timestamp({ withTimezone: true }), level: integer() },
  (it) => [primaryKey({ columns: [it.sensor, it.taken] })],
);
const Shelf = pgTable('shelves', { room: text(), slot: integer(), level: integer() }, (it) => [
  primaryKey({ columns: [it.room, it.slot] }),
]);
const Box = pgTable('boxes', { id: id(), room: text(), slot: integer() });
const Pin = pgTable(
  'pins',
  { postId: integer('post_id'), authorId: integer('author_id'), note: text() },
  (it) => [primaryKey({ columns: [it.postId, it.authorId] })],
);
const Keyless = pgTable('tags', { id: integer(), word: text() });

const to = (field, target) => ({ fields: [field] as any, references: [target.id] as any });

const schema = {
  ...{ Author, Profile, Post, Comment, Media, Reading, Shelf, Box, Pin, Keyless },
  ofAuthor: relations(Author, ({ one, many }) => ({
    mentor: one(Author, to(Author.mentorId, Author)),
    posts: many(Post),
    profile: one(Profile),
  })),
  ofProfile: relations(Profile, ({ one }) => ({
    author: one(Author, to(Profile.authorId, Author)),
  })),
  ofPost: relations(Post, ({ one, many }) => ({
    author: one(Author, to(Post.authorId, Author)),
    comments: many(Comment),
    media: many(Media),
    pins: many(Pin),
  })),
  ofComment: relations(Comment, ({ one, many }) => ({
    post: one(Post, to(Comment.postId, Post)),
    parent: one(Comment, { ...to(Comment.parentId, Comment), relationName: 'reply' }),
    replies: many(Comment, { relationName: 'reply' }),
  })),
  ofMedia: relations(Media, ({ one }) => ({ post: one(Post, to(Media.postId, Post)) })),
  ofPin: relations(Pin, ({ one }) => ({
    post: one(Post, to(Pin.postId, Post)),
    author: one(Author, to(Pin.authorId, Author)),
  })),
  ofShelf: relations(Shelf, ({ many }) => ({ boxes: many(Box) })),
  ofBox: relations(Box, ({ one }) => ({
    shelf: one(Shelf, { fields: [Box.room, Box.slot], references: [Shelf.room, Shelf.slot] }),
  })),
};

export async function connect(url, _entities, log) {
  const pool = new pg.Pool({ connectionString: url });
  const db = drizzle(pool, { schema, logger: { logQuery: log } });
  return {
    native: db,
    from: fromDrizzle,
    source: (name) => db.query[name],
    inTransaction: (work) => db.transaction((tx) => work(tx.query.Post)),
    where: {
      published: eq(Post.published, true),
      ids: (ids) => (columns) => inArray(columns.id, ids),
      either: sql`${Post.rank} = 1 or not ${Post.published}`,
      commented: sql`exists (select from comments c where c.post_id = ${Post.id})`,
    },
    findPosts: (where) =>
      db.query.Post.findMany({
        where,
        with: { author: true, comments: true },
        orderBy: (it, { desc }) => [desc(it.created), desc(it.id)],
      }),
    busyConnections: () => pool.totalCount - pool.idleCount,
    close: () => pool.end(),
  };
}
