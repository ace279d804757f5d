import { beforeEach, expect, jest, test } from '@jest/globals';
import { createDtoKit, Field, IdentityMap, Key, oneOf } from 'nestjs-dtokit/core';
import { inspect } from 'node:util';
import { closureReader } from '../../lib/converter/read/closures/reader.js';
import { tunedReader } from '../../lib/converter/read/tuned/reader.js';
import { ViewReader } from '../../lib/converter/read/view-reader.js';
import { randomCopies } from '../harness/copies.js';
import { kitOf, range } from '../harness/kit.js';
import { randomModel } from '../harness/random-model.js';
import { randomOf } from '../harness/random.js';

const WRONG = [null, undefined, NaN, 1.5, '', '7', 'x', true, [], [null], {}, new Date(NaN), 5n];

// Spoilt data has conflicts.
beforeEach(() => void jest.spyOn(console, 'warn').mockImplementation(() => {}));

/** A graph as a flat table of numbered objects, so that sharing is compared too. */
function picture(root) {
  const numbers = new Map([[root, 0]]);
  const show = (value) => {
    if (typeof value !== 'object' || !value || value instanceof Date || value instanceof Uint8Array)
      return inspect(value);
    if (!numbers.has(value)) numbers.set(value, numbers.size);
    return numbers.get(value);
  };
  const table = [];
  for (const object of numbers.keys()) {
    const entries =
      object instanceof Map || object instanceof Set
        ? [...object.entries()]
        : Object.entries(object);
    const placeholder = !!object[Symbol.for('nestjs-dtokit.placeholder')];
    table.push([
      object.constructor?.name,
      placeholder,
      entries.map(([key, value]) => [show(key), show(value)]),
    ]);
  }
  return JSON.stringify(table);
}

async function outcomeOf(work) {
  try {
    return { value: picture([await work()]) };
  } catch (error) {
    if (!error.code) throw error;
    return { code: error.code, message: error.message, issues: error.issues };
  }
}

/** Runs `work` on each implementation, and counts the outcomes so that none goes untried. */
function comparer() {
  const counts = { values: 0, errors: 0 };
  async function compare(kits, work) {
    const outcomes = [];
    for (const kit of kits) outcomes.push(await outcomeOf(() => work(kit)));
    const plain = outcomes.pop();
    for (const tuned of outcomes) expect(tuned).toEqual(plain);
    counts[plain.code ? 'errors' : 'values']++;
  }
  return { counts, compare };
}

function objectsIn(value, found = new Set<any>()) {
  if (typeof value === 'object' && value && !found.has(value) && !(value instanceof Uint8Array)) {
    found.add(value);
    for (const item of value instanceof Map || value instanceof Set
      ? value.values()
      : Object.values(value))
      objectsIn(item, found);
  }
  return [...found];
}

function spoil(random, root, wrong) {
  const object = random.pick(objectsIn(root));
  const name = random.pick([...Object.keys(object), '$keyOnly']);
  if (random.chance(0.7)) return void (object[name] = random.pick(wrong));
  object[random.pick([name.toUpperCase(), 'stray'])] = object[name];
  if (random.chance(0.5)) delete object[name];
}

function spoilText(random, text) {
  const at = random.below(text.length);
  return (
    text.slice(0, at) +
    random.pick([
      '',
      ' ',
      '0',
      '"',
      ',',
      '}',
      ']',
      '.',
      'e1',
      '\\',
      '-',
      '\n',
      'é',
      '\ud800',
      '\ufeff',
    ]) +
    text.slice(at + random.below(2))
  );
}

/** With generated code, with closures, and last with only the plain reader, which defines behaviour. */
function kitsOf(views, onConflict?) {
  const [generated, closures, plain]: any[] = [true, false, false].map((generateCode) =>
    createDtoKit({ views, generateCode, onConflict }),
  );
  plain.converter.parts.reader = new ViewReader(plain.converter.parts.registry);
  return [generated, closures, plain];
}

function modelOf(seed) {
  const random = randomOf(seed);
  const model = randomModel(random);
  return { random, ...model, kits: kitsOf(model.views) };
}

test('the tuned code handles correct data itself', () => {
  for (const seed of range(300)) {
    const { view, roots, kits } = modelOf(seed);
    const { converter } = kits[0];
    const options = { keysProcessing: seed % 2 ? 'Usual' : undefined, withMagic: seed % 3 === 0 };
    const text = new TextDecoder().decode(
      converter.parts.writer.document([view], options).tuned(roots),
    );
    expect(text).toBe(JSON.stringify(kits[1].converter.toPlain([view], roots, options)));
    const node = converter.parts.registry.node(view);
    const rules = { partial: false, allowsMissingKeys: false, strict: true, maxDepth: 256 };
    for (const reader of [tunedReader(node), closureReader(node)]) {
      expect(reader.parseList(text, rules, false)).toHaveLength(roots.length);
      expect(reader.parseList(Buffer.from(text), rules, false)).toHaveLength(roots.length);
      expect(JSON.parse(text).map((json) => reader.check(json, 255, rules))).toHaveLength(
        roots.length,
      );
    }
  }
});

