// Random DTO classes, each behind @DtoBody() and behind the real ValidationPipe. The bodies have the
// right types, since the pipe checks none, and an optional field always says @IsOptional().
import { expect, test } from '@jest/globals';
import { BadRequestException, Body, Controller, Post, ValidationPipe } from '@nestjs/common';
import { Transform, Type } from 'class-transformer';
import * as rules from 'class-validator';
import { DtoBody, Field, Json } from 'nestjs-dtokit';
import { PLATFORMS, startApp } from '../harness/app.js';
import { Rule } from '../harness/body-app.js';
import { range } from '../harness/kit.js';
import { randomOf, type Random } from '../harness/random.js';

const MODELS = 60;
const BODIES = 12;

const TEXT = {
  type: String,
  values: ['abc', 'abc', 'a@b.se', '', '  ', ' Ab ', '12', 'ABCDEFG'],
  transforms: [(it) => it.trim(), (it) => it.toLowerCase(), (it) => `${it}x`],
  rules: [
    (options) => rules.IsString(options),
    (options) => rules.IsNotEmpty(options),
    (options) => rules.MinLength(2, options),
    (options) => rules.Length(1, 6, options),
    (options) => rules.IsEmail({}, options),
    (options) => rules.IsLowercase(options),
    (options) => rules.Matches(/^\w+$/, options),
    (options) => rules.IsNotIn(['12', 'ab'], options),
    (options) => Rule(async (it) => it !== 'ABCDEFG', { message: 'Taken', ...options }),
  ],
};
const NUMBER = {
  type: Number,
  values: [2, 4, 4, 0, -1, 2.5, 50],
  transforms: [(it) => it * 2, Math.round],
  rules: [
    (options) => rules.IsInt(options),
    (options) => rules.Min(1, options),
    (options) => rules.Max(10, options),
    (options) => rules.IsPositive(options),
    (options) => rules.NotEquals(0, options),
    (options) => rules.IsDefined(options),
  ],
};
const BOOLEAN = {
  type: Boolean,
  values: [true, false],
  transforms: [(it) => !it],
  rules: [(options) => rules.IsBoolean(options), (options) => rules.Equals(true, options)],
};
const DATE_TEXT = {
  type: Date,
  values: ['2024-02-01', '2024-02-01T10:00:00.000Z', '2020-01-01 10:00Z'],
  transforms: [],
  rules: [
    (options) => rules.IsISO8601({ strictSeparator: true }, options),
    (options) => rules.MaxLength(20, options),
    (options) => rules.IsString(options),
  ],
};
const DATE = {
  ...DATE_TEXT,
  decorator: Type(() => Date),
  transforms: [(it) => new Date(it.getTime() + 1000)],
  rules: [
    (options) => rules.IsDate(options),
    (options) => rules.MinDate(new Date('2023-01-01'), options),
  ],
};
const LIST_RULES = [
  (options) => rules.IsArray(options),
  (options) => rules.ArrayNotEmpty(options),
  (options) => rules.ArrayMaxSize(2, options),
  (options) => rules.ArrayUnique(options),
];

function ruleOptions(random: Random, more = {}) {
  const groups = random.pick([undefined, undefined, ['a'], ['b'], ['a', 'b']]);
  const message = random.chance(0.2) ? { message: '$property: $value, $constraint1' } : {};
  return { groups, ...(random.chance(0.15) && { always: true }), ...message, ...more };
}

/** A field's type, its decorators, and what makes a value for it and the value that must result. */
function randomLeaf(random: Random, transforms: boolean) {
  const leaf: any = random.pick([TEXT, TEXT, NUMBER, BOOLEAN, DATE_TEXT, DATE]);
  const isList = random.chance(0.25);
  const some = (all, more?) =>
    all.filter(() => random.chance(0.25)).map((rule) => rule(ruleOptions(random, more)));
  const decorators = [
    ...some(leaf.rules, { each: isList }),
    ...(isList ? some(LIST_RULES.slice(0, leaf === DATE ? 3 : 4)) : []),
  ];
  if (leaf.decorator) decorators.push(leaf.decorator);
  for (const change of leaf.transforms.filter(() => transforms && random.chance(0.4))) {
    const changeAll = (value) => (isList ? value.map((it) => change(it)) : change(value));
    decorators.push(Transform(({ value }) => (value === null ? null : changeAll(value))));
  }
  const one = () => random.pick(leaf.values);
  return {
    type: isList ? [leaf.type] : leaf.type,
    decorators,
    make: isList ? () => random.some(3, one) : one,
  };
}

function randomNested(random: Random, transforms: boolean, depth: number, views, isView: boolean) {
  const kind = isView ? random.pick(['view', 'view', 'json', 'value object']) : 'json';
  // A value object always runs its own transforms.
  const inner = randomClass(random, transforms, depth - 1, views, kind === 'view');
  const isList = random.chance(0.4);
  const type = kind === 'json' ? Json : inner.type;
  const { message: _, ...options } = ruleOptions(random) as any;
  return {
    type: isList ? [type] : type,
    decorators: [rules.ValidateNested(options), Type(() => inner.type)],
    make: isList ? () => random.some(2, () => inner.make()) : () => inner.make(),
  };
}

