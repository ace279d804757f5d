import { describe, expect, test } from '@jest/globals';
import { MinLength } from 'class-validator';
import { Field, Key, mapOf } from 'nestjs-dtokit';
import { z } from 'zod';
import { PLATFORMS } from '../harness/app.js';
import { serveBody } from '../harness/body-app.js';
import { range } from '../harness/kit.js';
import { randomOf } from '../harness/random.js';

class Person {
  @Key(Number) id: number;
  @Field(String) @MinLength(2) name: string;
  @Field(Boolean, { optional: true }) isOn?: boolean;
}
class Spot {
  name: string;
  floor: number;
}
class Club {
  @Field([[Person]], { optional: true }) rows?: Person[][];
  @Field([Spot], { optional: true }) spots?: Spot[];
  @Field(mapOf(Person), { optional: true }) byRole?: Map<string, Person>;
}

class Line {
  @Field(String) sku: string;
  @Field(Number) qty: number;
}

const PEOPLE = [
  { id: 1, name: 'Zed' },
  { id: 2, name: 'Amy' },
];
const lower = z.string().toLowerCase();
const byName = (list) => list.toSorted((a, b) => a.name.localeCompare(b.name));
const listOf = (shape, change = (it) => it) => z.array(z.object(shape)).transform(change);
const pairs = (people) => people.map(({ id, name }) => `${id} ${name}`);