test('both writers give the same text and the same errors', async () => {
  const { counts, compare } = comparer();
  for (const seed of range(800)) {
    const { random, view, roots, kits } = modelOf(seed);
    if (random.chance(0.7)) spoil(random, roots, WRONG);
    const options = {
      keysProcessing: random.pick(['OnlyKeysForRepeats', 'Usual', 'OnlyKeys', 'NoKeys']),
      maxDepth: random.pick([256, 256, 1 + random.below(5)]),
    };
    await compare(kits, ({ converter }) => converter.serialize([view], roots, options));
    await compare(kits, ({ converter }) => converter.serialize(view, roots[0], options));
  }
  expect(Math.min(counts.values, counts.errors)).toBeGreaterThan(300);
});

test('both agree on thin, fuller and conflicting copies', async () => {
  const { counts, compare } = comparer();
  for (const seed of range(250)) {
    const random = randomOf(seed);
    const model = randomModel(random);
    const { view, views } = model;
    const roots = randomCopies(random, model, random.pick([0, 0.05, 0.3]));
    const options = { keysProcessing: seed % 4 || roots.length > 4 ? undefined : 'Usual' };
    const text = kitOf(views).converter.serialize([view], roots, options);
    for (const onConflict of ['warn', 'error'] as const) {
      const kits = kitsOf(views, onConflict);
      await compare(kits, ({ converter }) => converter.serialize([view], roots, options));
      await compare(kits, ({ converter }) => converter.deserialize([view], text));
    }
  }
  expect(Math.min(counts.values, counts.errors)).toBeGreaterThan(75);
});

test('all readers give the same objects and the same errors', async () => {
  const { counts, compare } = comparer();
  for (const seed of range(600)) {
    const { random, view, roots, kits } = modelOf(seed);
    const good = kits[1].converter.serialize([view], roots, {
      keysProcessing: seed % 2 ? 'Usual' : undefined,
    });
    const json = JSON.parse(good);
    spoil(random, json, WRONG.slice(0, -2));
    const options = {
      partial: random.chance(0.3),
      keysProcessing: random.pick([undefined, 'NoKeys']),
      unknownFields: random.pick(['ignore', 'error']),
      maxDepth: random.pick([256, 256, 1 + random.below(5)]),
    };
    const mode = random.pick(['append', 'rewrite', 'update']);
    for (const input of [
      good,
      json,
      JSON.stringify(json),
      spoilText(random, good),
      Buffer.from(spoilText(random, good), random.pick(['utf8', 'utf8', 'latin1'])),
    ]) {
      await compare(kits, ({ converter }) => converter.deserialize([view], input, options));
      await compare(kits, ({ converter }) => {
        const identities = new IdentityMap();
        const target = converter.deserialize([view], good, { identities }).slice(1);
        return [
          target,
          converter.deserializeList(view, input, {
            ...options,
            target,
            mode,
            identities,
            endOfDataNull: true,
          }),
        ];
      });
    }
  }
  expect(Math.min(counts.values, counts.errors)).toBeGreaterThan(1000);
});

test('what NoKeys writes has no $ member, and all readers read it back', async () => {
  const { counts, compare } = comparer();
  const options = { keysProcessing: 'NoKeys', withMagic: true };
  for (const seed of range(300)) {
    const { view, roots, kits } = modelOf(seed);
    const { converter } = kits[0];
    // Many models have a cycle or a keys-only edge.
    if ((await outcomeOf(() => converter.toPlain([view], roots, options))).code) continue;
    const text = new TextDecoder().decode(
      converter.parts.writer.document([view], options).tuned(roots),
    );
    expect(text).not.toMatch(/"\$(keyOnly|magic)"/);
    await compare(kits, (kit) => kit.converter.deserialize([view], text, options));
    expect(converter.serialize([view], converter.deserialize([view], text, options), options)).toBe(
      text,
    );
  }
  expect(counts).toEqual({ values: expect.any(Number), errors: 0 });
  expect(counts.values).toBeGreaterThan(100);
});

class Region {
  @Key(String) country: string;
  @Key(Date) since: Date;
  @Field(Number, { nullable: true }) rate: number;
}
class Note {
  @Field(String, { nullable: true }) text: string;
}
class Sale {
  @Key(Number) id: number;
  @Field(Boolean) paid: boolean;
  @Field(BigInt, { optional: true }) total: bigint;
  @Field([String]) tags: string[];
  @Field(Region, { nullable: true }) region: Region;
  @Field(Note, { nullable: true }) note: Note;
  @Field(() => Sale, { nullable: true }) before: Sale;
}

