import { afterEach, expect, jest, test } from '@jest/globals';
import { createDtoKit, Field, IntersectionView, Key, OmitView, PickView } from 'nestjs-dtokit';
import { startApp } from '../harness/app.js';

class Genre {
  @Key(Number) id: number;
  @Field(String) name: string;
  @Field(String) notes: string;
}
class GenreView {
  @Field(String) name: string;
}
class Paging {
  @Field(Number) page: number;
}
const KNOWN = [Genre, Paging, { provide: GenreView, useClass: Genre }];

afterEach(() => void jest.restoreAllMocks());

async function warningsFor(registration) {
  const views: any = [registration, ...KNOWN];
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  warn.mockClear();
  createDtoKit({ views });
  const { logged } = await startApp('express', { views });
  expect(logged.map((it) => it.replace(/ DtoKit$/, ''))).toEqual(warn.mock.calls.flat());
  return logged;
}

test.each<[string, any]>([
  ['PickView of a class with a key', PickView(Genre, ['name'])],
  ['OmitView of a registered view', OmitView(GenreView, [])],
  ['a nested composition', IntersectionView(Paging, PickView(Genre, ['name']))],
  ['a registered view', GenreView],
])('a bare class that extends %s is warned of', async (_, Base) => {
  class Name extends Base {}
  expect(await warningsFor(Name)).toEqual([
    expect.stringContaining('{ provide: Name, useClass: Genre }'),
  ]);
});

test('there is no warning where no key is lost, or where that is meant', async () => {
  class Name extends PickView(Genre, ['name']) {}
  class Keyed extends PickView(Genre, ['name']) {
    @Key(Number) id: number;
  }
  for (const registration of [
    { provide: Name, useClass: Genre },
    { provide: Name, useClass: Name },
    Keyed,
    class Subgenre extends Genre {},
    class Page extends PickView(Paging, ['page']) {},
  ]) {
    expect(await warningsFor(registration)).toEqual([]);
  }
});
