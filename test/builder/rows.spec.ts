import { describe, expect, jest, test } from '@jest/globals';
import { ChunkPartialLoader, enumOf, Field, Json, Key, leaf, setOf } from 'nestjs-dtokit/core';
import { Readable } from 'node:stream';
import { idsOf } from '../harness/fleet-model.js';
import { collect, IMPLEMENTATIONS, kitOf, range } from '../harness/kit.js';

class Country {
  @Key(String) code;
}
class City {
  @Key(Number) id;
  @Field(String) name;
  @Field(Country, { nullable: true }) country;
}
class Person {
  @Key(Number) id;
  @Field(City, { nullable: true }) homeCity;
}
class Item {
  @Key(Number) id;
  @Field(setOf(Country), { optional: true }) origins;
}
class Order {
  @Key(Number) id;
  @Field([Item]) items;
  @Field([Country], { optional: true }) stops;
}
const person = (id, city = 1, country = 'DK') => ({
  id,
  HOME_CITY_ID: city,
  homecity_name: city && 'City',
  home_city_country_code: country,
});

describe.each(IMPLEMENTATIONS)('%s fromRows', (_, generate) => {
  const views = [Country, City, Person, Item, Order];
  const { builder, converter } = kitOf(views, generate);
  const build = (view, rows, columns?) => collect(builder.fromRows(view, rows, columns));
  const json = async (view, rows) =>
    converter.toPlain([view], await build(view, rows), { keysProcessing: 'Usual' });

  async function cell(type, value, columns?) {
    class Holder {}
    Field(type)(Holder.prototype, 'value');
    return (
      await collect(
        kitOf([Holder], generate).builder.fromRows(Holder, [{ value }], columns, { json: 'text' }),
      )
    )[0].value;
  }

  test('matches columns ignoring case and underscores, and shares repeated entities', async () => {
    const [a, b] = await build(Person, [person(1), person(1), person(2)]);
    expect([a.id, b.id, a.constructor, a.homeCity === b.homeCity, a.homeCity.country.code]).toEqual(
      [1, 2, Person, true, 'DK'],
    );
  });

  test('takes a name or a function for a path', async () => {
    const columns = { '/id': 'no', '/name': (row) => row.title.trim(), '/country': () => null };
    expect(await build(City, [{ no: 1, title: ' Aarhus ' }], columns)).toMatchObject([
      { id: 1, name: 'Aarhus', country: null },
    ]);
  });

  test('an unmatched LEFT JOIN is null, or [] for a list, two levels down too', async () => {
    expect(await json(Person, [person(1, null, null), person(2, 5, null)])).toEqual([
      { id: 1, homeCity: null },
      { id: 2, homeCity: { id: 5, name: 'City', country: null } },
    ]);
    const rows = [
      { id: 1, items_id: null, items_origins_code: null },
      { id: 2, items_id: 7, items_origins_code: null },
    ];
    expect(await json(Order, rows)).toEqual([
      { id: 1, items: [] },
      { id: 2, items: [{ id: 7, origins: [] }] },
    ]);
  });

  test('two one-to-many joins give each child once', async () => {
    const rows = [1, 2].flatMap((id) =>
      [7, 8].flatMap((items_id) =>
        ['DK', 'SE'].map((stops_code) => ({ id, items_id, stops_code })),
      ),
    );
    const children = { items: [{ id: 7 }, { id: 8 }], stops: [{ code: 'DK' }, { code: 'SE' }] };
    expect(await json(Order, rows)).toEqual([
      { id: 1, ...children },
      { id: 2, ...children },
    ]);
  });

  test('keyless children are one for each row, and are refused where rows multiply', async () => {
    class Note {
      @Field(String) text;
    }
    class Page {
      @Key(Number) id;
      @Field([Note]) notes;
      @Field([Country], { optional: true }) stops;
    }
    const pages = (rows) =>
      collect(kitOf([Note, Page, Country], generate).builder.fromRows(Page, rows));
    expect(
      (
        await pages([
          { id: 1, notes_text: 'a' },
          { id: 1, notes_text: 'a' },
        ])
      )[0].notes,
    ).toHaveLength(2);
    await expect(pages([{ id: 1, notes_text: 'a', stops_code: 'DK' }])).rejects.toThrow(
      'Give Note a @Key',
    );
  });

  test('a view that follows itself goes as deep as the columns', async () => {
    class Staff {
      @Key(Number) id;
      @Field(() => Staff, { nullable: true, follow: 'full' }) boss;
    }
    const rows = [
      { id: 3, boss_id: 2, boss_boss_id: 1 },
      { id: 4, boss_id: 1, boss_boss_id: null },
    ];
    const staff = await collect(kitOf([Staff], generate).builder.fromRows(Staff, rows));
    expect(JSON.stringify(staff)).toBe(
      '[{"id":3,"boss":{"id":2,"boss":{"id":1,"boss":null}}},{"id":4,"boss":{"id":1,"boss":null}}]',
    );
  });

  test('rows of one root that are apart are an error, not a second root', async () => {
    await expect(
      build(
        Order,
        [1, 2, 1].map((id) => ({ id, items_id: id })),
      ),
    ).rejects.toThrow("row 3:\n- /: expected each root's rows together");
  });

  test('sharing forgets old entities, so its memory is bounded', async () => {
    const people = await build(Person, [
      ...range(20_001, 1).map((id) => person(id, id)),
      person(0, 1),
    ]);
    expect(people.at(-1).homeCity).not.toBe(people[0].homeCity);
    expect(people.at(-1).homeCity).toEqual(people[0].homeCity);
  });

  enum Size {
    Small = 1,
  }
  test.each([
    [Number, '42', 42],
    [Number, '0.990', 0.99],
    [Number, 7n, 7],
    [BigInt, '9007199254740993', 9007199254740993n],
    [BigInt, '12.00', 12n],
    [String, 70174, '70174'],
    [Boolean, 0, false],
    [Boolean, 1, true],
    [Boolean, 't', true],
    [Date, '2021-01-01 10:00:00', new Date('2021-01-01T10:00:00Z')],
    [Date, new Date(5), new Date(5)],
    [enumOf(Size), 1, 1],
    [enumOf(Size), 'Small', 1],
    [Json, '{"a":1}', { a: 1 }],
    [Json, { a: 1 }, { a: 1 }],
    [[Number], ['1', '2'], [1, 2]],
    [[String], '["a"]', ['a']],
    [Uint8Array, Uint8Array.of(1).buffer, Uint8Array.of(1)],
    [leaf({ encode: String, decode: (text) => `decimal ${text}` }), '0.10', 'decimal 0.10'],
  ])('converts a cell losslessly (%#)', async (type, value, expected) => {
    expect(await cell(type, value)).toEqual(expected);
  });

  test.each([
    [Number, '9007199254740993'],
    [Number, 2n ** 60n],
    [Number, '0.12345678901234567890'],
    [Number, ''],
    [Number, '1e-999'],
    [BigInt, 2 ** 60],
    [BigInt, '1.5'],
    [Boolean, 2],
    [String, 0.1],
    [String, null],
    [Date, 1700000000],
    [Json, 'not json'],
  ])('refuses a cell that would lose something (%#)', async (type, value) => {
    await expect(cell(type, value)).rejects.toMatchObject({
      code: 'INVALID_ROW',
      message: expect.stringContaining('row 1, column value:\n- /value'),
    });
  });

  test('names a missing, ambiguous or unknown column', async () => {
    await expect(
      build(City, [{ id: 1, nmae: 'x', country_code: 'a', countryCode: 'b' }]),
    ).rejects.toThrow(
      /\/name has no column name\.\n- \/country\/code matches country_code and countryCode\.\n- The rows have: id, nmae/,
    );
    const stream = Readable.from([]);
    expect(() => builder.fromRows(City, stream, { '/nmae': 'name' })).toThrow(
      '/nmae is not a path',
    );
    expect(stream.destroyed).toBe(true);
  });

  test.each([
    [Person, [person(1), person(2), person('x')]],
    [
      Order,
      [
        { id: 1, items_id: 1 },
        { id: 2, items_id: 1 },
        { id: 3, items_id: 'x' },
      ],
    ],
  ])('delivers the complete roots before a bad row', async (view, rows) => {
    const loader = new ChunkPartialLoader().setDataProvider(builder.fromRows(view, rows));
    await loader.load();
    expect(idsOf(loader.chunk)).toEqual([1, 2]);
    await expect(loader.load()).rejects.toThrow('row 3');
  });

  test('a root that a failing source cuts short is not delivered', async () => {
    async function* rows() {
      yield* [
        { id: 1, items_id: 1 },
        { id: 2, items_id: 1 },
      ];
      throw new Error('connection lost');
    }
    const orders = builder.fromRows(Order, rows())[Symbol.asyncIterator]();
    expect((await orders.next()).value.id).toBe(1);
    await expect(orders.next()).rejects.toThrow('connection lost');
  });

  test('is lazy, and closing the result closes the rows, read or not', async () => {
    const log = [];
    function* rows() {
      try {
        for (let id = 0; ; id++) yield (log.push(id), person(id));
      } finally {
        log.push('closed');
      }
    }
    for await (const { id } of builder.fromRows(Person, rows())) if (id === 1) break;
    const unread = Readable.from([person(1)]);
    await builder.fromRows(Person, unread)[Symbol.asyncIterator]().return();
    expect([log, unread.destroyed]).toEqual([[0, 1, 'closed'], true]);
  });

  test.each(['sync', 'async'])(
    'one huge root from a %s source that never waits leaves room for other work',
    async (kind) => {
      const size = 5000;
      let read = 0;
      function* rows() {
        for (read = 0; read < size; read++) yield { id: 1, items_id: read };
      }
      async function* asyncRows() {
        yield* rows();
      }
      const open = () => builder.fromRows(Order, kind === 'sync' ? rows() : asyncRows());
      const [order] = await collect(open());
      expect(idsOf(order.items)).toEqual(range(size));

      const orders = open()[Symbol.asyncIterator]();
      setImmediate(() => orders.return());
      expect(await orders.next()).toMatchObject({ done: true });
      expect(read).toBeLessThan(size);
    },
  );

  test('reads Node and web streams, also when next() calls overlap', async () => {
    const rows = [1, 1, 2].map((id, items_id) => ({ id, items_id }));
    for (const source of [Readable.from(rows), Readable.toWeb(Readable.from(rows))]) {
      const orders = builder.fromRows(Order, source)[Symbol.asyncIterator]();
      const steps = await Promise.all([orders.next(), orders.next(), orders.next()]);
      expect(steps.map(({ value }) => value?.items.length)).toEqual([2, 1, undefined]);
    }
  });

  test('paths that load different edges of one view do not share their entities', async () => {
    class User {
      @Key(Number) id;
      @Field([Country], { optional: true }) likes;
      @Field([Country], { optional: true }) blocks;
    }
    class Deal {
      @Key(Number) id;
      @Field(User) buyer;
      @Field(User) seller;
    }
    const row = {
      id: 1,
      buyer_id: 8,
      buyer_likes_code: 'DK',
      seller_id: 8,
      seller_blocks_code: 'SE',
    };
    const [deal] = await collect(
      kitOf([User, Deal, Country], generate).builder.fromRows(Deal, [row]),
    );
    expect([deal.buyer.likes, deal.seller.blocks]).toEqual([[{ code: 'DK' }], [{ code: 'SE' }]]);
  });

  test("a field with no column is not loaded, whatever the constructor's default", async () => {
    class Account {
      @Key(Number) id;
      @Field(Number, { optional: true }) balance = 0;
    }
    const [account] = await collect(
      kitOf([Account], generate).builder.fromRows(Account, [{ id: 1 }]),
    );
    expect(account.balance).toBeUndefined();
  });
});

