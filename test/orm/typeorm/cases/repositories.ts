import { expect } from 'expect';
import { DeleteDateColumn, Repository } from 'typeorm';
import type { Suite } from '../../differential/suite.js';
import { TYPES } from '../entities.js';
import { idsOf, refusal, withApplication } from './application.js';
import { entitiesWith } from './blog.js';

const ORDERS = [{ cents: 'DESC' }, { owner: { name: 'ASC' } }];

/** It forwards as the proxy providers of nestjs-cls do. */
function forwarding(object, showsOwnMembers = true) {
  const ownMembers = {
    ownKeys: () => Reflect.ownKeys(object),
    getOwnPropertyDescriptor: (_, name) => Reflect.getOwnPropertyDescriptor(object, name),
  };
  return new Proxy(
    {},
    {
      get: (_, name) =>
        typeof object[name] === 'function' ? object[name].bind(object) : object[name],
      getPrototypeOf: () => Object.getPrototypeOf(object),
      ...(showsOwnMembers && ownMembers),
    },
  ) as any;
}

export function repositoryCases(suite: Suite) {
  const deletedAt = () =>
    DeleteDateColumn({ type: TYPES[suite.setup.database].time, name: 'deleted_at' });

  function testOf(name: string, work) {
    suite.test(`repository: ${name}`, () => {
      const { Item, Note, entities } = entitiesWith(() => ({
        item: { deletedAt: deletedAt() },
        note: { deletedAt: deletedAt() },
      }));
      return withApplication(suite, { entities }, (app) => {
        const Row = app.view(Item, { title: [String] });
        return work({ ...app, Item, Note, Row, items: app.db.getRepository(Item) });
      });
    });
  }

  testOf(
    'the filter of its find applies, however that is written',
    async ({ db, Item, Row, items, compare }) => {
      class Waiting extends Repository<any> {
        override async find(options) {
          const tenant = await Promise.resolve(2);
          return super.find({ ...options, where: { ...options.where, tenant } });
        }
      }
      const building = items.extend({
        find(options) {
          const query = this.createQueryBuilder('it').setFindOptions(options);
          return query.andWhere('it.tenant = :tenant', { tenant: 2 }).getMany();
        },
      });
      const patched = Object.assign(new Repository(Item, db.manager), { find: building.find });
      const repositories = [
        new Waiting(Item, db.manager),
        building,
        forwarding(building),
        forwarding(patched),
      ];
      for (const repository of repositories) {
        for (const orderBy of ORDERS) {
          const rows = await compare(Row, repository, { orderBy });
          expect(new Set(rows.map(({ id }) => id % 2))).toEqual(new Set([1]));
        }
      }
      await compare(Row, new Repository(Item, forwarding(db.manager)));
    },
  );

  testOf(
    'the filter of its createQueryBuilder applies, also with OR and a join',
    async ({ db, Item, Row, items, read, source }) => {
      const filters = [
        [(query) => query.where('Item.id < 50 or Item.id > 200'), (id) => id < 50 || id > 200],
        [(query) => query.innerJoin('Item.notes', 'note'), (id) => id % 4 > 0],
      ];
      for (const [filter, passes] of filters) {
        class Scoped extends Repository<any> {
          override createQueryBuilder(alias, runner) {
            return filter(super.createQueryBuilder(alias, runner));
          }
        }
        const scoped = new Scoped(Item, db.manager);
        for (const orderBy of ORDERS) {
          const expected = idsOf(await read(Row, items, { orderBy })).filter(passes);
          expect(idsOf(await read(Row, scoped, { orderBy, pageSize: 30 }))).toEqual(expected);
          expect(await source(Row, scoped).count()).toBe(expected.length);
        }
      }
    },
  );

  testOf(
    'a cap on take shortens neither a load nor a page',
    async ({ Row, items, read, source }) => {
      const capped = items.extend({
        find: function (options) {
          return Repository.prototype.find.call(this, { ...options, take: 10 });
        },
      });
      const all = await read(Row, items);
      expect(await read(Row, capped)).toEqual(all);
      const page = await source(Row, capped).page({ page: 2, limit: 50 });
      expect([idsOf(page.items), page.total]).toEqual([idsOf(all.slice(50, 100)), all.length]);
    },
  );

  testOf('the defaults of its find apply', async ({ Row, items, read }) => {
    const withDefaults = items.extend({
      find(options) {
        const defaults = { where: { tenant: 2 }, withDeleted: true };
        return Repository.prototype.find.call(this, { ...defaults, ...options });
      },
    });
    const rows = await withDefaults.find({ order: { id: 'ASC' } });
    expect([idsOf(await read(Row, withDefaults)), rows.length]).toEqual([idsOf(rows), 130]);
  });

  testOf(
    'around cannot swap it for one without its filter',
    async ({ db, Item, Row, items, read }) => {
      const scoped = items.extend({
        find(options) {
          return Repository.prototype.find.call(this, { ...options, where: { tenant: 2 } });
        },
      });
      const readWith = (repositoryOf) =>
        read(Row, scoped, { around: (next) => db.transaction((it) => next(repositoryOf(it))) });
      await expect(readWith((it) => it.getRepository(Item))).rejects.toMatchObject(
        refusal('INVALID_ARGUMENT', /own find.*withRepository/),
      );
      expect(await readWith((it) => it.withRepository(scoped))).toEqual(await read(Row, scoped));
    },
  );

  testOf('a find that does more than filter is refused', async ({ db, Item, Row, items, read }) => {
    const { find } = Repository.prototype;
    class Private extends Repository<any> {
      #tenant = 1;
      override find(options) {
        return super.find({ ...options, where: { tenant: this.#tenant } });
      }
    }
    const refused = [
      [new Private(Item, db.manager), /#private/],
      [forwarding(items, false), /does not return the result/],
      [items.extend({ find: (options) => items.find(options) }), /does not return the result/],
      ...[
        [
          (self, options) => find.call(self, options).then((rows) => rows.filter(Boolean)),
          /reads the rows/,
        ],
        [
          async (self, options) => {
            const rows = await find.call(self, options);
            for (const row of rows) row.title = '***';
            return rows;
          },
          /reads the rows/,
        ],
        [
          (self, options) => find.call(self, { ...options, select: { id: true } }),
          /chooses columns/,
        ],
      ].map(([own, message]: any) => [
        items.extend({
          find(options) {
            return own(this, options);
          },
        }),
        message,
      ]),
    ];
    for (const [repository, message] of refused) {
      await expect(read(Row, repository)).rejects.toMatchObject(refusal('INVALID_SOURCE', message));
    }
    const failing = items.extend({ find: () => Promise.reject(new Error('No tenant')) });
    await expect(read(Row, failing)).rejects.toThrow('No tenant');
  });

  testOf(
    'withDeleted holds for roots, relations and counts',
    async ({ db, Item, Note, Row, items, view, compare, read, source }) => {
      const notes = [[view(Note, { amount: [Number] })]];
      const List = view(Item, { notes, noteCount: [Number, { count: 'notes' }] });
      const loading = { relations: { notes: true }, order: { id: 'ASC', notes: { id: 'ASC' } } };
      const always = items.extend({
        find(options) {
          return Repository.prototype.find.call(this, { ...options, withDeleted: true });
        },
      });
      const all = await compare(List, items, { withDeleted: true }, loading);
      expect([all.length, all[2].noteCount]).toEqual([260, 3]);
      expect(await read(List, always)).toEqual(all);
      expect((await compare(List, items, { withDeleted: false }, loading))[2].noteCount).toBe(2);

      const OfNote = view(Note, { item: [Row, { nullable: true }] });
      for (const withDeleted of [false, true]) {
        const rows = await compare(
          OfNote,
          db.getRepository(Note),
          { withDeleted },
          { relations: { item: true } },
        );
        expect(rows.some(({ item }) => item === null)).toBe(!withDeleted);
      }
      expect(() => source(Row, items, { withDeleted: 'false' })).toThrow(/withDeleted must be/);
    },
  );
}