test('both row mappers give the same objects and the same errors', async () => {
  const { counts, compare } = comparer();
  const kits = [true, false].map((generate) => kitOf([Sale, Region, Note], generate));
  for (const seed of range(600)) {
    const random = randomOf(seed);
    const rows = range(6).map(() => {
      const region = random.chance(0.8);
      return {
        id: random.pick([1, '1', 2, 3n]),
        is_paid: random.pick([true, 0, 't']),
        total: random.pick([1, '9007199254740993']),
        tags: random.pick([['a'], '["b"]']),
        region_country: region ? random.pick(['DE', 'FR']) : null,
        region_since: region
          ? random.pick(['2020-01-01T00:00:00.000Z', '2020-01-01', new Date(0)])
          : null,
        region_rate: region ? random.pick([null, 0.19, '0.07']) : null,
        note_text: random.pick([null, 'a']),
        before_id: random.pick([null, 1, 2]),
      };
    });
    const row = random.pick(rows);
    if (random.chance(0.7)) row[random.pick(Object.keys(row))] = random.pick(WRONG);
    const columns = { '/paid': random.pick(['is_paid', (it) => it.is_paid]) };
    await compare(kits, async ({ builder, converter }) => {
      const cursor = builder.fromRows(Sale, rows, columns)[Symbol.for('nestjs-dtokit.cursor')]();
      const sales = seed % 2 ? cursor.nextBatch(4) : [];
      for (let step; !(step = cursor.next()).done;) sales.push(step.value);
      return [sales, converter.serialize([Sale], sales)];
    });
  }
  expect(Math.min(counts.values, counts.errors)).toBeGreaterThan(150);
});

class Card {
  @Key(Number) id: number;
  @Field(Date) expires: Date;
}
class Voucher {
  @Key(Number) id: number;
  @Field(Number, { nullable: true }) rest: number;
  @Field(() => Means, { nullable: true, optional: true }) from;
}
class Cash {
  @Field(Number) rest: number;
}
const Means: any = oneOf('kind', { card: Card, voucher: Voucher, cash: Cash });
const Tender = oneOf('kind', { card: Card, cash: Cash });

/** A view with a `oneOf()` and needs: its own, one below the `oneOf()`, and one outside its edges. */
function receiptOf(means) {
  class Receipt {
    @Key(Number) id: number;
    @Field(means, { nullable: true }) paid;
    @Field(String, {
      needs: ['till', 'paid.bank', 'clerk.name'],
      compute: (it: any) => inspect([it.till, it.paid?.bank, it.clerk?.name]),
    })
    line: string;
  }
  return Receipt;
}

test('both row mappers agree on branches, needs and chains', async () => {
  const { counts, compare } = comparer();
  const receipts = [Tender, Means].map(receiptOf);
  const views = [Card, Voucher, Cash, ...receipts];
  const kitsFor = (onConflict) =>
    [true, false].map((generateCode) => createDtoKit({ views, generateCode, onConflict }));
  const kits = [kitsFor('warn'), kitsFor('warn'), kitsFor('error')];
  for (const seed of range(600)) {
    const random = randomOf(seed);
    const view = random.pick([Tender, Means, ...receipts]);
    const kinds = [
      'card',
      'cash',
      ...(view === Means || view === receipts[1] ? ['voucher', 'voucher'] : []),
    ];
    const meansAt = (prefix, kind) => ({
      [`${prefix}kind`]: kind,
      [`${prefix}id`]: kind && random.pick([1, '1', 2, 3]),
      [`${prefix}expires`]:
        kind && random.pick(['1970-01-01', new Date(0), new Date(0), '2030-01-01']),
      [`${prefix}rest`]: kind && random.pick([5, '5', 5, 6]),
    });
    const rows = range(6).map(() =>
      receipts.includes(view)
        ? {
            id: random.pick([1, 2, 3, 4]),
            till: random.pick([null, 1, [1]]),
            clerk_name: random.pick([null, 'Kim']),
            ...meansAt('paid_', random.pick([null, ...kinds])),
            paid_bank: random.pick(['A', 'A', 'B', null]),
            ...meansAt('paid_from_', random.pick([null, ...kinds])),
          }
        : {
            ...meansAt('', random.pick(kinds)),
            ...meansAt('from_', random.pick([null, ...kinds])),
          },
    );
    const row = random.pick(rows);
    const name = random.pick(Object.keys(row));
    if (random.chance(0.4)) row[name] = random.pick(WRONG);
    if (random.chance(0.1)) delete row[name];
    await compare(random.pick(kits), async ({ builder, converter }) => {
      const cursor = builder.fromRows(view, rows)[Symbol.for('nestjs-dtokit.cursor')]();
      const roots = seed % 2 ? cursor.nextBatch(4) : [];
      for (let step; !(step = cursor.next()).done;) roots.push(step.value);
      return [roots, converter.serialize([view], roots)];
    });
  }
  expect(Math.min(counts.values, counts.errors)).toBeGreaterThan(150);
});
