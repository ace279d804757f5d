import { enumOf, Field, Json, Key, leaf, mapOf, oneOf, setOf } from 'nestjs-dtokit/core';
import { make, range } from './kit.js';
import type { Random } from './random.js';

enum Level {
  Low,
  High = 7,
}
class Money {
  amount: number;
  currency: string;
}

const PIECES = [
  'a',
  'Zürich',
  '"',
  '\\',
  '\n',
  '\0',
  '\ud800',
  '😀',
  '\u2028',
  '},{',
  '${x}',
  "'",
  ' long enough to be shared ',
];
const text = (random: Random) => random.some(3, () => random.pick(PIECES)).join('');
const time = (random: Random) => Math.floor((random.next() - 0.3) * random.pick([4e12, 6e14]));

/** Each leaf type, a random value of it, and for those that can be keys the value of a serial number. */
const LEAVES = [
  { type: String, value: text, key: (n) => `k"${n}` },
  {
    type: Number,
    value: (r) =>
      r.pick([r.below(99), -r.below(1e12) - 1, r.below(1e5) / 100, r.next(), 1e21, 5e-324]),
    key: (n) => n,
  },
  { type: Number, value: (r) => r.below(2 ** 32), key: (n) => n * 2 ** 30 - 0.5 },
  { type: Boolean, value: (r) => r.chance(0.5) },
  { type: Date, value: (r) => new Date(time(r)), key: (n) => new Date(n * 1000) },
  {
    type: BigInt,
    value: (r) => BigInt(time(r)) * 10n ** 9n + 1n,
    key: (n) => 2n ** 60n + BigInt(n),
  },
  {
    type: Uint8Array,
    value: (r) => Uint8Array.from(r.some(5, () => r.below(256))),
    key: (n) => Uint8Array.of(n),
  },
  {
    type: Json,
    value: (r) => r.pick([null, 1, text(r), { [text(r)]: [text(r), null, { a: true }] }]),
  },
  { type: enumOf(Level), value: (r) => r.pick([Level.Low, Level.High]) },
  { type: enumOf({ A: 'a"', B: 'b' }), value: (r) => r.pick(['a"', 'b']) },
  {
    type: leaf({
      encode: (it: any) => [it.n],
      decode(json: any) {
        // V8 words its own error differently once it has optimised the function.
        if (!json?.[Symbol.iterator]) throw new TypeError('It is no list.');
        const [n] = json;
        return { n };
      },
    }),
    value: (r) => ({ n: r.below(9) }),
    key: (n) => ({ n }),
  },
  {
    type: Money,
    value: (r) => make(Money, { amount: r.below(99), currency: text(r) }),
    key: (n) => make(Money, { amount: n, currency: 'EUR' }),
  },
];

const CONTAINERS = [
  { type: (it) => [it], value: (r, item) => r.some(3, item) },
  { type: setOf, value: (r, item) => new Set(r.some(3, item)) },
  {
    type: mapOf,
    value: (r, item) =>
      new Map(r.some(3, () => [r.pick([text(r), '__proto__', String(r.below(9))]), item()])),
  },
];

function contained(random: Random, inner) {
  if (!random.chance(0.3)) return inner;
  const { type, value } = random.pick(CONTAINERS);
  return contained(random, {
    type: type(inner.type),
    value: (r) => value(r, () => inner.value(r)),
  });
}

/**
 * Random classes, each its own view, and a random graph of them. It has composite keys, keys that
 * are views, keyless classes, shared entities, cycles, oneOf, compute and every field type.
 */
export function randomModel(random: Random) {
  const kinds = range(1 + random.below(4)).map((at) => ({
    type: Object.defineProperty(class {}, 'name', { value: `Class${at}` }) as any,
    keyed: at === 0 || random.chance(0.7),
    keys: [],
    fields: [],
    pool: [],
  }));
  const instanceOf = (kind) => (kind.keyed ? random.pick(kind.pool) : fill(kind, new kind.type()));

  // Only one oneOf(). `Usual` writes an entity again under each view, which soon multiplies.
  const united = kinds.filter(() => random.chance(0.6));

  /** A class, or now and then the oneOf(). Its objects tell their branch by class. */
  function targetAmong(candidates) {
    if (candidates.length === 0) return undefined;
    const fits = united.length > 0 && united.every((kind) => candidates.includes(kind));
    const isUnion = fits && random.chance(0.3);
    const branches = isUnion ? united : [random.pick(candidates)];
    const views = Object.fromEntries(branches.map(({ type }) => [`"${type.name}`, type]));
    return {
      view: isUnion ? oneOf('kind"', views) : branches[0].type,
      keyed: branches.every((branch) => branch.keyed),
      instance: () => instanceOf(random.pick(branches)),
    };
  }

  function fill(kind, object) {
    for (const { name, value, nullable, optional } of kind.fields) {
      if ((nullable || optional) && random.chance(0.2)) continue;
      object[name] = nullable && random.chance(0.2) ? null : value(random);
    }
    return object;
  }

  kinds.forEach((kind, index) => {
    kind.pool = kind.keyed ? range(1 + random.below(4)).map(() => new kind.type()) : [];
    for (const at of range(kind.keyed ? 1 + random.below(2) : 0)) {
      const name = `key${at}`;
      const { type, key } = random.pick(LEAVES.filter((it) => it.key));
      const isView = at > 0 && index > 0 && random.chance(0.5);
      Key(isView ? kinds[0].type : type)(kind.type.prototype, name);
      // A key that is a view is sometimes a field too, and is then written in full.
      if (isView && random.chance(0.5)) Field(kinds[0].type)(kind.type.prototype, name);
      kind.pool.forEach(
        (object, serial) => (object[name] = isView ? instanceOf(kinds[0]) : key(at ? 1 : serial)),
      );
      kind.keys.push(name);
    }
    // Keyless classes refer only to later ones, since they cannot be in a cycle of their own.
    const targets = kinds.filter((other, at) => other.keyed || at > index);
    for (const at of range(random.below(6))) {
      const target = random.chance(0.35) && targetAmong(targets);
      const inner = target
        ? { type: () => target.view, value: target.instance }
        : random.pick(LEAVES);
      const { type, value } = contained(random, inner);
      const follow = target && target.keyed && random.chance(0.3) ? 'keys' : 'full';
      const options = {
        nullable: random.chance(0.3),
        optional: random.chance(0.2),
        follow,
      } as const;
      const name = `${random.pick(['f', 'F', 'é"\\', '`);throw 1//'])}${at}`;
      // It gives the property of its own name, so that what is read can be compared with the source.
      const computed = {
        compute: (source) => source[name],
        needs: random.pick([undefined, [name]]),
      };
      Field(type, { ...options, ...(random.chance(0.15) && computed) })(kind.type.prototype, name);
      kind.fields.push({ name, value, ...options });
    }
  });
  for (const kind of kinds) for (const object of kind.pool) fill(kind, object);

  const root = targetAmong(kinds);
  return {
    kinds,
    views: kinds.map((kind) => kind.type),
    view: root.view,
    roots: random.some(5, root.instance),
  };
}
