import { afterEach, beforeEach, describe, expect, jest, test } from '@jest/globals';
import mongoose from 'mongoose';
import { enumOf, Field, Json, Key, mapOf, setOf } from 'nestjs-dtokit/core';
import { collect, IMPLEMENTATIONS, kitOf } from '../harness/kit.js';

class Toy {
  @Key(Number) id;
  @Field(String) name;
}
class Kid {
  @Key(Number) id;
  @Field(Date, { optional: true }) bornAt;
  @Field(Json, { optional: true }) notes;
  @Field([Toy], { optional: true }) toys;
}
class Town {
  @Key(Number) id;
  @Field(String, { optional: true }) name;
}
class Family {
  @Key(Number) id;
  @Field(String, { optional: true }) name;
  @Field(Town, { optional: true, nullable: true }) town;
  @Field([Kid], { optional: true }) kids;
  @Field(mapOf([Toy]), { optional: true }) boxes;
  @Field(setOf(Town), { optional: true, follow: 'keys' }) visited;
}

let warn;
beforeEach(() => void (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => void warn.mockRestore());

describe.each(IMPLEMENTATIONS)('%s fromRows', (_, generate) => {
  const { builder } = kitOf([Toy, Kid, Town, Family], generate);
  const build = (rows, columns?, json?) =>
    collect(builder.fromRows(Family, rows, columns, { json }));

  async function cells(type, values, json?) {
    class Holder {}
    Field(type)(Holder.prototype, 'value');
    const rows = values.map((value) => ({ value }));
    const holders = await collect(
      kitOf([Holder], generate).builder.fromRows(Holder, rows, {}, { json }),
    );
    return holders.map(({ value }) => value);
  }

  const kids = [
    { id: 2, born_at: '2020-01-02T00:00:00', notes: '10.5', toys: [{ id: 3, name: 'Ball' }] },
  ];
  test.each([
    ['parsed', kids],
    ['as text', JSON.stringify(kids)],
    ['as text in text', JSON.stringify([{ ...kids[0], toys: JSON.stringify(kids[0].toys) }])],
  ])('takes children aggregated as JSON, %s', async (_, cell) => {
    const [a, b] = await build([1, 2].map((id) => ({ id, kids: cell })));
    const toys = [{ id: 3, name: 'Ball' }];
    expect(a.kids).toEqual([{ id: 2, bornAt: new Date('2020-01-02'), notes: '10.5', toys }]);
    expect(a.kids[0].toys[0]).toBeInstanceOf(Toy);
    expect(b.kids[0]).toBe(a.kids[0]);
    expect(warn).not.toHaveBeenCalled();
  });

  test('an aggregate of nothing is an empty list, also in the first row', async () => {
    const empties = [null, '[]', [null], [{ id: null, born_at: null }], '{NULL}'];
    const families = await build([...empties, [{ id: 1 }]].map((kids, id) => ({ id, kids })));
    expect(families.map((it) => it.kids.length)).toEqual([0, 0, 0, 0, 0, 1]);
  });

  test('takes one child, maps of lists and bare keys from a cell', async () => {
    const toy = { id: 1, name: 'Ball' };
    const row = { id: 1, town: '{"id":4}', boxes: { red: [toy] }, visited: '{4,5}' };
    expect(await build([row])).toEqual([
      {
        id: 1,
        town: { id: 4 },
        boxes: new Map([['red', [toy]]]),
        visited: new Set([{ id: 4 }, { id: 5 }]),
      },
    ]);
  });

  test('takes JSON below a join, and a mapping below JSON', async () => {
    const rows = [{ id: 1, kids_id: 2, stuff: [{ no: 3, title: 'ball' }] }];
    const columns = {
      '/kids/toys': 'stuff',
      '/kids/toys/id': 'no',
      '/kids/toys/name': (row, toy) => `${toy.title} of ${row.kids_id}`,
    };
    expect((await build(rows, columns))[0].kids).toEqual([
      { id: 2, toys: [{ id: 3, name: 'ball of 2' }] },
    ]);
  });

  test('an object wins over its foreign key, and a count is no list', async () => {
    const rows = [
      { id: 1, townId: null, town: null, kids: 0 },
      { id: 2, townId: 4, town: { id: 4, name: 'Ribe' }, kids: 3 },
    ];
    expect(await build(rows)).toEqual([
      { id: 1, town: null },
      { id: 2, town: { id: 4, name: 'Ribe' } },
    ]);
  });

  test.each([
    [[{ id: 2, bornAt: 'soon' }], 'row 1, column kids.bornAt:\n- /kids/bornAt'],
    [
      [{ id: 2, toys: [{ id: 3 }] }],
      '/kids/toys/name has no column name.\n- An object at /kids/toys has: id',
    ],
    ['[{"id":', 'row 1, column kids:\n- /kids: expected JSON text'],
    [[7], '/kids: expected an object, found 7'],
  ])('names what is wrong inside JSON (%#)', async (kids, message) => {
    await expect(build([{ id: 1, kids }])).rejects.toThrow(message);
  });

  const town = { id: 4, name: 'Ribe' };
  const toy = { id: 3, name: 'Ball' };
  test.each([
    [
      'dots',
      (id) => ({
        id: 1,
        name: 'Holm',
        townId: 4,
        'town.id': 4,
        'town.name': 'Ribe',
        'kids.id': id,
        'kids.toys.id': 3,
        'kids.toys.name': 'Ball',
      }),
    ],
    ['nested objects', (id) => ({ id: 1, name: 'Holm', townId: 4, town, kids: { id, toys: toy } })],
    [
      'an object for each table',
      (id) => ({ f: { id: 1 }, town, kids: { id }, toys: toy, '': { name: 'Holm' } }),
    ],
    [
      'an alias for each table',
      (id) => ({
        family_id: 1,
        family_name: 'Holm',
        family_townId: 4,
        town_id: 4,
        town_name: 'Ribe',
        kids_id: id,
        toys_id: 3,
        toys_name: 'Ball',
      }),
    ],
    [
      'table and dot',
      (id) => ({
        'families.id': 1,
        'families.name': 'Holm',
        'town.id': 4,
        'town.name': 'Ribe',
        'kids.id': id,
        'kids_toys.id': 3,
        'kids_toys.name': 'Ball',
      }),
    ],
  ])('reads names with %s', async (_, row) => {
    const kids = [7, 8].map((id) => ({ id, toys: [toy] }));
    expect(await build([row(7), row(8)])).toEqual([{ id: 1, name: 'Holm', town, kids }]);
  });

  test.each([{ name: 'Berg' }, { town: { id: 4, name: 'Oslo' } }, { kids: [{ id: 5 }] }])(
    'a member that the first documents lack is read when it comes: %j',
    async (members) => {
      const documents = [
        { id: 1 },
        { id: 2, ...members },
        { id: 3, other: 1 },
        { id: 4, ...members },
      ];
      expect(await build(documents)).toEqual(documents.with(2, { id: 3 }));
    },
  );

  test('a foreign key that only some documents have', async () => {
    expect(await build([{ id: 1 }, { id: 2, townId: 4 }, { id: 3 }])).toEqual([
      { id: 1 },
      { id: 2, town: { id: 4 } },
      { id: 3 },
    ]);
  });

  test('a table that is null in the first rows is read when it comes', async () => {
    const rows = [
      { family: { id: 1 }, town: null, kids: null, toys: null },
      { family: { id: 2 }, town, kids: { id: 7 }, toys: null },
      { family: { id: 2 }, town, kids: { id: 8 }, toys: toy },
      { family: { id: 3 }, town: null, kids: null, toys: null },
    ];
    expect(await build(rows)).toEqual([
      { id: 1, town: null, kids: [] },
      {
        id: 2,
        town,
        kids: [
          { id: 7, toys: [] },
          { id: 8, toys: [toy] },
        ],
      },
      { id: 3, town: null, kids: [] },
    ]);
  });

  test('an alias is mapped by the path of its node, and a lone foreign key is not taken for one', async () => {
    const rows = [{ x_id: 1, t_id: 4, t_name: 'Ribe' }];
    expect(await build(rows, { '/': 'x', '/town': 't' })).toEqual([{ id: 1, town }]);
    await expect(build(rows, { '/': 'x', '/town': 'z' })).rejects.toThrow('/town is a view');
    await expect(build([{ owner_id: 1 }])).rejects.toThrow('/id has no column id');
  });

  test("the root's alias is not chosen by the first letters of its class", async () => {
    class Post {
      @Key(Number) id;
      @Field(String) name;
      @Field(Town, { optional: true }) town;
    }
    const { builder } = kitOf([Post, Town], generate);
    const rows = [{ x_id: 1, x_name: 'Hello', p_id: 4, p_name: 'Ribe' }];
    await expect(collect(builder.fromRows(Post, rows))).rejects.toThrow('/id has no column id');
    expect(await collect(builder.fromRows(Post, rows, { '/town': 'p' }))).toEqual([
      { id: 1, name: 'Hello', town },
    ]);
    expect(warn.mock.calls).toEqual([[expect.stringContaining("{ '/': 'x' }")]]);
  });

  test('reads Mongoose documents, with references populated or not', async () => {
    class Post {
      @Key(String) id;
      @Field([Kid]) kids;
      @Field(() => Post) parent;
    }
    const schema = new mongoose.Schema({
      kids: [{ _id: Number, bornAt: Date }],
      parent: 'ObjectId',
    });
    const Model = new mongoose.Mongoose().model('Post', schema);
    const parent = new mongoose.Types.ObjectId();
    const document = new Model({ kids: [{ _id: 1, bornAt: new Date(5) }, { _id: 2 }], parent });
    const rows = [document.toObject()];
    expect(await collect(kitOf([Post, Kid, Toy], generate).builder.fromRows(Post, rows))).toEqual([
      {
        id: document.id,
        kids: [{ id: 1, bornAt: new Date(5) }, { id: 2 }],
        parent: { id: String(parent) },
      },
    ]);
  });

  test('json says whether a string is a value, and without it there is one warning', async () => {
    expect(await cells(Json, ['10.5', 'word', { a: 1 }], 'parsed')).toEqual([
      '10.5',
      'word',
      { a: 1 },
    ]);
    expect(await cells(Json, ['10.5', '"word"', 'null'], 'text')).toEqual([10.5, 'word', null]);
    expect(await cells(Json, [{ a: 1 }, 2])).toEqual([{ a: 1 }, 2]);
    expect(await cells([Json], [['10.5'], '["10.5"]'])).toEqual([['10.5'], ['10.5']]);
    expect(warn).not.toHaveBeenCalled();
    expect(await cells(Json, ['10.5', 'true'])).toEqual([10.5, true]);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/Holder\.value .* json: 'parsed'/)]]);
    await expect(cells(Json, ['word'])).rejects.toThrow("json: 'parsed'");
    await expect(cells(Json, [1], 'yes')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });

  test.each([
    [[enumOf({ Calm: 'calm', Rough: 'rough' })], '{calm,rough}', ['calm', 'rough']],
    [[String], '{}', []],
    [[String], '{NULL}', []],
    [[String], String.raw`{"a,b","NULL","say \"\\\"",""}`, ['a,b', 'NULL', 'say "\\"', '']],
    [
      [[Number]],
      '[0:1][1:2]={{1,2},{3,4}}',
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [setOf(Boolean), '{t,f}', new Set([true, false])],
    [[Json], String.raw`{"{\"a\": 1}",2}`, [{ a: 1 }, 2]],
    [Boolean, Buffer.from([1]), true],
    [Date, '2025-08-10 14:44:40.687942+00', new Date('2025-08-10T14:44:40.687Z')],
  ])("reads a driver's spelling (%#)", async (type, cell, expected) => {
    expect(await cells(type, [cell])).toEqual([expected]);
  });

  test.each(['{a,NULL}', '{a', '{a}b', '{a,}', '{"a":1}', '{"a', 'a,b'])(
    'refuses %s as a list of strings',
    async (cell) => {
      await expect(cells([String], [cell])).rejects.toMatchObject({ code: 'INVALID_ROW' });
    },
  );

  test('a key is never cut, as two keys might become one', async () => {
    class Tick {
      @Key(Date) at;
    }
    class Log {
      @Field([Tick]) ticks;
    }
    const { builder } = kitOf([Tick, Log], generate);
    const at = '2025-08-10 14:44:40.687342+00';
    await expect(collect(builder.fromRows(Tick, [{ at }]))).rejects.toThrow('column at');
    await expect(collect(builder.fromRows(Log, [{ ticks: [{ at }] }]))).rejects.toThrow(
      'column ticks.at',
    );
  });
});
