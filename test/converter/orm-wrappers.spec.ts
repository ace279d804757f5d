import { describe, expect, test } from '@jest/globals';
import { ScalarReference } from '@mikro-orm/core';
import mongoose from 'mongoose';
import { Field, Json, Key } from 'nestjs-dtokit/core';
import { IMPLEMENTATIONS, kitOf, pathsOf, thrownBy } from '../harness/kit.js';

class User {
  @Key(String, { coerce: true }) _id;
  @Field(String) name;
}
class Extra {
  @Field(String, { optional: true }) note;
}
class Post {
  @Key(Number) id;
  @Field(String, { optional: true }) text;
  @Field(Json, { optional: true }) data;
  @Field(Extra, { optional: true }) extra;
  @Field(User, { optional: true }) author;
  @Field([User], { optional: true }) readers;
}

describe.each(IMPLEMENTATIONS)('%s writer', (_, generate) => {
  const { converter } = kitOf([User, Extra, Post], generate);
  const written = (value) => JSON.parse(converter.serialize(Post, value));

  test.each([
    ['text', 'long'],
    ['data', { a: 1 }],
  ])("MikroORM's lazy column %s is its value, or not loaded", (name, value) => {
    expect(written({ id: 1, [name]: new ScalarReference(value) })).toEqual({
      id: 1,
      [name]: value,
    });
    expect(written({ id: 1, [name]: new ScalarReference() })).toEqual({ id: 1 });
  });

  test('a Mongoose reference that is not populated is a stub', () => {
    const id = new mongoose.Types.ObjectId();
    const stub = { _id: String(id), $keyOnly: true };
    const user = { _id: id, name: 'Ann' };
    expect(written({ id: 1, author: id, readers: [id, user] })).toEqual({
      id: 1,
      author: stub,
      readers: [stub, { _id: String(id), name: 'Ann' }],
    });
  });

  test.each(['text', 'data', 'extra', 'author', 'readers'])(
    'a promise in %s is refused',
    (name) => {
      const error = thrownBy(() => written({ id: 1, [name]: Promise.resolve({}) }));
      expect([pathsOf(error), error.message]).toEqual([
        [`/${name}`],
        expect.stringContaining('a lazy relation'),
      ]);
    },
  );

  test('a lazy getter is known by what it does, and is not run on the entity', () => {
    const queried = [];
    class Lazy {
      id = 1;
      isLoaded = false;
      get author() {
        if (!this.isLoaded) queried.push(this.id);
        return (async () => ({}))();
      }
      set author(_) {}
    }
    expect(pathsOf(thrownBy(() => written(new Lazy())))).toEqual(['/author']);
    expect(queried).toEqual([]);
  });

  test("a getter's source text decides nothing", () => {
    const post = Object.defineProperty({ id: 1 }, 'text', {
      get: () => 'Call Promise.resolve(x)',
      set() {},
    });
    expect(written(post)).toEqual({ id: 1, text: 'Call Promise.resolve(x)' });
  });

  test('a domain object with the methods of a wrapper is written as it is', () => {
    const extra = Object.assign(new Extra(), {
      note: 'n',
      isInitialized: () => false,
      getItems: () => [],
    });
    expect(written({ id: 1, extra })).toEqual({ id: 1, extra: { note: 'n' } });
  });

  test.each([{ __helper: { isInitialized: () => false } }, { __platform: { getConfig() {} } }])(
    'an entity whose MikroORM keeps its state elsewhere is refused (%#)',
    (members) => {
      const author = Object.assign(new User(), { _id: 'a', name: 'a default' }, members);
      expect(() => written({ id: 1, author })).toThrow(
        '/author: expected an entity of MikroORM 6 or 7',
      );
    },
  );
});
