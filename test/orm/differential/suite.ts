import { expect } from 'expect';
import { after, test as nodeTest } from 'node:test';
import { isPlainObject } from '../../../lib/support/json.js';
import { readWithPosition, withPosition } from '../../../lib/support/position.js';
import { collect, kitOf } from '../../harness/kit.js';
import { defineModel, keyOf, READS } from './model.js';
import type { Connect, Connection, Filter, Setup, Term } from './subject.js';
import { createTables, executor, fillTables } from './tables.js';

export interface Case {
  view: keyof typeof READS;
  filter?: Filter;
  order?: Term[];
  pageSize?: number;
  /** A new source takes over after so many items. */
  takeOverEvery?: number;
}

export const orderByOf = (order: Term[]) =>
  order.map(([property, direction, nulls]) => ({
    [property]: nulls ? `${direction} nulls ${nulls}` : direction,
  }));

/** The order that a source promises: the key is added in the direction of the last term. */
function totalOrder(entity: string, order: Term[]): Term[] {
  const missing = keyOf(entity).filter((key) => !order.some(([property]) => property === key));
  return [...order, ...missing.map((key): Term => [key, order.at(-1)?.[1] ?? 'asc'])];
}

export async function take(source, count: number) {
  const items = [];
  for await (const item of source) {
    if (items.push(item) === count) break;
  }
  return items;
}

/** What `@ResumeAfter()` gives another process: the position of an item, through JSON. */
export function throughCheckpoint(item) {
  return readWithPosition(JSON.parse(JSON.stringify(withPosition({}, item))), (json) => json);
}

/** A `Json` field takes no instance of a class, which is what TypeORM and MikroORM give. */
function withPlainOwner({ id, owner }) {
  return { id, owner: isPlainObject(owner) ? owner : JSON.parse(JSON.stringify(owner)) };
}

/** An ORM that is connected to the tables, with the means to compare its source with its `find`. */
function applicationOf(orm: Connection, model: ReturnType<typeof defineModel>) {
  const kit = kitOf(model.registrations);
  const whereOf = ({ view, filter }: Case) => filter && orm.whereOf(READS[view][0], filter);

  /** The JSON of each item by itself, so that only cycles make stubs. */
  const jsonOf = (view: Case['view'], items) =>
    items.map((item) =>
      kit.converter.toPlain(
        model.views[view],
        view === 'ItemWithJson' ? withPlainOwner(item) : item,
      ),
    );

  /** @param more Further options of the query. */
  function source(asked: Case, more = {}, sourceOf = orm.sourceOf) {
    const { view, order = [], pageSize } = asked;
    const query = { where: whereOf(asked), orderBy: orderByOf(order), pageSize, ...more };
    return orm.from(kit.builder, model.views[view], sourceOf(READS[view][0]), query);
  }

  async function read(asked: Case) {
    const items = [];
    for (;;) {
      const after = items.length > 0 ? throughCheckpoint(items.at(-1)) : undefined;
      const some = await take(source(asked, { after }), asked.takeOverEvery);
      items.push(...some);
      if (some.length !== asked.takeOverEvery) return jsonOf(asked.view, items);
      if (items.length > 5000) throw new Error('The load does not end.');
    }
  }

  async function found(asked: Case) {
    const [entity, relations] = READS[asked.view];
    const order = totalOrder(entity, asked.order ?? []);
    return jsonOf(asked.view, await orm.find(entity, { where: whereOf(asked), order, relations }));
  }

  /** Asserts that the source gives what `find` does, and returns that JSON. */
  async function compare(asked: Case) {
    const expected = await found(asked);
    expect(await read(asked)).toEqual(expected);
    return expected;
  }

  const all = async (view: Case['view'], items) => jsonOf(view, await collect(items));
  return { ...model, orm, kit, source, read, found, compare, jsonOf, all };
}

export type Application = ReturnType<typeof applicationOf>;

/** What the shared cases and an ORM's own cases work with. */
export async function startSuite(setup: Setup, url: string, connect: Connect) {
  const only = new RegExp(process.env.ORM_CASES ?? '');

  async function open(options: { withRules?: boolean; poolSize?: number; url?: string } = {}) {
    const model = defineModel();
    const defaults = { setup, url, entities: model.entities, withRules: false, poolSize: 5 };
    return applicationOf(await connect({ ...defaults, ...options }), model);
  }

  const plain = await open();
  await createTables(setup.database, plain.orm);
  const ruled = await open({ withRules: true });
  after(() => Promise.all([plain.orm.close(), ruled.orm.close()]));
  const execute = executor(setup.database, plain.orm);
  let isChanged = false;

  return {
    setup,
    url,
    /** The ORM with nothing added to it. */
    plain,
    /** The ORM with the application's rules. */
    ruled,
    /** Opens another connection, which the caller must close. */
    open,
    /** Runs SQL, which may have PostgreSQL's quotes. */
    execute,
    /** The same. The shared tables are filled anew after the test. */
    change(sql: string) {
      isChanged = true;
      return execute(sql);
    },
    /** Tests run one at a time. `ORM_CASES` chooses some by their names. */
    test(name: string, work: () => unknown) {
      if (!only.test(name) || !new RegExp(setup.cases ?? '').test(name)) return;
      void nodeTest(name, { timeout: 240_000 }, async () => {
        try {
          await work();
        } finally {
          if (isChanged) await fillTables(setup.database, plain.orm);
          isChanged = false;
        }
      });
    },
  };
}

export type Suite = Awaited<ReturnType<typeof startSuite>>;
