import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { raw } from '@mikro-orm/postgresql';
import { Field, Key, KeysProcessing } from 'nestjs-dtokit/core';
import { DataSource, EntitySchema } from 'typeorm';
import { POSITION, readWithPosition, withPosition } from '../../lib/support/position.js';
import { collect, eventually, kitOf, range, thrownBy } from '../harness/kit.js';
import { FIRST_COMMENT, startBlog } from './blog/database.js';
import { connectOrm, ORMS } from './blog/orms.js';

const POSTS = 240;
let blog;

beforeAll(async () => void (blog = await startBlog(POSTS)));
afterAll(() => blog.stop());

const idsOf = (items) => items.map(({ id }) => id);

describe.each(ORMS)('%s', (name) => {
  const queries: string[] = [];
  const only = (...names) => (names.includes(name) ? test : () => {});
  const perPage = { TypeORM: 2, MikroORM: 3, Prisma: 3, Drizzle: 1 }[name];
  let orm, kit, views;
  let changed = false;

  beforeAll(async () => {
    orm = await connectOrm(name, blog.url, (sql) => queries.push(sql));
    kit = kitOf(orm.registrations);
    views = orm.views;
  });
  afterAll(() => orm.close());
  afterEach(async () => {
    if (changed) await blog.refill();
    changed = false;
  });

  function change(sql) {
    changed = true;
    return blog.run(sql);
  }

  function read(view, entity, query = {}, { builder } = kit) {
    queries.length = 0;
    return orm.from(builder, view, orm.source(entity), query);
  }

  /** The JSON of each item by itself, so that only cycles make stubs. */
  async function jsonOf(view, entity, query, { builder, converter } = kit, options = {}) {
    const items = await collect(read(view, entity, query, { builder }));
    return items.map((item) => converter.toPlain(view, item, options));
  }

  /** What `@ResumeAfter()` gives another process. */
  function throughCheckpoint(view, item) {
    const saved = JSON.stringify(withPosition(kit.converter.toPlain(view, item), item));
    return readWithPosition(JSON.parse(saved), (json) =>
      kit.converter.deserialize(view, JSON.stringify(json)),
    );
  }

  async function take(source, count) {
    const items = [];
    for await (const item of source) {
      if (items.push(item) === count) break;
    }
    return items;
  }

  /** Reads everything, with a new source after every `count` items. */
  async function readWithTakeovers(view, entity, query, count) {
    const items = [];
    for (;;) {
      const after = items.length > 0 ? throughCheckpoint(view, items.at(-1)) : undefined;
      const some = await take(read(view, entity, { ...query, after }), count);
      items.push(...some);
      if (some.length < count) return items;
    }
  }

  /** A view of posts that the shared model lacks. */
  function postView(fields) {
    class Custom {}
    for (const [property, args] of Object.entries<any>(fields)) {
      (Field as any)(...args)(Custom.prototype, property);
    }
    return [
      Custom,
      kitOf([...orm.registrations, { provide: Custom, useClass: orm.entities.Post }]),
    ];
  }

  describe('order', () => {
    const ORDERS: [object, string][] = [
      [undefined, 'id'],
      [{ created: 'desc' }, 'created_at DESC, id DESC'],
      [{ created: 'ASC', id: 'desc' }, 'created_at, id DESC'],
      [{ created: 'desc nulls last' }, 'created_at DESC NULLS LAST, id DESC'],
      [
        [{ rank: 'asc nulls first' }, { created: 'desc' }],
        'rank NULLS FIRST, created_at DESC, id DESC',
      ],
      [{ edited: 'asc', rank: 'desc' }, 'edited, rank DESC, id DESC'],
      [{ day: 'desc', edited: 'asc' }, 'day DESC, edited, id'],
      [{ day: 'asc' }, 'day, id'],
      [{ label: 'desc', score: 'asc' }, 'label DESC, score, id'],
      [{ score: 'desc' }, 'score DESC, id DESC'],
      [{ published: 'desc', price: 'asc' }, 'published DESC, price, id'],
      [{ rank: 'asc', published: 'asc' }, 'rank, published, id'],
    ];

    test.each(ORDERS)('%j gives each row once, also across takeovers', async (orderBy, sql) => {
      const expected = await blog.column(`SELECT id FROM posts ORDER BY ${sql}`);
      const query = { orderBy, pageSize: 13 };
      expect(idsOf(await collect(read(views.PostTitle, 'Post', query)))).toEqual(expected);
      expect(idsOf(await readWithTakeovers(views.PostTitle, 'Post', query, 17))).toEqual(expected);
    });

    test.each([
      ['deleted', 'DELETE FROM posts'],
      ['moved to the end', `UPDATE posts SET created_at = '2000-01-01Z'`],
      ['moved to the start', 'UPDATE posts SET created_at = NULL'],
    ])('a takeover goes on after a row that was %s', async (_, statement) => {
      const expected = await blog.column('SELECT id FROM posts ORDER BY created_at DESC, id DESC');
      const query = { orderBy: { created: 'desc' }, pageSize: 30 };
      const first = await take(read(views.PostRow, 'Post', query), 50);
      const after = throughCheckpoint(views.PostRow, first.at(-1));
      await change(`${statement} WHERE id = ${first.at(-1).id}`);
      const rest = await collect(read(views.PostRow, 'Post', { ...query, after }));
      expect(idsOf([...first, ...rest])).toEqual(expected);
    });

    test('thousands of rows in one millisecond come once', async () => {
      changed = true;
      await blog.refill(2600);
      await change(
        `UPDATE posts SET created_at = '2024-01-01Z'::timestamptz + id % 3 * interval '1 microsecond' WHERE id % 20 > 0`,
      );
      const query = { orderBy: { created: 'asc' }, pageSize: 400 };
      const ids = idsOf(await readWithTakeovers(views.PostTitle, 'Post', query, 700));
      expect(ids.toSorted((a, b) => a - b)).toEqual(range(2600, 1));
      // Prisma cannot see microseconds, and sorts the rest of so long a tie without them.
      const exact = name === 'Prisma' ? 1000 : 2600;
      const expected = await blog.column('SELECT id FROM posts ORDER BY created_at, id');
      expect(ids.slice(0, exact)).toEqual(expected.slice(0, exact));
    });

    test('a composite key completes an order with mixed directions', async () => {
      const query = { orderBy: { level: 'desc', room: 'asc' }, pageSize: 7 };
      const shelves = await readWithTakeovers(views.ShelfRow, 'Shelf', query, 11);
      const found = shelves.map((it) => kit.converter.toPlain(views.ShelfRow, it));
      expect(found.map(({ room, slot, boxes }) => [room, slot, idsOf(boxes)])).toEqual(
        await blog.column(`SELECT json_build_array(room, slot,
            array(SELECT id FROM boxes b WHERE (b.room, b.slot) = (s.room, s.slot) ORDER BY id))
          FROM shelves s ORDER BY level DESC, room, slot`),
      );
    });

    test('a key may be a 64-bit integer', async () => {
      const query = { orderBy: { text: 'desc' }, pageSize: 30 };
      const comments = await readWithTakeovers(views.Thread, 'Comment', query, 70);
      const found = comments.map((it) => kit.converter.toPlain(views.Thread, it));
      expect(found.map(({ id, replies }) => `${id} ${replies.length}`)).toEqual(
        await blog.column(`SELECT id || ' ' || (SELECT count(*) FROM comments r WHERE parent_id = c.id)
          FROM comments c ORDER BY text DESC, id DESC`),
      );
    });

    test('a key may be made of relations', async () => {
      const textOf = ({ post, author, note }) => `${post.id} ${author.name} ${note}`;
      const select = `SELECT post_id || ' Author ' || author_id || ' ' || note FROM pins`;
      const query = { orderBy: { note: 'desc' }, pageSize: 3 };
      const pins = await readWithTakeovers(views.PinRow, 'Pin', query, 7);
      expect(pins.map((pin) => textOf(kit.converter.toPlain(views.PinRow, pin)))).toEqual(
        await blog.column(`${select} ORDER BY note DESC, post_id DESC, author_id DESC`),
      );
      const [post] = await jsonOf(views.Pinned, 'Post', { where: orm.where.ids([2]) });
      expect(post.pins.map(textOf)).toEqual(
        await blog.column(`${select} WHERE post_id = 2 ORDER BY author_id`),
      );
    });

    test('a key may hold a time with microseconds', async () => {
      const query = { orderBy: { level: 'asc', taken: 'desc' }, pageSize: 7 };
      const readings = await readWithTakeovers(views.ReadingRow, 'Reading', query, 11);
      expect(readings.map(({ sensor, taken }) => `${sensor} ${+taken}`)).toEqual(
        await blog.column(`SELECT sensor || ' ' || floor(extract(epoch FROM taken) * 1000)
          FROM readings ORDER BY level, taken DESC, sensor DESC`),
      );
    });

    test('two keys that differ only in microseconds are refused, not merged', async () => {
      await change(
        `INSERT INTO readings SELECT sensor, taken + interval '1 microsecond' FROM readings LIMIT 1`,
      );
      const query = { orderBy: { sensor: 'asc' } };
      const reading = collect(read(views.ReadingRow, 'Reading', query));
      await expect(reading).rejects.toThrow(/two rows have the same key/);
    });

    only(
      'TypeORM',
      'MikroORM',
      'Drizzle',
    )('an enum is sorted as the database sorts it', async () => {
      const query = { orderBy: { mood: 'asc' }, pageSize: 50 };
      expect(idsOf(await collect(read(views.PostTitle, 'Post', query)))).toEqual(
        await blog.column('SELECT id FROM posts ORDER BY mood, id'),
      );
    });

    test('what cannot be promised is refused before any query', () => {
      const refusal = (query) => thrownBy(() => read(views.PostTitle, 'Post', query)).message;
      expect(refusal({ orderBy: { comments: 'asc' } })).toMatch(/Post.comments: it is no column/);
      expect(refusal({ orderBy: { author: { nickname: 'asc' } } })).toMatch(
        /Post.author.nickname: it is no/,
      );
      expect(refusal({ orderBy: { 'id; --': 'asc' } })).toMatch(/it is no column/);
      expect(refusal({ orderBy: { id: 'asc; --' } })).toMatch(/orderBy.id must be 'asc' or 'desc'/);
      expect(refusal({ order: { id: 'asc' } })).toMatch(/no option order/);
      expect(refusal({ pageSize: 0 })).toMatch(/pageSize must be/);
      const after = { id: 5, created: new Date() };
      expect(refusal({ orderBy: { created: 'asc' }, after })).toMatch(
        /does not carry its position/,
      );
      expect(thrownBy(() => orm.from(kit.builder, views.PostTitle, {})).message).toMatch(
        /The source must be/,
      );
      expect(queries).toEqual([]);
    });

    test('a checkpoint of another order ends the load', async () => {
      const [item] = await take(read(views.PostTitle, 'Post', { orderBy: { rank: 'asc' } }), 1);
      const query = { orderBy: { rank: 'desc' }, after: throughCheckpoint(views.PostTitle, item) };
      expect(thrownBy(() => read(views.PostTitle, 'Post', query)).code).toBe('LOAD_GONE');
    });

    test('in the order of the key, any item will do as after', async () => {
      const query = { after: { id: POSTS - 2 } };
      expect(idsOf(await collect(read(views.PostTitle, 'Post', query)))).toEqual([
        POSTS - 1,
        POSTS,
      ]);
    });
  });

  describe('where', () => {
    test.each([
      ['published', 'published'],
      ['either', 'rank = 1 OR NOT published'],
      ['commented', 'id % 3 > 0'],
    ])('%s holds on every page, and leaves collections whole', async (filter, sql) => {
      const query = { where: orm.where[filter], orderBy: { created: 'asc' }, pageSize: 25 };
      const posts = await jsonOf(views.PostRow, 'Post', query);
      expect(posts.map(({ id, comments }) => [id, comments.length])).toEqual(
        await blog.column(
          `SELECT ARRAY[id, id % 3] FROM posts WHERE ${sql} ORDER BY created_at, id`,
        ),
      );
    });

    only('MikroORM')(
      'filters of the entity manager and raw fragments hold on every page',
      async () => {
        const em = orm.native.em.fork();
        em.addFilter('tenant', ({ rank }) => ({ rank }), ['Post']);
        em.setFilterParams('tenant', { rank: 2 });
        const query = { where: { [raw('length(title)')]: 7 }, pageSize: 5 };
        const source = orm.from(kit.builder, views.PostTitle, em.getRepository('Post'), query);
        expect(idsOf(await collect(source))).toEqual(
          await blog.column(
            'SELECT id FROM posts WHERE rank = 2 AND length(title) = 7 ORDER BY id',
          ),
        );
        expect(em.getUnitOfWork().getIdentityMap().keys()).toEqual([]);
      },
    );

    only('TypeORM')('soft-deleted rows stay out, and listeners see each entity once', async () => {
      class Note {
        @Key(Number) declare id;
        @Field(String) declare title;
        @Field(() => [Remark]) declare remarks;
      }
      class Remark {
        @Key(String) declare id;
        @Field(String) declare text;
      }
      const schemaOf = (target, tableName, columns, relations) =>
        new EntitySchema<any>({ name: target.name, target, tableName, columns, relations });
      const text = { type: 'text' };
      const entities = [
        schemaOf(
          Note,
          'posts',
          {
            id: { type: 'int', primary: true },
            title: text,
            day: { type: 'date', deleteDate: true },
          },
          { remarks: { type: 'one-to-many', target: 'Remark', inverseSide: 'note' } },
        ),
        schemaOf(
          Remark,
          'comments',
          { id: { type: 'bigint', primary: true }, text },
          { note: { type: 'many-to-one', target: 'Note', joinColumn: { name: 'post_id' } } },
        ),
      ];
      const db = await new DataSource({ type: 'postgres', url: blog.url, entities }).initialize();
      const seen = [];
      db.subscribers.push({ afterLoad: (it) => void seen.push(it.title ?? it.text) });
      const { builder } = kitOf([Note, Remark]);
      const query = { where: orm.where.ids([12, 13, 14]) };
      const notes = await collect(orm.from(builder, Note, db.getRepository(Note), query)).finally(
        () => db.destroy(),
      );
      // As with find, children are announced before their parent.
      expect([idsOf(notes), seen]).toEqual([[13], ['Comment 0', 'Post 13']]);
    });

    only('TypeORM')('its entities equal those that find makes', async () => {
      const [view, custom] = postView({
        day: [String, { nullable: true }],
        edited: [Date, { nullable: true }],
        mood: [String],
        author: [views.Resident],
        media: [[views.AnyMedia]],
      });
      const ours = await collect(read(view, 'Post', { where: orm.where.ids([1, 7, 13]) }, custom));
      const theirs = await orm.source('Post').find({
        where: orm.where.ids([1, 7, 13]),
        select: {
          ...{ id: true, day: true, edited: true, mood: true },
          author: { id: true, address: { city: true } },
        },
        relations: { author: true, media: true },
        loadEagerRelations: false,
        order: { id: 'ASC', media: { id: 'ASC' } },
      });
      theirs.flatMap((it) => it.media).forEach((it) => delete it.secret);
      ours.forEach((it) => delete it[POSITION]);
      expect(ours).toStrictEqual(theirs);
    });

    only('Prisma')('an extension of the client holds on every page', async () => {
      const findMany = ({ args, query }) =>
        query({ ...args, where: { AND: [args.where, { rank: 2 }] } });
      const { post } = orm.native.$extends({ query: { post: { findMany } } });
      const source = orm.from(kit.builder, views.PostDetail, post, { pageSize: 25 });
      expect(idsOf(await collect(source))).toEqual(
        await blog.column('SELECT id FROM posts WHERE rank = 2 ORDER BY id'),
      );
    });
  });

  describe('pages', () => {
    test('one is read ahead, and then no connection is held', async () => {
      const source = read(views.PostRow, 'Post', { pageSize: 20 })[Symbol.asyncIterator]();
      for (const _ of range(21)) await source.next();
      await eventually(() =>
        expect([queries.length, orm.busyConnections()]).toEqual([3 * perPage, 0]),
      );
      await source.return();
      expect(queries).toHaveLength(3 * perPage);
    });

    test('none is read ahead in a transaction', async () => {
      await orm.inTransaction(async (posts) => {
        queries.length = 0;
        const source = orm.from(kit.builder, views.PostRow, posts, { pageSize: 20 });
        expect(idsOf(await take(source, 21))).toEqual(range(21, 1));
        // With Prisma, one more query for each page asks whether the transaction is still open.
        expect(queries.filter((sql) => sql !== 'SELECT 1')).toHaveLength(2 * perPage);
      });
    });

    test.each([
      ['text', `UPDATE posts SET title = repeat('x', 300000)`],
      ['children', `UPDATE comments SET text = repeat('x', 300000)`],
    ])('of rows with large %s are short', async (_, statement) => {
      await change(`${statement} WHERE id > 0`);
      const source = read(views.PostRow, 'Post')[Symbol.asyncIterator]();
      for (const _ of range(130)) await source.next();
      await source.return();
      // Rows 101 to 130 are 9 MB: 5 pages of 2 MiB, and one ahead.
      expect(queries.length / perPage).toBeGreaterThan(5);
      expect(queries.length / perPage).toBeLessThan(9);
    });

    test('grow in a long load, also with a composite key', async () => {
      await change(`INSERT INTO shelves SELECT 'Room ' || n % 7, n FROM generate_series(100, 16009) n;
        INSERT INTO boxes SELECT slot + 1000, room, slot FROM shelves WHERE slot >= 100 AND slot % 2 = 0;
        CREATE INDEX IF NOT EXISTS boxes_by_shelf ON boxes (room, slot);
        ANALYZE`);
      const shelves = await collect(read(views.ShelfRow, 'Shelf'));
      expect(shelves.map(({ room, slot, boxes }) => `${room} ${slot} ${boxes.length}`)).toEqual(
        await blog.column(`SELECT room || ' ' || slot || ' ' || count(id)
          FROM shelves LEFT JOIN boxes USING (room, slot) GROUP BY room, slot ORDER BY room, slot`),
      );
      const grown = queries.length;
      await collect(read(views.ShelfRow, 'Shelf', { pageSize: 1000 }));
      // Drizzle looks children up row by row in SQL, so its pages stay at 1000.
      expect(grown < queries.length).toBe(name !== 'Drizzle');
    });

    test('may have more nested parents than a query has parameters', async () => {
      changed = true;
      await blog.refill(33_000);
      class Writings {
        @Field([views.PostRow]) declare posts;
      }
      const custom = kitOf([
        ...orm.registrations,
        { provide: Writings, useClass: orm.entities.Author },
      ]);
      const authors = await jsonOf(Writings, 'Author', {}, custom);
      const lines = authors.flatMap(({ posts }) =>
        posts.map((it) => `${it.id} ${idsOf(it.comments)}`),
      );
      expect(lines).toEqual(
        await blog.column(`SELECT id || ' ' ||
            array_to_string(array(SELECT id FROM comments WHERE post_id = p.id ORDER BY id), ',')
          FROM posts p ORDER BY author_id, id`),
      );
    });

    test('a reader that stops leaves no query under way', async () => {
      await take(read(views.PostRow, 'Post', { pageSize: 20 }), 21);
      expect(orm.busyConnections()).toBe(0);
    });
  });

  describe('the view', () => {
    const first = () => ({ where: orm.where.ids([1]) });

    test('selects no column outside itself, its keys and the order', async () => {
      const query = { where: orm.where.ids([2]), orderBy: { created: 'desc' } };
      expect(await jsonOf(views.PostRow, 'Post', query)).toEqual([
        {
          ...{ id: 2, title: 'Post 2', rank: 2, score: 2 / 7 + 0.1 },
          author: { id: 3, name: 'Author 3' },
          comments: [0, 1].map((at) => ({
            id: `${FIRST_COMMENT + 4n + BigInt(at)}`,
            text: `Comment ${at}`,
          })),
        },
      ]);
      expect(queries.join('\n')).toMatch(/"title"/);
      expect(queries.join('\n')).not.toMatch(
        /"(secret|password|email|city|body|meta|label|price|mood|day|edited|tip|mentor_id|parent_id)"/,
      );
      // Drizzle's inner `select *` only feeds the outer list of columns.
      if (name !== 'Drizzle') expect(queries.join('\n')).not.toContain('*');
    });

    test('takes a few queries for a page, starts small, and holds no connection between pages', async () => {
      const source = read(views.PostRow, 'Post', { pageSize: 1000 })[Symbol.asyncIterator]();
      expect(queries).toEqual([]);
      for (const _ of range(100)) await source.next();
      expect([queries.length, orm.busyConnections()]).toEqual([perPage, 0]);
      expect(await collect({ [Symbol.asyncIterator]: () => source })).toHaveLength(POSTS - 100);
      expect(queries).toHaveLength(2 * perPage);
    });

    test('may have aliases, JSON, keys-only edges, oneOf and a list that follows itself', async () => {
      const [comment, reply] = [4n, 5n].map((at) => `${FIRST_COMMENT + at}`);
      const tip = name === 'Prisma' ? '9.9' : '9.90';
      const replyJson = { id: reply, tip, parent: { id: comment, $keyOnly: true }, replies: [] };
      const [one, two] = await jsonOf(views.PostDetail, 'Post', { where: orm.where.ids([1, 2]) });
      expect(one.media).toEqual([
        { kind: 'photo', id: 1, width: 640 },
        { kind: 'video', id: 2, seconds: 30 },
      ]);
      expect(two).toEqual({
        ...{ id: 2, heading: 'Post 2', meta: { words: 2 }, media: [] },
        author: { id: 3, $keyOnly: true },
        comments: [
          { id: comment, tip, parent: null, replies: [replyJson] },
          { id: reply, $keyOnly: true },
        ],
      });
      expect(queries.join('\n')).not.toMatch(/"(secret|name|text|body)"/);
    });

    only('TypeORM')('leaves out a row that is deleted while its page is read', async () => {
      const [view, custom] = postView({ comments: [[views.Thread]] });

      const text = 'DELETE FROM comments WHERE post_id = 2; DELETE FROM posts WHERE id = 2';
      // The second query waits for this lock, and the first one does not touch that table.
      await change(`BEGIN; LOCK comments; ${text}`);
      const deleting = eventually(async () => {
        expect(await blog.column('SELECT pid FROM pg_locks WHERE NOT granted')).toHaveLength(1);
      }).finally(() => blog.run('COMMIT'));
      expect(
        idsOf(await jsonOf(view, 'Post', { where: orm.where.ids([1, 2, 3]) }, custom)),
      ).toEqual([1, 3]);
      await deleting;
    });

    test('may be a oneOf', async () => {
      expect(await jsonOf(views.AnyMedia, 'Media', { pageSize: 1 })).toEqual([
        { kind: 'photo', id: 1, width: 640 },
        { kind: 'video', id: 2, seconds: 30 },
      ]);
    });

    test('that follows itself takes queries for each level, not for each row', async () => {
      const authors = await jsonOf(views.Lineage, 'Author', {
        where: orm.where.ids(range(25, 26)),
      });
      const chainOf = (it) => (it ? [[it.contact, it.profile?.motto], ...chainOf(it.mentor)] : []);
      expect(chainOf(authors.at(-1))).toEqual(
        [50, 25, 12, 6, 3, 1].map((n) => [
          `Author ${n} <${n}@example.com>`,
          n % 2 ? undefined : `Motto ${n}`,
        ]),
      );
      expect(queries.length).toBeLessThanOrEqual(name === 'Prisma' ? 20 : 14);
    });

    test('that follows itself ends at a cycle in the data', async () => {
      await change('UPDATE authors SET mentor_id = 2 WHERE id = 1');
      const [author] = await jsonOf(views.Lineage, 'Author', first());
      expect([author.mentor.id, author.mentor.mentor]).toEqual([2, { id: 1, $keyOnly: true }]);
    });

    test('may show one entity through two views', async () => {
      const [, second] = await jsonOf(views.MentorCard, 'Author', {});
      expect(second).toEqual({
        id: 2,
        email: '2@example.com',
        mentor: { id: 1, name: 'Author 1' },
      });
    });

    test('is written with NoKeys', async () => {
      const options = { keysProcessing: KeysProcessing.NoKeys };
      expect(await jsonOf(views.PostRow, 'Post', first(), kit, options)).toEqual([
        {
          ...{ title: 'Post 1', rank: 1, score: 1 / 7 + 0.1 },
          ...{ author: { name: 'Author 2' }, comments: [{ text: 'Comment 0' }] },
        },
      ]);
    });

    test('selects what compute needs, also through relations', async () => {
      const compute = (post, viewer) =>
        [viewer, post.rank, post.author.email, ...[...post.comments].map((it) => it.text)].join();
      const needs = ['rank', 'author.email', 'comments'];
      const [view, custom] = postView({ line: [String, { compute, needs }] });
      expect(await jsonOf(view, 'Post', first(), custom, { context: 'me' })).toEqual([
        { id: 1, line: 'me,1,2@example.com,Comment 0' },
      ]);
      // In MikroORM's mapping a comment's post is eager, so a whole comment comes with it.
      if (name !== 'MikroORM') expect(queries.join('\n')).not.toMatch(/"(title|password)"/);
    });

    test.each([
      ['Post.secret', (post) => post.secret],
      ['Author.email', (post) => `${post.author.email}`],
    ])('fails if compute reads %s without saying so', async (property, compute) => {
      const [view, custom] = postView({ author: [views.AuthorName], line: [String, { compute }] });
      await expect(jsonOf(view, 'Post', first(), custom)).rejects.toThrow(
        `${property} was read, but the view does not select it`,
      );
    });

    test('is refused if it names what the ORM does not map', () => {
      const [view, custom] = postView({ subtitle: [String] });
      expect(thrownBy(() => read(view, 'Post', {}, custom)).message).toMatch(
        'Custom.subtitle reads subtitle, which is no column or relation of Post',
      );
    });

    only(
      'TypeORM',
      'MikroORM',
      'Prisma',
    )('may have a many-to-many beside another list', async () => {
      const posts = await jsonOf(views.Tagged, 'Post', { where: orm.where.ids([2, 3, 4]) });
      expect(posts.map((it) => [it.tags.map(({ word }) => word), it.comments.length])).toEqual([
        [['Tag 1', 'Tag 2'], 2],
        [['Tag 1', 'Tag 2', 'Tag 3'], 0],
        [[], 1],
      ]);
      expect(queries.join('\n')).not.toMatch(/"secret"|\*/);
    });

    only('TypeORM', 'MikroORM')(
      'may show part of an embedded object, and be sorted by it',
      async () => {
        const query = {
          where: orm.where.ids([1, 9, 10]),
          orderBy: { 'address.city': 'desc' },
          pageSize: 2,
        };
        expect(await jsonOf(views.Resident, 'Author', query)).toEqual(
          [9, 10, 1].map((id) => ({ id, address: { city: `City ${id}` } })),
        );
        expect(queries.join('\n')).not.toMatch(/"street"/);
      },
    );

    only('Drizzle')('of a table with no primary key is refused', () => {
      expect(thrownBy(() => read(views.TagWord, 'Keyless')).message).toMatch(/no primary key/);
    });
  });
});