function randomClass(random: Random, transforms: boolean, depth: number, views, isView: boolean) {
  class Parent {}
  class Dto extends Parent {}
  /** What PartialType() makes: the same decorators, on fields that may be absent. */
  class PatchParent {}
  class Patch extends PatchParent {}
  const fields = range(1 + random.below(4)).map((at) => {
    const name = `f${at}`;
    const field =
      depth > 0 && random.chance(0.35)
        ? randomNested(random, transforms, depth, views, isView)
        : randomLeaf(random, transforms);
    const nullable = random.chance(0.3);
    const optional = nullable && random.chance(0.7);
    if (optional) field.decorators.push(rules.IsOptional({ always: true }));
    if (random.chance(0.15)) {
      field.decorators.push(rules.ValidateIf((it) => it.gate, ruleOptions(random)));
    }
    const isInherited = random.chance(0.3);
    const [owner, patchOwner] = (isInherited ? [Parent, PatchParent] : [Dto, Patch]).map(
      (it) => it.prototype,
    );
    for (const decorate of field.decorators)
      [owner, patchOwner].forEach((it) => decorate(it, name));
    rules.ValidateIf((_, value) => value !== undefined, { always: true })(patchOwner, name);
    if (isView) (Field as any)(field.type, { nullable })(owner, name);
    return { ...field, name, nullable, optional };
  });
  if (isView) {
    (Field as any)(Boolean)(Dto.prototype, 'gate');
    views.push(Dto);
  }
  function make(isPatch = false) {
    const sent = fields.filter(({ optional }) => !((optional || isPatch) && random.chance(0.3)));
    const valueOf = (field) => (field.nullable && random.chance(0.2) ? null : field.make());
    return {
      gate: random.chance(0.5),
      ...Object.fromEntries(sent.map((it) => [it.name, valueOf(it)])),
    };
  }
  return { type: Dto, Patch, make };
}

function issuesOf(errors, path = '') {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => [
    ...Object.values(constraints).map((message) => ({ path: `${path}/${property}`, message })),
    ...issuesOf(children, `${path}/${property}`),
  ]);
}

function randomRoute(seed: number, views) {
  const random = randomOf(seed);
  const mode = random.pick(['create', 'patch'] as const);
  const groups = random.pick([undefined, undefined, ['a'], ['b'], ['a', 'b']]);
  const transform = random.chance(0.7);
  const { type, Patch, make } = randomClass(random, transform, 2, views, true);
  const pipe = new ValidationPipe({
    transform: true,
    groups,
    expectedType: mode === 'patch' ? Patch : type,
    exceptionFactory: (errors) => new BadRequestException({ issues: issuesOf(errors) }),
  });
  @Controller(String(seed))
  class Routes {
    @Post('view') view(@DtoBody(type, { mode, groups, transform }) value: object) {
      return value;
    }
    @Post('pipe') pipe(@Body(pipe) value: object) {
      return value;
    }
  }
  return { seed, Routes, make: () => make(mode === 'patch') };
}

/** The pipe leaves a date as text where the class has no @Type(). */
const withOneDateForm = (_, value) =>
  typeof value === 'string' && /^20\d\d-/.test(value) ? Date.parse(value) : value;

test.each(PLATFORMS)(
  'on %s, @DtoBody() gives the verdicts, messages and values of ValidationPipe',
  async (platform) => {
    const views = [];
    const firstSeed = PLATFORMS.indexOf(platform) * MODELS;
    const routes = range(MODELS, firstSeed).map((seed) => randomRoute(seed, views));
    const { url } = await startApp(platform, { controllers: routes.map((it) => it.Routes), views });

    async function outcome(path, body) {
      const headers = { 'content-type': 'application/json' };
      const response = await fetch(`${url}/${path}`, { method: 'POST', headers, body });
      const json = JSON.parse(await response.text(), withOneDateForm);
      const issues = json.issues?.map(({ path, message }) => `${path}: ${message}`).sort();
      return { status: response.status, result: issues ?? json };
    }

    const statuses = [];
    for (const { seed, make } of routes) {
      for (const body of range(BODIES).map(() => JSON.stringify(make()))) {
        const [actual, expected] = await Promise.all(
          ['view', 'pipe'].map((route) => outcome(`${seed}/${route}`, body)),
        );
        expect({ seed, body, ...actual }).toEqual({ seed, body, ...expected });
        statuses.push(actual.status);
      }
    }
    const share = (status) => statuses.filter((it) => it === status).length / statuses.length;
    expect(share(201) + share(400)).toBeCloseTo(1, 6);
    expect(Math.min(share(201), share(400))).toBeGreaterThan(0.25);
  },
  120_000,
);
