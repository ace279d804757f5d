// The fair peer of a source: the ORM's own query, with a hand-written select of the view's columns.
import { count, desc, eq, sql } from 'drizzle-orm';

const POST_COLUMNS = { id: true, title: true, rank: true, score: true };
const AUTHOR_COLUMNS = { id: true, name: true };
const COMMENT_COLUMNS = { id: true, text: true };

const orderOf = (byAuthor: boolean) => [
  byAuthor ? { author: { name: 'desc' } } : { created: 'desc' },
  { id: 'desc' },
];

function typeOrm({ source }) {
  const posts = source('Post');
  const select = { ...POST_COLUMNS, author: AUTHOR_COLUMNS, comments: COMMENT_COLUMNS };
  const options = { select, relations: { author: true, comments: true } };
  const order = (byAuthor) => Object.assign({}, ...orderOf(byAuthor));
  // With a limit, TypeORM can sort only by a column that is selected.
  const ofPage = { ...options, select: { ...select, created: true }, order: order(false) };
  return {
    whereId: (id) => ({ id }),
    one: (where) => posts.findOne({ ...options, where }),
    // With a select that names a collection, findAndCount of TypeORM 1.1 counts the joined rows.
    page: (where, take, skip) =>
      Promise.all([posts.find({ ...ofPage, where, take, skip }), posts.count({ where })]),
    all: (where, byAuthor) => posts.find({ ...options, where, order: order(byAuthor) }),
  };
}

function prisma({ native: { post } }) {
  const author = { select: AUTHOR_COLUMNS };
  const select = { ...POST_COLUMNS, author, comments: { select: COMMENT_COLUMNS } };
  return {
    whereId: (id) => ({ id }),
    one: (where) => post.findUnique({ select, where }),
    page: (where, take, skip) =>
      Promise.all([
        post.findMany({ select, where, orderBy: orderOf(false), take, skip }),
        post.count({ where }),
      ]),
    all: (where, byAuthor) => post.findMany({ select, where, orderBy: orderOf(byAuthor) }),
  };
}

function mikroOrm({ native: { em }, entities: { Post } }) {
  const fields = ['title', 'rank', 'score', 'author.name', 'comments.text'];
  return {
    whereId: (id) => ({ id }),
    one: (where) => em.fork().findOne(Post, where, { fields }),
    page: (where, limit, offset) =>
      em.fork().findAndCount(Post, where, { fields, orderBy: orderOf(false), limit, offset }),
    all: (where, byAuthor) => em.fork().find(Post, where, { fields, orderBy: orderOf(byAuthor) }),
  };
}

function drizzle({ native: db }) {
  const { Post } = db._.fullSchema;
  const relations = { author: { columns: AUTHOR_COLUMNS }, comments: { columns: COMMENT_COLUMNS } };
  const options = { columns: POST_COLUMNS, with: relations };
  const authorName = sql`(select a.name from authors a where a.id = ${Post.authorId})`;
  const order = (byAuthor) => [desc(byAuthor ? authorName : Post.created), desc(Post.id)];
  const totalOf = async (where) =>
    (await db.select({ total: count() }).from(Post).where(where))[0].total;
  return {
    whereId: (id) => eq(Post.id, id),
    one: (where) => db.query.Post.findFirst({ ...options, where }),
    page: (where, limit, offset) =>
      Promise.all([
        db.query.Post.findMany({ ...options, where, orderBy: order(false), limit, offset }),
        totalOf(where),
      ]),
    all: (where, byAuthor) =>
      db.query.Post.findMany({ ...options, where, orderBy: order(byAuthor) }),
  };
}

const SELECTS = { TypeORM: typeOrm, Prisma: prisma, MikroORM: mikroOrm, Drizzle: drizzle };

export const selectsOf = (name: string, orm) => SELECTS[name](orm);