describe.each(PLATFORMS)("a schema's changes to a list on %s", (platform) => {
  const serve = (schema, view: any = [Person], options = { validate: true }) =>
    serveBody(platform, view, { schema, ...options }, { views: [Person, Club, Line] });

  test('a key in the schema lets it sort, filter and change at once', async () => {
    const change = (list) => byName(list).slice(0, 2);
    const { accepted } = await serve(listOf({ id: z.number(), name: lower }, change));
    const people = await accepted([...PEOPLE, { id: 3, name: 'Bo', isOn: true }]);
    expect(people).toEqual([
      { id: 2, name: 'amy' },
      { id: 3, name: 'bo', isOn: true },
    ]);
    expect(people[0]).toBeInstanceOf(Person);
  });

  test.each([
    ['sorts', byName],
    ['reverses', (list) => list.toReversed()],
    ['filters', (list) => list.slice(1)],
  ])('one that changes and %s items, and drops their key, is an error', async (_, change) => {
    const { post, received, logged } = await serve(listOf({ name: lower }, change));
    await post(PEOPLE).expect(500);
    expect([received, logged]).toEqual([[], [expect.stringMatching(/Name the items' key/)]]);
  });

  test('one that only sorts 1,100 items keeps each name with its id', async () => {
    const people = range(1100).map((id) => ({ id, name: `n${5000 - (id % 900)}` }));
    let runs = 0;
    const { accepted } = await serve(listOf({ name: z.string() }, (it) => (runs++, byName(it))));
    expect(pairs(await accepted(people))).toEqual(pairs(byName(people)));
    expect(runs).toBeLessThan(25);
  });

  const LINES = [
    { sku: 'tv', qty: 2 },
    { sku: 'pen', qty: 1 },
  ];
  const lessOne = z.number().transform((qty) => qty - 1);
  const inStock = (list) => list.filter(({ qty }) => qty > 0);
  const atMostOne = z.number().transform((qty) => Math.min(qty, 1));

  test.each([
    ['subtracts and filters', listOf({ qty: lessOne }, inStock)],
    ['renumbers', listOf({ qty: z.number() }, (list) => list.map((_, at) => ({ qty: at + 1 })))],
    ['clamps and cuts', listOf({ qty: atMostOne }, (list) => list.slice(0, 1))],
  ])("one that %s, and so gives an item another's value, is an error", async (_, schema) => {
    const { post, received } = await serve(schema, [Line]);
    await post(LINES).expect(500);
    expect(received).toEqual([]);
  });

  test('one that names every field may change and filter', async () => {
    const { accepted } = await serve(listOf({ sku: z.string(), qty: lessOne }, inStock), [Line]);
    expect(await accepted(LINES)).toEqual([{ sku: 'tv', qty: 1 }]);
  });

  test('one that only sorts may ask for a length, or for unique items', async () => {
    const items = z.array(z.object({ name: z.string() }));
    const isUnique = (list) => new Set(list.map(({ name }) => name)).size === list.length;
    for (const schema of [items.min(2), items.refine(isUnique)]) {
      const { accepted } = await serve(schema.transform(byName));
      expect(pairs(await accepted(PEOPLE))).toEqual(['2 Amy', '1 Zed']);
    }
  });

  test('one that only changes items is seen to keep their order', async () => {
    const shape = z.object({ name: lower });
    const isUnique = (list) => new Set(list.map(({ name }) => name)).size === list.length;
    for (const schema of [z.array(shape).min(2), z.array(shape).refine(isUnique)]) {
      expect(pairs(await (await serve(schema)).accepted(PEOPLE))).toEqual(['1 zed', '2 amy']);
    }
  });

  test('a negated flag is not taken for a swap', async () => {
    const { accepted } = await serve(listOf({ isOn: z.boolean().transform((it) => !it) }));
    const people = await accepted(PEOPLE.map((it) => ({ ...it, isOn: it.id === 1 })));
    expect(people).toEqual(PEOPLE.map((it) => ({ ...it, isOn: it.id !== 1 })));
  });

  test('a filter that keeps one of two items that look alike is an error', async () => {
    const { post } = await serve(listOf({ name: z.string() }, (list) => list.slice(1)));
    await post(PEOPLE.map(({ id }) => ({ id, name: 'Same' }))).expect(500);
  });

  test('a schema that names all that was sent needs no key, and runs once', async () => {
    let runs = 0;
    const schema = listOf({ name: lower }, (list) => (runs++, byName(list)));
    const { accepted } = await serve(schema, [Person], { mode: 'create' } as any);
    const people = await accepted([{ name: 'Zed' }, { name: 'Amy' }]);
    expect([people, runs]).toEqual([[{ name: 'amy' }, { name: 'zed' }], 1]);
  });

  test("a rule's issue names the place where the item was sent", async () => {
    const { faults } = await serve(listOf({ name: z.string() }, byName));
    expect(await faults([...PEOPLE, { id: 3, name: 'A' }])).toEqual(['/2/name']);
  });

  test('lists of lists, value objects and the values of a map are found again too', async () => {
    const named = z.object({ name: z.string() });
    const upperKeys = (map) =>
      new Map([...map].reverse().map(([key, it]) => [key.toUpperCase(), it]));
    const schema = z.object({
      rows: z.array(z.array(named)).transform((rows) => rows.toReversed()),
      spots: z.array(named).transform(byName),
      byRole: z.map(z.string(), named).transform(upperKeys),
    });
    const spots = PEOPLE.map(({ id, name }) => ({ name, floor: id }));
    const [zed, amy] = PEOPLE;
    const { accepted } = await serve(schema, Club);
    expect(await accepted({ rows: [[zed], [amy]], spots, byRole: { a: zed, b: amy } })).toEqual({
      rows: [[amy], [zed]],
      spots: spots.toReversed(),
      byRole: new Map(Object.entries({ B: amy, A: zed })),
    });
  });
});

test('whatever a schema does to a list, the result is right or the answer is an error', async () => {
  const STEPS = [
    byName,
    (list) => list.toReversed(),
    (list) => list.slice(1),
    (list) => [...list.slice(1), ...list.slice(0, 1)],
    (list) => list.filter(({ name }) => !/^a/i.test(name)),
    (list) => list.map((it) => ({ ...it, name: it.name.toLowerCase() })),
    (list) => list.map((it) => ({ ...it, name: `${it.name}!` })),
  ];
  let run;
  const schema = { '~standard': { validate: (list) => ({ value: run(list) }) } };
  const { post, received } = await serveBody('express', [Person], { schema, validate: false });
  let acceptances = 0;
  for (const seed of range(300)) {
    const random = randomOf(seed);
    const steps = random.some(2, () => random.pick(STEPS));
    const apply = (list) => steps.reduce((it, step) => step(it), list);
    const keepsKey = random.chance(0.3);
    run = (list) => apply(list.map(({ id, name }) => (keepsKey ? { id, name } : { name })));
    const names = ['Zed', 'Amy', 'Bo', 'cy', 'al'].filter(() => random.chance(0.6));
    const people = names.map((name, id) => ({ id, name }));
    const { status } = await post(people);
    if (status === 500 && !keepsKey && steps.length === 2) continue;
    expect([seed, status, pairs(received.at(-1))]).toEqual([seed, 201, pairs(apply(people))]);
    acceptances++;
  }
  expect(acceptances).toBeGreaterThan(250);
});

test('where changed values collide with sent ones, no item gets the value of another', async () => {
  const each = (change) => (list) => list.map((it, at) => ({ ...it, qty: change(it.qty, at) }));
  const CHANGES = [(qty) => qty, (qty) => qty - 1, (qty) => Math.min(qty, 2), (_, at) => at + 1];
  const MOVES = [
    (list) => list,
    (list) => list.filter(({ qty }) => qty > 1),
    (list) => list.slice(1),
    (list) => list.slice(0, 2),
    (list) => list.toSorted((a, b) => b.qty - a.qty).slice(0, 2),
  ];
  let apply;
  const validate = (list) => ({ value: apply(list.map(({ qty }) => ({ qty }))) });
  const options = { schema: { '~standard': { validate } }, validate: false };
  const { post, received } = await serveBody('express', [Line], options);
  let acceptances = 0;
  for (const seed of range(300)) {
    const random = randomOf(seed);
    const [change, move] = [each(random.pick(CHANGES)), random.pick(MOVES)];
    apply = (list) => move(change(list));
    const lines = range(3 + random.below(3)).map((at) => ({
      sku: `s${at}`,
      qty: 1 + random.below(5),
    }));
    if ((await post(lines)).status === 500) continue;
    expect([seed, received.at(-1)]).toEqual([seed, apply(lines)]);
    acceptances++;
  }
  expect(acceptances).toBeGreaterThan(80);
});
