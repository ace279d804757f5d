import { describe, expect, test } from '@jest/globals';
import {
  Controller,
  Get,
  Patch,
  SerializeOptions,
  UnprocessableEntityException,
} from '@nestjs/common';
import { Exclude, Expose, plainToInstance, Transform, Type } from 'class-transformer';
import { IsInt, IsISO8601, IsOptional, MinLength, ValidateNested } from 'class-validator';
import { Decimal } from 'decimal.js';
import {
  DtoBody,
  DtoResponse,
  enumOf,
  Field,
  Json,
  Key,
  oneOf,
  PartialLoad,
  PickView,
  setOf,
} from 'nestjs-dtokit';
import { PLATFORMS, startApp } from '../harness/app.js';
import { serveBody } from '../harness/body-app.js';

const Change = (change) => Transform(({ value }) => change(value));
const Trim = () => Change((text) => text.trim());

describe.each(PLATFORMS)('transforms of a body on %s', (platform) => {
  const serve = (view, options = {}, more?) =>
    serveBody(platform, view, { mode: 'create', transform: true, ...options }, more);

  class Tag {
    @Field(String) @Trim() @MinLength(1) name: string;
  }

  test('they run before the rules, at any depth and in any spelling', async () => {
    class Post {
      @Field([oneOf('kind', { tag: Tag })]) tags: Tag[];
    }
    const { accepted, faults, logged } = await serve(Post, {}, { views: [Post, Tag] });
    const tags = (...all) => ({ tags: all.map((it) => ({ kind: 'tag', ...it })) });
    expect((await accepted(tags({ name: ' a ' }))).tags[0].name).toBe('a');
    expect(await faults(tags({ name: '   ' }, { NAME: ' ' }))).toEqual([
      '/tags/0/name',
      '/tags/1/name',
    ]);
    expect(logged).toEqual([]);
  });

  test('without the option they are skipped, and start-up says so unless told', async () => {
    const warned = await serve(Tag, { transform: undefined });
    const silent = await serve(Tag, { transform: false });
    expect((await warned.accepted({ name: '   ' })).name).toBe('   ');
    expect([warned.logged, silent.logged]).toEqual([
      [expect.stringMatching(/Members\.save: .*@Transform\(\).* Tag\.name.*transform: true/)],
      [],
    ]);
  });

  test("the domain class's run before the view's, and a composed view keeps them", async () => {
    class User {
      @Change((it) => `${it}d`) name: string;
    }
    abstract class UserInput {
      @Field(String)
      @Change((it) => `${it}v`)
      @Transform(() => 'for output', { toPlainOnly: true })
      name: string;
    }
    const views = [{ provide: UserInput, useClass: User }];
    const { accepted } = await serve(PickView(UserInput, ['name']), {}, { views });
    expect((await accepted({ name: '-' })).name).toBe('-dv');
  });

  test('a transform may give JSON or the finished value', async () => {
    enum Level {
      Guest,
      Admin,
    }
    class Money {
      @Change((it) => it * 100) cents: number;
    }
    class Order {
      @Field(Number) @Change(Number) count: number;
      @Field(Date) @Change((it) => new Date(it * 1000)) @IsISO8601() at: Date;
      @Field(Date) @Type(() => Date) @Change((it) => new Date(it.getTime() + 1)) due: Date;
      @Field(Decimal) @Change((it) => new Decimal(it).div(4)) share: Decimal;
      @Field(BigInt) @Change(BigInt) big: bigint;
      @Field(enumOf(Level)) @Change((it) => (it ? Level.Admin : Level.Guest)) level: Level;
      @Field(setOf(String)) @Change((it) => new Set(it.split(','))) tags: Set<string>;
      @Field(Money) @Change((it) => plainToInstance(Money, it)) net: Money;
      @Field(Money) @Type(() => Money) @Change((it) => it) gross: Money;
      @Field([Money]) @Type(() => Money) @Change((all) => all.slice(1)) fees: Money[];
      @Field([Tag]) @Change((all) => all.filter((it) => it.name)) kept: Tag[];
    }
    const { accepted, faults } = await serve(Order, {}, { views: [Order, Tag] });
    const body = {
      ...{
        count: '7',
        at: 2,
        due: '1970-01-01',
        share: '1',
        big: '0x10',
        level: true,
        tags: 'a,b',
      },
      ...{
        fees: [{ cents: 3 }, { cents: 4 }],
        net: { cents: 1 },
        gross: { cents: 2 },
        kept: [{ name: ' ' }, { name: ' a' }],
      },
    };
    expect(await accepted(body)).toEqual({
      ...{ count: 7, at: new Date(2000), due: new Date(1), share: new Decimal(0.25), big: 16n },
      ...{ level: Level.Admin, tags: new Set(['a', 'b']), kept: [{ name: 'a' }] },
      ...{ fees: [{ cents: 400 }], net: { cents: 100 }, gross: { cents: 200 } },
    });
    expect(await faults({ ...body, count: 'x', at: 'x' })).toEqual(['/at', '/count']);
  });

  test("one that trips over a wrong type gives 400, and other errors are the application's", async () => {
    const refuse = () => {
      throw new UnprocessableEntityException();
    };
    class Note {
      @Field(String, { nullable: true }) @Trim() text: string;
      @Field(String, { optional: true }) @Change(refuse) code?: string;
    }
    const { faults, post } = await serve(Note);
    expect(await faults({ text: 5 })).toEqual(['/text']);
    await post({ text: null }).expect(500);
    await post({ text: 5, code: 'x' }).expect(422);
  });

  test('with @Expose() one gives a default to a new object, and never to a patch or a reference', async () => {
    class Page {
      @Key(Number) id: number;
      @Field(String, { optional: true }) title?: string;
      @Field(String)
      @Expose()
      @Transform(({ value, obj }) => value ?? obj.title.toLowerCase())
      slug: string;
      @Field(() => Page, { optional: true, follow: 'full' }) parent?: any;
    }
    const body = { title: 'Home', parent: { id: 1 } };
    expect(await (await serve(Page)).accepted(body)).toEqual({ ...body, slug: 'home' });
    expect(await (await serve(Page, { mode: 'patch' })).accepted(body)).toStrictEqual(body);
  });

  test("those with groups run under the route's groups", async () => {
    const Mark = (mark, groups?) => Transform(({ value }) => value + mark, { groups });
    class Prefs {
      @Mark('n', ['new']) @MinLength(1) theme: string;
    }
    class User {
      @Field(String) @Mark('e', ['edit']) @Mark('n', ['new', 'other']) @Mark('a') name: string;
      @Field(Json) @ValidateNested() @Type(() => Prefs) prefs: any;
    }
    const body = { name: '-', prefs: { theme: '-' } };
    const under = async (groups) => (await serve(User, { groups })).accepted(body);
    expect(await under(['new'])).toEqual({ name: '-na', prefs: { theme: '-n' } });
    expect(await under(['edit'])).toEqual({ ...body, name: '-ea' });
    expect(await under(undefined)).toEqual({ ...body, name: '-a' });
    expect((await serve(User, { groups: ['new'], transform: undefined })).logged).toEqual([
      expect.stringMatching(/@Transform\(\).* User\.name, User\.prefs/),
    ]);
  });

  test('a Json field loses what its class excludes, and gains its defaults', async () => {
    @Exclude()
    class Font {
      @Expose() @IsInt() size: number;
    }
    class Prefs {
      @MinLength(2) theme = 'dark';
      @Exclude() role = 'member';
      @Exclude() isAdmin?: boolean;
      @Exclude({ toPlainOnly: true }) pin?: string;
      @IsOptional() @ValidateNested() @Type(() => Font) font?: Font;
    }
    class User {
      @Field(Json) @ValidateNested() @Type(() => Prefs) prefs: any;
    }
    const prefs = { role: 'owner', isAdmin: true, pin: '1', font: { size: 2, other: 1 } };
    const asPipe = JSON.parse(JSON.stringify(plainToInstance(Prefs, prefs)));
    expect(asPipe).toEqual({ theme: 'dark', role: 'member', pin: '1', font: { size: 2 } });
    expect((await (await serve(User)).accepted({ prefs })).prefs).toStrictEqual(asPipe);
    const off = await serve(User, { transform: undefined });
    expect((await off.accepted({ prefs })).prefs).toEqual(prefs);
    expect(off.logged).toEqual([
      expect.stringMatching(/User\.prefs .*@Exclude\(\).*defaults.*transform: true/),
    ]);
  });

  test('those inside a Json field run once, and the rules see what the handler gets', async () => {
    class Prefs {
      @Change((it) => it.slice(1)) @MinLength(2) theme: string;
      @IsOptional() @ValidateNested() @Type(() => Prefs) inner?: Prefs;
      @IsOptional() @Type(() => Number) @IsInt() size?: number;
    }
    class User {
      @Field(Json) @ValidateNested() @Type(() => Prefs) prefs: any;
    }
    const on = await serve(User);
    const { prefs } = await on.accepted({ prefs: { theme: 'abc', inner: { theme: 'def' }, n: 1 } });
    expect(prefs).toStrictEqual({ theme: 'bc', inner: { theme: 'ef' }, n: 1 });
    expect(await on.faults({ prefs: { theme: 'ab' } })).toEqual(['/prefs/theme']);
    const sized = { prefs: { theme: 'abc', size: '7' } };
    expect((await on.accepted(sized)).prefs.size).toBe(7);
    const off = await serve(User, { transform: undefined });
    expect(await off.faults(sized)).toEqual(['/prefs/size']);
    expect((await off.accepted({ prefs: { theme: 'ab' } })).prefs).toEqual({ theme: 'ab' });
    expect(off.logged).toEqual([expect.stringMatching(/@Transform\(\).* User\.prefs/)]);
  });
});

