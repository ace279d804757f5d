import { describe, expect, test } from '@jest/globals';
import { PageOf as serverPageOf } from 'nestjs-dtokit';
import { createConverter, Field, Key, oneOf, PageOf, PickView } from 'nestjs-dtokit/core';
import { IMPLEMENTATIONS, kitOf, pathsOf, thrownBy } from '../harness/kit.js';

class Author {
  @Key(Number) id;
  @Field(String) name;
}
class Post {
  @Key(Number) id;
  @Field(String) title;
  @Field(Author) author;
}
class Dashboard {
  @Field(PageOf(Post)) posts;
}
class Inbox extends PageOf(Post) {
  @Field(Number) unread;
}

const author = { id: 7, name: 'Ann' };
const numbers = { total: 12, page: 2, limit: 2 };
const page = { ...numbers, items: [1, 2].map((id) => ({ id, title: 'T', author, secret: 1 })) };

describe.each(IMPLEMENTATIONS)('%s', (_, generate) => {
  const { converter } = kitOf([Author, Post, Dashboard, Inbox], generate);
  const write = (view, value, options?) => JSON.parse(converter.serialize(view, value, options));

  test('a page is written through the view of its items, and read by a client', () => {
    const text = converter.serialize(PageOf(Post), { ...page, sql: 'secret' });
    expect(text).not.toContain('secret');
    const read = createConverter({ views: [Author, Post] }).deserialize(PageOf(Post), text);
    expect(read).toEqual({ ...numbers, items: [1, 2].map((id) => ({ id, title: 'T', author })) });
    expect(read.items[0]).toBeInstanceOf(Post);
    expect(read.items[0].author).toBe(read.items[1].author);
  });

  test('NoKeys applies to the items', () => {
    const item = { title: 'T', author: { name: 'Ann' } };
    expect(write(PageOf(Post), page, { keysProcessing: 'NoKeys' })).toEqual({
      ...numbers,
      items: [item, item],
    });
  });

  test('the items may have an inline view or a oneOf()', () => {
    expect(write(PageOf(PickView(Post, ['title'])), page).items[0]).toEqual({ id: 1, title: 'T' });
    const items = [{ kind: 'author', ...author }];
    const Hit = oneOf('kind', { post: Post, author: Author });
    expect(write(PageOf(Hit), { ...numbers, items })).toEqual({ ...numbers, items });
  });

  test('a page may be a field, be extended, or be narrowed', () => {
    const empty = { ...numbers, items: [] };
    expect(write(Dashboard, { posts: empty })).toEqual({ posts: empty });
    expect(write(Inbox, { ...empty, unread: 3 })).toEqual({ ...empty, unread: 3 });
    expect(write(PickView(PageOf(Author), ['total']), empty)).toEqual({ total: 12 });
  });

  test('a page that lacks its total is refused', () => {
    const error = thrownBy(() => write(PageOf(Post), { ...page, total: undefined }));
    expect(pathsOf(error)).toEqual(['/total']);
  });
});

test('the same view gives the same class, in the core and in the main entry', () => {
  expect(serverPageOf(Post)).toBe(PageOf(Post));
  expect(PageOf(Author)).not.toBe(PageOf(Post));
  expect(PageOf(Post).name).toBe('PostPage');
});

test.each([[undefined], [[Post]], [() => Post]])('what is no view is refused (%#)', (view: any) => {
  expect(() => PageOf(view)).toThrow('The argument of PageOf() must be the view of one row');
});

test('a view that is not registered is named', () => {
  const { converter } = kitOf([Author]);
  expect(() => converter.serialize(PageOf(Post), page)).toThrow('Post is not registered');
});
