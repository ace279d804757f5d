import { describe, expect, test } from '@jest/globals';
import { ConflictException } from '@nestjs/common';
import { Type } from 'class-transformer';
import * as rules from 'class-validator';
import { Decimal } from 'decimal.js';
import { enumOf, Field, Json, Key, mapOf, setOf } from 'nestjs-dtokit';
import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import { PLATFORMS } from '../harness/app.js';
import { Rule, serveBody } from '../harness/body-app.js';
import { range } from '../harness/kit.js';

const { IsDefined, IsEmail, IsEmpty, IsIn, IsNotEmpty, Min, MinLength, ValidateNested } = rules;
const CREATE = { mode: 'create' };

describe.each(PLATFORMS)('the rules of a body on %s', (platform) => {
  const serve = (view, options: object = CREATE, more?) => serveBody(platform, view, options, more);

  test.each([{ mode: 'create' }, { mode: 'patch' }, { validate: true }])(
    'with %j, a wrong type hides no other problem',
    async (options) => {
      class Line {
        @Field(Number) @Min(1) count: number;
        @Field(String) @MinLength(2) sku: string;
      }
      class Order {
        @Field(String) @IsEmail() email: string;
        @Field(setOf(Line)) lines: Set<Line>;
        @Field([String]) @MinLength(2, { each: true }) tags: string[];
        @Field(Number) total: number;
      }
      const schema = z.object({ email: z.string().max(1, 'Too long'), total: z.number() });
      const { messages } = await serve(Order, { ...options, schema }, { views: [Order, Line] });
      const lines = [7, 7, { count: 'one', sku: 'x' }, { count: 0, sku: 'ok' }];
      expect(await messages({ email: 'no', total: '1', lines, tags: [1, 'x'] })).toEqual([
        '/tags/0: item 1 of tags must be a string',
        '/total: total must be a number',
        '/lines/0: item 1 of lines must be an object',
        '/lines/1: item 2 of lines must be an object',
        '/lines/2/count: count must be a number',
        '/email: email must be an email',
        '/tags: each value in tags must be longer than or equal to 2 characters',
        '/lines/2/sku: sku must be longer than or equal to 2 characters',
        '/lines/3/count: count must not be less than 1',
        '/email: Too long',
      ]);
    },
  );

  test("a wrong type keeps expected and found, and borrows a rule's own message", async () => {
    class Person {
      @Field(Number) @rules.IsInt({ message: '$value is no age' }) age: number;
      @Field(String) @IsNotEmpty({ message: 'Your name, please' }) name: string;
      @Field(Decimal) pay: Decimal;
    }
    const { post } = await serve(Person, { ...CREATE, unknownFields: 'error' });
    const { body } = await post({ age: 'old', role: null }).expect(400);
    expect(body.issues).toEqual([
      { path: '/age', expected: 'a finite number', found: '"old"', message: 'old is no age' },
      { path: '/name', expected: 'a string', found: 'nothing', message: 'Your name, please' },
      { path: '/pay', expected: 'a decimal number', found: 'nothing', message: 'pay is required' },
      { path: '/role', expected: 'no such field', found: 'null', message: 'role is not allowed' },
    ]);
    expect(body.message).toContain('- /name: Your name, please\n');
  });

  test('a rule never gets a wrong type, and one that trips over the gap leaves the 400', async () => {
    const seen = [];
    class Login {
      @Field(String) @Rule((value) => seen.push(value)) name: string;
      @Field(String) @rules.ValidateIf((it) => it.name.length > 0) @MinLength(1) pass: string;
      @Field(String) @Rule((_, { object }) => object.name.length > 0) pin: string;
      @Field(String) @MinLength(2) zone: string;
    }
    const { faults } = await serve(Login);
    const body = { name: { $ne: null }, pass: 'a', pin: 'b', zone: 'x' };
    expect([await faults(body), seen]).toEqual([['/name', '/zone'], []]);
  });

  test('a field in another letter case is checked too', async () => {
    class Page {
      @Field(String, { optional: true }) @IsEmail() contact = '';
    }
    expect(await (await serve(Page)).faults({ CONTACT: 'no' })).toEqual(['/contact']);
  });

  test("the route's groups choose the rules, also in value objects", async () => {
    class Card {
      @MinLength(4, { groups: ['edit'] }) pin: string;
    }
    class Account {
      @Field(String, { optional: true })
      @IsDefined({ groups: ['new'] })
      @IsEmpty({ groups: ['edit'] })
      login?: string;
      @Field(String, { optional: true }) @IsEmail({}, { always: true }) email?: string;
      @Field(Card, { optional: true }) card?: Card;
    }
    const create = await serve(Account, { mode: 'create', groups: ['new'] });
    await create.accepted({ login: 'ann', card: { pin: '1' } });
    expect(await create.faults({ email: 'no' })).toEqual(['/email', '/login']);
    for (const options of [{ mode: 'patch', groups: ['edit'] }, { groups: ['edit'] }]) {
      const edit = await serve(Account, options);
      await edit.accepted({});
      expect(await edit.faults({ login: 'a', card: { pin: '1' } })).toEqual([
        '/card/pin',
        '/login',
      ]);
    }
  });

  test('@ValidateNested() on a Json field runs the rules of its @Type, and the JSON stays', async () => {
    class Mail {
      @IsEmail() to: string;
    }
    class Push {
      @MinLength(3) device: string;
    }
    const subTypes = [
      { name: 'mail', value: Mail },
      { name: 'push', value: Push },
    ];
    class Prefs {
      @IsIn(['dark', 'light']) theme = 'light';
      @rules.IsOptional() @Type(() => Date) @rules.IsDate() since?: Date;
      @ValidateNested() @Type(() => Object, { discriminator: { property: 'by', subTypes } }) alerts;
    }
    class User {
      @Field(Json) @ValidateNested() @Type(() => Prefs) prefs: any;
      @Field(mapOf(Json), { optional: true }) @ValidateNested() @Type(() => Prefs) byApp?: any;
    }
    for (const mode of ['create', 'patch']) {
      const { accepted, faults, logged } = await serve(User, { mode });
      const prefs = { since: '2024-02-01', alerts: [{ by: 'push', device: 'abc' }], other: 1 };
      expect((await accepted({ prefs })).prefs).toStrictEqual(prefs);
      const alerts = [{ by: 'mail', to: 'no' }, { by: 'push', device: 'x' }, 5];
      const byApp = { web: { theme: 'red' } };
      expect(await faults({ prefs: { theme: 'red', since: 'x', alerts }, byApp })).toEqual([
        '/byApp/web/theme',
        '/prefs/theme',
        '/prefs/since',
        '/prefs/alerts/0/to',
        '/prefs/alerts/1/device',
        '/prefs/alerts/2',
      ]);
      for (const wrong of ['text', null])
        expect(await faults({ prefs: wrong })).toEqual(['/prefs']);
      expect(logged).toEqual([expect.stringMatching(/User.prefs as it was sent.*defaults/)]);
    }
  });

  enum Level {
    Guest,
    Admin,
  }
  const DAY = '2024-02-01';
  test.each<any>([
    [
      'IsISO8601',
      Date,
      rules.IsISO8601({ strictSeparator: true }),
      `${DAY}T10:00Z`,
      `${DAY} 10:00`,
    ],
    ['Matches', Date, rules.Matches(/^\d{4}-\d\d-\d\d$/), DAY, `${DAY}T00:00:00Z`],
    ['MinDate', Date, rules.MinDate(new Date(DAY)), DAY, '2020-01-01'],
    ['a custom rule', Date, Rule((it) => it.getUTCDate() === 1), DAY, '2024-02-02'],
    ['Length with each', [Date], rules.Length(10, 10, { each: true }), [DAY], [`${DAY}T10:00`]],
    ['ArrayUnique', [Date], rules.ArrayUnique(), [DAY], [DAY, DAY]],
    ['IsDecimal', Decimal, rules.IsDecimal({ decimal_digits: '2' }), '1.50', '1.5'],
    ['Min', Decimal, Min(1), 1.5, 0.5],
    ['IsNumberString', BigInt, rules.IsNumberString({ no_symbols: true }), '12', '-12'],
    ['IsNotIn', BigInt, rules.IsNotIn(['1']), '2', '1'],
    ['IsBase64', Uint8Array, rules.IsBase64(), 'AAE=', '-_8'],
    ['NotEquals a member', enumOf(Level), rules.NotEquals(Level.Admin), 'Guest', 'Admin'],
    ['NotEquals a name', enumOf(Level), rules.NotEquals('Admin'), 'Guest', 'Admin'],
    ['ArrayMaxSize', setOf(String), rules.ArrayMaxSize(1), ['a'], ['a', 'b']],
    ['IsNotEmptyObject', mapOf(Number), rules.IsNotEmptyObject(), { a: 1 }, {}],
  ])('%s sees the form of a value that it is about (%#)', async (_, type, rule, good, bad) => {
    class Holder {}
    Field(type)(Holder.prototype as any, 'value' as never);
    rule(Holder.prototype, 'value');
    for (const options of [CREATE, { validate: true }]) {
      const { accepted, refused } = await serve(Holder, options);
      await accepted({ value: good });
      expect(await refused({ value: bad })).toMatchObject([
        { found: expect.stringMatching(/fails/) },
      ]);
    }
  });

  test('asynchronous rules overlap, 32 at a time, and their issues keep their order', async () => {
    let running = 0;
    let most = 0;
    async function isFree(code) {
      most = Math.max(most, ++running);
      for (let turn = code % 7; turn >= 0; turn--) await setImmediate();
      running--;
      return code % 100 !== 99;
    }
    class Item {
      @Field(Number) @Rule(isFree) code: number;
    }
    class Batch {
      @Field([Number]) @Rule(isFree, { each: true }) codes: number[];
    }
    const items = await serve([Item]);
    const paths = [99, 199, 299, 399, 499].map((at) => `/${at}/code`);
    expect([await items.faults(range(500).map((code) => ({ code }))), most]).toEqual([paths, 32]);
    most = 0;
    const batch = await serve(Batch);
    expect([await batch.faults({ codes: range(500) }), most, running]).toEqual([['/codes'], 32, 0]);
  });

  test('an error of a rule reaches the filters once the other rules have ended', async () => {
    let running = 0;
    async function check(code) {
      if (code === 3) throw new ConflictException();
      running++;
      await setImmediate();
      return running--;
    }
    class Item {
      @Field(Number) @Rule(check) code: number;
    }
    const { post } = await serve([Item]);
    await post(range(200).map((code) => ({ code }))).expect(409);
    expect(running).toBe(0);
  });

  test('a long chain of entities is checked to its end', async () => {
    class Link {
      @Key(Number) @rules.Max(1999) id: number;
      @Field(() => Link, { optional: true, follow: 'full' }) next?: any;
    }
    const chain = range(2001).map((id) => ({ id, next: { id: (id + 1) % 2001, $keyOnly: true } }));
    expect(await (await serve([Link], { validate: true })).faults(chain)).toHaveLength(1);
  });
});
