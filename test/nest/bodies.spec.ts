import { describe, expect, test } from '@jest/globals';
import { ValidationPipe } from '@nestjs/common';
import { Type } from 'class-transformer';
import {
  ArrayMaxSize,
  IsDefined,
  IsEmail,
  IsIn,
  IsNotEmpty,
  IsOptional,
  IsUppercase,
  Length,
  Min,
  MinLength,
  validate,
  ValidateIf,
  ValidateNested,
} from 'class-validator';
import {
  chooseView,
  Field,
  Json,
  Key,
  mapOf,
  OmitView,
  oneOf,
  PickView,
  setOf,
} from 'nestjs-dtokit';
import * as v from 'valibot';
import { z } from 'zod';
import { PLATFORMS } from '../harness/app.js';
import { Rule, serveBody } from '../harness/body-app.js';
import { make, range } from '../harness/kit.js';

class Country {
  @IsUppercase() code: string;
}
class Address {
  @MinLength(3) street: string;
  @Type(() => Country) @ValidateNested() country: Country;
}
class Team {
  @Key(Number) @Min(1) id: number;
  @Field(String) @MinLength(2) name: string;
  plan = 'free';
}
class Member {
  @Key(Number) @Min(1) id: number;
  @IsEmail() email: string;
  nick?: string = 'new';
  role = 'member';
  teams?: Team[];
  address?: Address;
  @Rule(() => Promise.reject(new Error('A rule outside the view has run.'))) hash: string;
}
abstract class MemberInput {
  @Field(String) email: string;
  @Field(String, { nullable: true }) @IsOptional() @Length(2, 5) nick?: string;
  @Field([Team], { optional: true }) @ArrayMaxSize(3) teams?: Team[];
  @Field(Address, { optional: true }) address?: Address;
  @Field(Boolean, { compute: () => true }) isMe?: boolean;
}
const VIEWS = [Team, { provide: MemberInput, useClass: Member }];
const EMAIL = 'a@example.com';

