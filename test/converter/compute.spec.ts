import { describe, expect, jest, test } from '@jest/globals';
import { createDtoKit, Field, Key } from 'nestjs-dtokit/core';
import { bodyValue } from '../../lib/converter/read/body-objects.js';
import { IMPLEMENTATIONS, kitOf, make, pathsOf, thrownBy } from '../harness/kit.js';

class User {
  @Key(Number) id;
  name;
  followers;
  isFollowedBy(viewer) {
    return this.followers.includes(viewer);
  }
}
class Profile {
  @Field(String) name;
  @Field(Boolean, {
    compute: (user: User, viewer) => user.isFollowedBy(viewer),
    needs: ['followers'],
  })
  following;
}
class Article {
  @Key(Number) id;
  @Field(Profile) author;
  @Field([Profile], { optional: true, compute: (article: any) => article.readers?.slice(0, 1) })
  firstReaders;
}
const views = [Article, { provide: Profile, useClass: User }];
const ann = (followers?) => ({ id: 1, name: 'Ann', followers });

describe.each(IMPLEMENTATIONS)('%s', (_, generateCode) => {
  const { converter } = createDtoKit({ views, generateCode, onConflict: 'error' } as any) as any;
  const write = (view, value, context?) =>
    JSON.parse(converter.serialize(view, value, { context }));

  test("it gets the source, with its class's methods, and the context", () => {
    for (const source of [ann(['bo']), make(User, ann(['bo']))]) {
      expect(write(Profile, source, 'bo')).toEqual({ id: 1, following: true, name: 'Ann' });
      expect(write(Profile, source).following).toBe(false);
    }
  });

  test('it may give views, or nothing for an optional field', () => {
    const readers = [{ id: 2, name: 'Bo', followers: [] }, ann([])];
    const article = { id: 1, author: ann([]) };
    expect(write(Article, { ...article, readers }).firstReaders).toEqual([
      { id: 2, following: false, name: 'Bo' },
    ]);
    expect(write(Article, article)).not.toHaveProperty('firstReaders');
  });

  test('the reader assigns it, except in a request body', () => {
    const json = { id: 1, author: { id: 1, following: true, name: 'Ann' } };
    const { reader, writer } = converter.parts;
    const read = converter.deserialize(Article, JSON.stringify(json));
    expect(read.author.following).toBe(true);
    for (const document of [JSON.stringify(json), { json }]) {
      for (const mode of [undefined, 'patch', 'create']) {
        const body = bodyValue(reader, Article, document, { mode, unknownFields: 'error' });
        expect(body.author.name).toBe('Ann');
        expect(body.author).not.toHaveProperty('following');
      }
    }
    const sent = writer.toBody(Article, read);
    expect(sent).toEqual({ id: 1, author: { id: 1, name: 'Ann' } });
    expect(bodyValue(reader, Article, { json: sent }).author.name).toBe('Ann');
    expect(pathsOf(thrownBy(() => converter.deserialize(Article, sent)))).toEqual([
      '/author/following',
    ]);
  });

  test('copies are compared by what it gives, and one that lacks its needs adds nothing', () => {
    const articles = (...authors) => authors.map((author, id) => ({ id, author }));
    const json = write([Article], articles(ann(['bo']), ann(['bo', 'cy']), ann()), 'bo');
    expect(json.map(({ author }) => author.$keyOnly)).toEqual([undefined, true, true]);
    const conflict = thrownBy(() => write([Article], articles(ann(['bo']), ann([])), 'bo'));
    expect(pathsOf(conflict)).toEqual(['/1/author/following']);
  });

  test.each([undefined, 'Usual'])(
    'a copy that lacks its needs keeps the earlier value (%s)',
    (keysProcessing) => {
      class Song {
        @Key(Number) id;
        @Field(String, { optional: true }) title;
        @Field(Number, { needs: ['fans'], compute: (it: any) => it.fans?.length ?? 0 }) likes;
      }
      const { converter } = kitOf([Song], generateCode);
      const copies = [{ id: 1, fans: ['bo'] }, { id: 1, title: 'Hey' }, { id: 1 }];
      const text = converter.serialize([Song], copies, { keysProcessing });
      expect(converter.deserialize([Song], text)[0]).toEqual({ id: 1, title: 'Hey', likes: 1 });
    },
  );

  test.each([
    [() => 'text', 'a finite number'],
    [() => undefined, 'found nothing'],
    [() => Promise.reject(new Error('late')), 'found a promise'],
    [(it) => it.absent.length, 'Cannot read properties of undefined'],
  ])('a wrong result or a failure is an error with its path (%#)', (compute: any, message) => {
    class Row {
      @Field(Number, { compute }) size;
    }
    const error = thrownBy(() => kitOf([Row], generateCode).converter.serialize([Row], [{}]));
    expect([error.code, ...pathsOf(error)]).toEqual(['INVALID_VALUE', '/0/size']);
    expect(error.message).toContain(message);
  });

  test('it is not called for a stub', () => {
    const compute = jest.fn(() => 1);
    class Row {
      @Key(Number) id;
      @Field(Number, { compute }) size;
    }
    const row = { id: 1 };
    kitOf([Row], generateCode).converter.serialize([Row], [row, row]);
    expect(compute).toHaveBeenCalledTimes(1);
  });
});

test('start-up names a misuse of compute or needs', () => {
  class Row {
    @Key(Number) @Field(Number, { compute: () => 1 }) id;
    @Field(Number, { needs: ['id'] }) stored;
    @Field(Number, { compute: () => 1, needs: 'id' as any }) size;
    @Field(Number, { compute: 1 as any }) rank;
  }
  const { message } = thrownBy(() => kitOf([Row]));
  expect(message).toContain('Row.id: a key cannot have compute');
  expect(message).toContain('Row.stored: needs is for a field with compute, or a getter');
  expect(message).toContain('Row.size: needs must be an array');
  expect(message).toContain('Row.rank: compute must be a function');
});

test.each(IMPLEMENTATIONS)('%s: computing without a need warns once', (_, generateCode) => {
  class Post {
    @Key(Number) id;
    @Field(Number, { needs: ['fans'], compute: (it: any) => it.fans?.length ?? 0 }) likes;
  }
  const { converter } = kitOf([Post], generateCode);
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const write = (posts) => converter.serialize([Post], posts, { keysProcessing: 'NoKeys' });
  write([
    { id: 1, fans: ['bo'] },
    { id: 2, fans: null },
  ]);
  expect(warn).not.toHaveBeenCalled();
  write([{ id: 1, fans: ['bo'] }, { id: 1 }, { id: 2 }]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('Post.likes needs fans')]]);
  warn.mockRestore();
});