describe('start-up warns of decorators that have no effect', () => {
  test('a rule outside the fields, @ValidateNested() with no class, and another name', async () => {
    class Trip {}
    abstract class TripInput {
      @Field(Json) @ValidateNested() stops: any;
      @MinLength(1) forgotten: string;
      @Field(String) @Expose({ name: 'first_stop' }) firstStop: string;
    }
    const views = [{ provide: TripInput, useClass: Trip }];
    const { logged } = await serveBody('express', TripInput, { mode: 'create' }, { views });
    expect(logged).toEqual([
      expect.stringMatching(/rules of TripInput\.forgotten.*@Field/),
      expect.stringMatching(/TripInput\.stops.*@Type/),
      expect.stringMatching(/TripInput\.firstStop.*@Expose/),
    ]);
  });

  test("a PATCH whose partial body holds the constructor's defaults", async () => {
    class User {
      @Field(String) name = 'unnamed';
      role = 'member';
    }
    @Controller()
    class Users {
      @Patch('a') risky(@DtoBody(User, { partial: true }) _: User) {}
      @Patch('b') safe(@DtoBody(User, { mode: 'patch' }) _: User) {}
    }
    const { logged } = await startApp('express', { controllers: [Users], views: [User] });
    expect(logged).toEqual([expect.stringMatching(/Users\.risky: .* for User\.role, .*'patch'/)]);
  });

  test('a field that class-transformer would hide or mask, and @SerializeOptions()', async () => {
    class User {
      @Exclude() hash: string;
      @Change(() => '***') phone: string;
      @Trim() name: string;
    }
    abstract class Leaky {
      @Field(String) hash: string;
      @Field(String) phone: string;
    }
    abstract class Safe {
      @Field(String) name: string;
      @Field(String, { compute: () => '***' }) phone: string;
    }
    @Controller()
    class Users {
      @Get('a') @DtoResponse(Leaky) one() {}
      @Get('b') @PartialLoad(Leaky) all() {}
      @Get('c') @DtoResponse(Safe) @SerializeOptions({ type: User }) shaped() {}
      @Patch() @DtoResponse(Safe) safe(
        @DtoBody(Safe, { mode: 'patch', transform: true }) _: User,
      ) {}
    }
    const views = [Leaky, Safe].map((provide) => ({ provide, useClass: User }));
    expect((await startApp('express', { controllers: [Users], views })).logged).toEqual([
      expect.stringMatching(/Users\.one: .*Leaky\.hash, Leaky\.phone unchanged/),
      expect.stringMatching(/Users\.all: .*Leaky\.hash, Leaky\.phone unchanged/),
      expect.stringMatching(/Users\.shaped: @SerializeOptions/),
    ]);
  });
});