describe.each(PLATFORMS)('@DtoBody() on %s', (platform) => {
  const serve = (view, options, more = {}) =>
    serveBody(platform, view, options, { views: VIEWS, ...more });

  test('a patch holds only what was sent, so assigning it resets nothing', async () => {
    const configure = (app) =>
      app.useGlobalPipes(
        new ValidationPipe({ whitelist: true, transform: true, validateCustomDecorators: true }),
      );
    const { accepted } = await serve(MemberInput, { mode: 'patch' }, { configure });
    const changes = await accepted({ id: 9, nick: null, role: 'owner', isMe: false });
    expect(Object.entries(changes)).toEqual([['nick', null]]);
    expect(Object.keys(await accepted({}))).toEqual([]);
  });

  test('create makes a domain object with its defaults, new children and references', async () => {
    const { accepted } = await serve(MemberInput, { mode: 'create' });
    const member = await accepted({ id: 9, email: EMAIL, teams: [{ name: 'Ops' }, { id: 4 }] });
    expect([member.constructor, member.id, member.nick, member.role]).toEqual([
      Member,
      undefined,
      'new',
      'member',
    ]);
    expect(member.teams.map((team) => ({ ...team }))).toEqual([
      { name: 'Ops', plan: 'free' },
      { id: 4 },
    ]);
  });

  test.each(['create', 'patch'])(
    '%s runs the rules of the view and of its class, at any depth',
    async (mode) => {
      const { faults, refused, accepted } = await serve(MemberInput, { mode });
      const teams = [{ name: 'x' }, { id: 0 }, { id: 4 }, { id: 5, name: 'y' }];
      const address = { street: 'A', country: { code: 'se' } };
      expect((await faults({ email: 'no', nick: 'x', teams, address })).sort()).toEqual([
        '/address/country/code',
        '/address/street',
        '/email',
        '/nick',
        '/teams',
        '/teams/0/name',
        '/teams/1/id',
        '/teams/3/name',
      ]);
      expect(await refused({ email: 'secret' })).toEqual([
        {
          path: '/email',
          expected: 'email must be an email',
          found: 'a value that fails isEmail',
          message: 'email must be an email',
        },
      ]);
      await accepted({ email: EMAIL, nick: null });
    },
  );

  test('a composed view keeps its rules, and validate turns them on or off', async () => {
    abstract class Nick extends PickView(MemberInput, ['nick']) {}
    const views = [...VIEWS, { provide: Nick, useClass: Member }];
    for (const view of [Nick, PickView(MemberInput, ['nick'])]) {
      const { faults } = await serve([view], { mode: 'patch' }, { views });
      expect(await faults([{}, { nick: 'x' }])).toEqual(['/1/nick']);
    }
    await (await serve(MemberInput, { mode: 'patch', validate: false })).accepted({ email: 'no' });
    const { faults } = await serve(MemberInput, { validate: true });
    expect(await faults({ id: 0, email: 'no' })).toEqual(['/id', '/email']);
  });

  test('a field that is omitted and declared again has only its new rules', async () => {
    abstract class Renamed extends OmitView(MemberInput, ['nick']) {
      @Field(String, { nullable: true }) @MinLength(7) nick?: string;
    }
    const views = [...VIEWS, { provide: Renamed, useClass: Member }];
    const { accepted, faults } = await serve(Renamed, { mode: 'patch' }, { views });
    expect(await faults({ nick: null, teams: range(4).map((at) => ({ id: at + 1 })) })).toEqual([
      '/nick',
      '/teams',
    ]);
    await accepted({ nick: 'Alexandra' });
  });

  test("create checks a constructor's default only for presence, and a sent value in full", async () => {
    class Page {
      @Field(String, { optional: true }) @IsEmail() contact = '';
      @Field(String, { optional: true }) @IsNotEmpty() title = '';
    }
    class Site {
      @Field([Page]) pages: Page[];
      @Field(Page, { optional: true }) home = new Page();
    }
    const options = { mode: 'create', from: 'site' };
    const { accepted, faults } = await serve(Site, options, { views: [Site, Page] });
    const site = await accepted({ site: { pages: [{ title: 'A' }] } });
    expect(site.pages[0].contact).toBe('');
    const pages = [{ title: 'A' }, { title: 'B', contact: '' }, {}];
    expect(await faults({ site: { pages } })).toEqual([
      '/site/pages/1/contact',
      '/site/pages/2/title',
    ]);
  });

  test('rules reach value objects in a list, and a class that a factory makes', async () => {
    abstract class Homes {
      @Field(String) email: string;
      @Field([Address]) homes: Address[];
    }
    const views = [{ provide: Homes, useFactory: () => new Member() }];
    const { faults } = await serve(Homes, { mode: 'create' }, { views });
    const homes = [{ street: 'A', country: { code: 'SE' } }];
    expect(await faults({ email: 'no', homes })).toEqual(['/email', '/homes/0/street']);
  });

  test('without a mode, start-up names the rules that are skipped, unless told', async () => {
    const silent = await serve(MemberInput, { validate: false });
    const warned = await serve(MemberInput, { partial: true });
    await warned.accepted({ email: 'no' });
    expect([silent.logged, warned.logged]).toEqual([
      [],
      [
        expect.stringMatching(
          /Members\.save: .*MemberInput\.address.*MemberInput\.email.*Team\.name.*validate: true/,
        ),
      ],
    ]);
  });

  test("rules give class-validator's own verdicts and messages", async () => {
    class Order {
      @Field(String) @IsIn(['shop', 'firm']) kind: string;
      @Field(String, { optional: true }) @ValidateIf((it) => it.isFirm()) @Length(4) vat?: string;
      @Field(String, { nullable: true }) @IsDefined() note?: string;
      @Field([String]) @MinLength(2, { each: true }) tags: string[];
      @Field(Number) @Min(2, { message: '$target.$property: $value < $constraint1' }) count: number;
      @Field(Number)
      @Min(5, { validateIf: (it) => it.isFirm(), message: (it) => `${it.value}?` })
      size: number;
      @Field(String)
      @Rule(async (value, { object }) => value === object.kind, { message: 'Differs' })
      again: string;
      isFirm() {
        return this.kind === 'firm';
      }
    }
    const { refused } = await serve(Order, { mode: 'create' }, { views: [Order] });
    for (const kind of ['shop', 'firm', 'other']) {
      const body = { kind, tags: ['ab', 'c', 'd'], count: 1, size: 1, again: 'shop' };
      const errors = await validate(make(Order, body));
      const messages = errors.flatMap(({ constraints }) => Object.values(constraints));
      expect((await refused(body)).map(({ expected }) => expected).sort()).toEqual(messages.sort());
    }
  });

  test('rules reach the branches of a oneOf, the values of a map, and a cycle', async () => {
    class Note {
      @Key(Number) id: number;
      @Field(String) @MinLength(2) text: string;
      @Field(() => Note, { optional: true }) next?: any;
    }
    class Board {
      @Field(mapOf(oneOf('kind', { note: Note, team: Team }))) pins: any;
    }
    const more = { views: [Board, Note, Team] };
    const pins = {
      a: { kind: 'note', id: 1, text: 'x', next: { id: 1, $keyOnly: true } },
      b: { kind: 'team', id: 1, name: 'x' },
    };
    for (const options of [{ validate: true }, { mode: 'create' }, { mode: 'patch' }]) {
      const { faults } = await serve(Board, options, more);
      expect(await faults({ pins })).toEqual(['/pins/a/text', '/pins/b/name']);
    }
  });

  test("a rule that throws is the server's fault, and issues are bounded", async () => {
    abstract class Hash {
      @Field(String) hash: string;
    }
    const views = [{ provide: Hash, useClass: Member }];
    const { http } = await serve(Hash, { mode: 'patch' }, { views });
    await http.post('/').send({ hash: 'x' }).expect(500);
    const { faults } = await serve([Team], { mode: 'create' });
    expect(await faults(range(500).map(() => ({ name: 'x' })))).toHaveLength(100);
  });

  test('from takes a member of the body, and paths start at the body', async () => {
    const { accepted, faults } = await serve(MemberInput, { mode: 'patch', from: 'user' });
    expect(await accepted({ user: { nick: 'Al' }, nick: 'No' })).toEqual({ nick: 'Al' });
    for (const body of [undefined, {}, [], { user: null }, { user: '{"nick":"Al"}' }]) {
      expect(await faults(body)).toEqual(['/user']);
    }
    expect(await faults({ user: { nick: 1 } })).toEqual(['/user/nick']);
    expect(await faults({ user: { nick: 'x' } })).toEqual(['/user/nick']);
  });

  test('text that is not JSON has an issue too', async () => {
    const configure = (app) => platform === 'express' && app.useBodyParser('text');
    const { http } = await serve(MemberInput, { mode: 'patch', from: 'user' }, { configure });
    const { body } = await http.post('/').type('text').send('{').expect(400);
    expect([body.code, body.issues.length]).toEqual(['INVALID_JSON', 1]);
  });

  test("a schema's issues join the rules', and its changes keep the classes and add nothing", async () => {
    const schema = z.object({
      email: z
        .string()
        .trim()
        .refine(async (it) => !it.startsWith('taken'), 'Taken'),
      role: z.string().default('owner'),
      teams: z.array(z.object({ name: z.string().toUpperCase() })).optional(),
    });
    const create = await serve(MemberInput, { mode: 'create', schema });
    const { email, nick, teams } = await create.accepted({
      email: ` ${EMAIL} `,
      teams: [{ name: 'ops' }],
    });
    expect([email, nick, teams[0].constructor, teams[0].name]).toEqual([EMAIL, 'new', Team, 'OPS']);
    expect(await create.faults({ email: 'taken@example.com', nick: 'x' })).toEqual([
      '/nick',
      '/email',
    ]);
    const patch = await serve([MemberInput], { mode: 'patch', schema: z.array(schema) });
    expect(await patch.accepted([{ email: ` ${EMAIL}` }])).toEqual([{ email: EMAIL }]);
  });

  test('a value that a schema turns into undefined does not reach the handler', async () => {
    const schema = z.object({
      email: z.email().optional().catch(undefined),
      nick: z.preprocess((it) => it || undefined, z.string().min(2).optional()),
    });
    const { accepted } = await serve(MemberInput, { mode: 'patch', validate: false, schema });
    expect(Object.keys(await accepted({ email: 'no', nick: '' }))).toEqual([]);
  });

  test.each([
    ['Zod', z.object({ settings: z.object({ theme: z.string(), size: z.number().default(1) }) })],
    [
      'Valibot',
      v.object({ settings: v.object({ theme: v.string(), size: v.optional(v.number(), 1) }) }),
    ],
  ])('a JSON field is what its schema makes of it (%s)', async (_, schema) => {
    class Profile {
      @Field(Json) settings: any;
    }
    const { accepted } = await serve(Profile, { mode: 'patch', schema }, { views: [Profile] });
    expect(await accepted({ settings: { theme: 'dark', isAdmin: true } })).toEqual({
      settings: { theme: 'dark', size: 1 },
    });
  });

  test("a schema's changes keep what is in a set, a map or a value object", async () => {
    class League {
      @Field(setOf(Team)) all: Set<Team>;
      @Field(mapOf(Team)) byTown: Map<string, Team>;
      @Field(Address) address: Address;
    }
    const team = z.object({ name: z.string().toUpperCase() });
    const schema = z.object({
      all: z.set(team),
      byTown: z.map(z.string(), team),
      address: z.object({ street: z.string().trim() }),
    });
    const { accepted } = await serve(League, { mode: 'create', schema }, { views: [League, Team] });
    const { all, byTown, address } = await accepted({
      all: [{ id: 1, name: 'ops' }],
      byTown: { Lund: { id: 2, name: 'dev' } },
      address: { street: ' Main ', country: { code: 'SE' } },
    });
    expect([...all, byTown.get('Lund'), address]).toStrictEqual([
      make(Team, { id: 1, name: 'OPS' }),
      make(Team, { id: 2, name: 'DEV' }),
      make(Address, { street: 'Main', country: make(Country, { code: 'SE' }) }),
    ]);
  });

  test('items that a schema sorts or filters keep their own keys', async () => {
    const teams = ['b', 'a', 'c '].map((name, id) => ({ id, name }));
    const byName = (list) => list.toSorted((a, b) => a.name.localeCompare(b.name));
    const through = (change, name = z.string()) =>
      serve([Team], { schema: z.array(z.object({ name })).transform(change) }, { views: [Team] });
    const sorting = await through(byName);
    expect((await sorting.accepted(teams)).map(({ id }) => id)).toEqual([1, 0, 2]);
    const filtering = await through((list) => list.slice(1));
    expect((await filtering.accepted(teams)).map(({ id }) => id)).toEqual([1, 2]);
    const both = await through(byName, z.string().trim());
    await both.http.post('/').send(teams).expect(500);
  });

  test('the changes of a schema that gives a copy of the same class are kept', async () => {
    const validate = (value) => ({ value: make(Member, { ...value, email: value.email.trim() }) });
    const schema = { '~standard': { validate } };
    const { accepted } = await serve(MemberInput, { mode: 'create', schema });
    expect((await accepted({ email: ` ${EMAIL}` })).email).toBe(EMAIL);
  });

  test('chooseView decides which fields a request may set', async () => {
    const Nick = PickView(MemberInput, ['nick']);
    const view = chooseView([Nick, MemberInput], async (context) =>
      context.switchToHttp().getRequest().query.admin ? MemberInput : Nick,
    );
    const { accepted } = await serve(view, { mode: 'patch' });
    const body = { nick: 'Al', email: EMAIL };
    expect([await accepted(body), await accepted(body, '/?admin=1')]).toEqual([
      { nick: 'Al' },
      body,
    ]);
  });

  test.each([
    [{ mode: 'put' }, 'mode must be one of patch, create'],
    [{ mode: 'patch', partial: true }, 'With a mode, partial'],
    [{ from: '' }, 'from must be the name of a member'],
    [{ schema: {} }, 'schema must be a Standard Schema'],
    [{ validate: {} }, 'validate must be true or false'],
    [{ transform: 'yes' }, 'transform must be true or false'],
    [{ groups: 'new' }, 'groups must be a list of names'],
  ])('%j is refused at start-up', async (options, message) => {
    await expect(serve(MemberInput, options)).rejects.toThrow(message);
  });
});