describe('what fromRows cannot be sure of', () => {
  class Post {
    @Key(Number) id;
    @Field([String], { optional: true }) tags;
    @Field([Item], { optional: true }) items;
  }

  async function warningsOf(rows, columns?) {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    await collect(kitOf([Post, Item, Country]).builder.fromRows(Post, rows, columns));
    const warnings = warn.mock.calls.flat();
    warn.mockRestore();
    return warnings;
  }

  test('a root that may have come before, too long ago to remember, is warned of', async () => {
    const rows = range(10_500).map((id) => ({ id, items_id: 1 }));
    expect(await warningsOf(rows)).toEqual([]);
    expect(await warningsOf(rows.toReversed())).toEqual([]);
    expect(await warningsOf([...rows, { id: 5, items_id: 2 }, { id: 6, items_id: 2 }])).toEqual([
      expect.stringContaining("Order the query by the root's key"),
    ]);
  });

  test('an item that is left out as a repeat is warned of, unless a join explains it', async () => {
    const columns = { '/tags': (row) => [row.tag] };
    const row = { id: 1, tag: 'a' };
    expect(await warningsOf([row, { id: 1, tag: 'b' }], columns)).toEqual([]);
    expect(
      await warningsOf(
        [1, 2].map((items_id) => ({ ...row, items_id })),
        columns,
      ),
    ).toEqual([]);
    expect(await warningsOf([row, row], columns)).toEqual([
      expect.stringContaining('the same value for /tags'),
    ]);
  });
});
