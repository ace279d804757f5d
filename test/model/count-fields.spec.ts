import { describe, expect, test } from '@jest/globals';
import { Field, IntersectionView, Key, OmitView, oneOf, PickView } from 'nestjs-dtokit/core';
import { needsOf, readersOf, runsCode } from '../../lib/builder/selection.js';
import { bodyValue } from '../../lib/converter/read/body-objects.js';
import { collect, IMPLEMENTATIONS, kitOf, make, pathsOf, thrownBy } from '../harness/kit.js';

class Comment {
  @Key(Number) id;
}
class Post {
  @Key(Number) id;
  title;
  comments;
}
class PostRow {
  @Field(String) title;
  @Field(Number, { count: 'comments' }) commentCount;
}
class LooseRow {
  @Field(Number, { count: 'comments', optional: true }) commentCount;
}
class PostPage extends PostRow {
  @Field([Comment]) comments;
}
const views = [
  Comment,
  ...[PostRow, LooseRow, PostPage].map((provide) => ({ provide, useClass: Post })),
];

describe.each(IMPLEMENTATIONS)('%s', (_, generate) => {
  const { converter, builder } = kitOf(views, generate);
  const write = (view, values) =>
    JSON.parse(converter.serialize(view, { id: 1, title: 't', ...values }));
  const collection = (items, isLoaded) => ({
    isInitialized: () => isLoaded,
    getItems: () => items,
  });

  test.each([
    ['the property before the collection', { commentCount: 0, comments: [{}] }, 0],
    ['an array', { comments: [{}, {}] }, 2],
    ['an empty array', { comments: [] }, 0],
    ['a Set', { comments: new Set([1, 2, 3]) }, 3],
    ['a Map', { comments: new Map([['a', 1]]) }, 1],
    ["an ORM's collection", { comments: collection([{}], true) }, 1],
  ])('the writer takes %s', (_, values, commentCount) => {
    expect(write(PostRow, values)).toEqual({ id: 1, commentCount, title: 't' });
  });

  test.each([undefined, null, 'text', collection([], false), Promise.resolve([])])(
    'a collection that is not loaded is never 0 (%#)',
    (comments) => {
      expect(pathsOf(thrownBy(() => write(PostRow, { comments })))).toEqual(['/commentCount']);
      expect(write(LooseRow, { comments })).toEqual({ id: 1 });
    },
  );

  test('a lazy relation starts no query', () => {
    const queried = [];
    class Lazy {
      id = 1;
      isLoaded = false;
      get comments() {
        if (!this.isLoaded) queried.push(this.id);
        return Promise.resolve([]);
      }
      set comments(_) {}
    }
    expect(converter.serialize(LooseRow, new Lazy())).toBe('{"id":1}');
    expect(queried).toEqual([]);
  });

  test('a composed view keeps it', () => {
    for (const view of [
      PickView(PostRow, ['commentCount']),
      OmitView(PostRow, ['title']),
      IntersectionView(LooseRow, LooseRow),
    ]) {
      expect(write(view, { comments: [{}] })).toEqual({ id: 1, commentCount: 1 });
    }
  });

  test('the reader assigns it, except in a request body', () => {
    const text = '{"id":1,"commentCount":4,"title":"t"}';
    const { reader } = converter.parts;
    expect(converter.deserialize(PostRow, text).commentCount).toBe(4);
    for (const mode of [undefined, 'patch', 'create']) {
      const body = bodyValue(reader, PostRow, text, { mode, unknownFields: 'error' });
      expect([body.title, body.commentCount]).toEqual(['t', undefined]);
    }
  });

  test('a column fills it in fromRows', async () => {
    const rows = [{ id: 1, title: 't', comment_count: '7' }];
    expect(await collect(builder.fromRows(PostRow, rows))).toEqual([
      make(Post, { id: 1, title: 't', commentCount: 7 }),
    ]);
    await expect(collect(builder.fromRows(PostRow, [{ id: 1, title: 't' }]))).rejects.toThrow(
      'commentCount',
    );
  });

  test("a constructor's empty collection is not counted in what the builder makes", async () => {
    class Fresh extends Post {
      override comments = [];
    }
    const kit = kitOf([{ provide: LooseRow, useClass: Fresh }], generate);
    const folded = await collect(kit.builder.fromRows(LooseRow, [{ id: 1 }]));
    const built = kit.builder.build(LooseRow, (request) => {
      if (request.path === '/id') request.value = 2;
    });
    expect(kit.converter.serialize([LooseRow], [...folded, built])).toBe('[{"id":1},{"id":2}]');
  });

  test('fromRows needs no column if the view has the collection', async () => {
    const rows = [5, 6].map((id) => ({ id: 1, title: 't', comments_id: id }));
    const [post] = await collect(builder.fromRows(PostPage, rows));
    expect(JSON.parse(converter.serialize(PostPage, post)).commentCount).toBe(2);
  });
});

test('the builder and a query ask for the number, and not for the collection', () => {
  const { builder } = kitOf(views);
  const readers = readersOf(builder.nodeOf(PostRow));
  expect(builder.paths(PostRow)).toContain('/commentCount');
  expect(builder.selection(PostRow)).toEqual({
    properties: ['id', 'title'],
    keys: ['id'],
    nested: {},
    counts: { commentCount: 'comments' },
  });
  expect(needsOf(readers).map(({ property, count }) => [property, count])).toEqual([
    ['id', undefined],
    ['commentCount', 'comments'],
    ['title', undefined],
  ]);
  expect(runsCode(readers)).toBe(false);
});

test('branches may share a count, but not give its name two meanings', () => {
  class Likes {
    @Field(Number, { count: 'likes' }) commentCount;
  }
  class Stored {
    @Field(Number) commentCount;
  }
  const { builder } = kitOf([...views, Likes, Stored]);
  const beside = (other) => builder.selection(oneOf('kind', { post: PostRow, other }));
  expect(beside(LooseRow).counts).toEqual({ commentCount: 'comments' });
  expect(() => beside(Likes)).toThrow('counts comments in one view and likes in another');
  expect(() => beside(Stored)).toThrow('only one of them is a count');
});

test.each([
  ['n', Number, { count: 'comments', compute: () => 1 }, 'both count and compute'],
  ['n', String, { count: 'comments' }, 'Make the type Number'],
  ['n', [Number], { count: 'comments' }, 'Make the type Number'],
  ['n', Number, { count: true }, 'count must be the name'],
  ['n', Number, { count: 'author.posts' }, 'count must be the name'],
  ['n', Number, { count: 'comments', needs: ['comments'] }, 'needs is for'],
  ['comments', Number, { count: 'comments' }, 'the name of its collection'],
  ['id', Number, { count: 'comments' }, 'a key cannot have count'],
  ['size', Number, { count: 'comments' }, 'has a getter of this name'],
])('start-up refuses nonsense (%#)', (name, type: any, options: any, message) => {
  class Bad extends Post {
    get size() {
      return 0;
    }
  }
  (Field(type, options) as any)(Bad.prototype, name);
  expect(() => kitOf([Bad])).toThrow(message);
});
