import { expect, jest, test } from '@jest/globals';
import { Field, Key } from 'nestjs-dtokit/core';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { fakeTimeouts } from '../harness/app.js';
import { idsOf, Port, Ship, ship, ShipNote, ShipPower } from '../harness/fleet-model.js';
import { eventually, gate, range } from '../harness/kit.js';
import { randomModel } from '../harness/random-model.js';
import { randomOf } from '../harness/random.js';
import { changed, listOf, objectsIn, port, stub } from '../harness/scripted-list.js';

test('each page gives a new array, and the rows before it stay', async () => {
  const { load, subscribe, getSnapshot } = listOf(Ship);
  const seen = [getSnapshot()];
  subscribe(() => seen.push(getSnapshot()));
  const rows = await load([ship(1), ship(2)], [ship(3)]);
  expect(seen.map((it) => `${it.state} ${it.count} [${idsOf(it.rows)}]`)).toEqual([
    'New 0 []',
    'Started 0 []',
    'Partial 2 [1,2]',
    'Partial 3 [1,2,3]',
    'Full 3 [1,2,3]',
  ]);
  expect([rows[0].constructor, changed(seen[2].rows, rows)]).toEqual([Ship, [2]]);
  expect(getSnapshot()).toBe(seen.at(-1));
  expect(getSnapshot().rows).toBe(seen[3].rows);
});

test('a long list tells of its pages after a pause, and of the end at once', async () => {
  const { start, subscribe, getSnapshot } = listOf(Ship);
  const counts = [];
  subscribe(() => counts.push(getSnapshot().rows.length));
  fakeTimeouts();
  const last = gate();
  const { done } = start([
    range(10_000).map((id) => ship(id)),
    [ship(-1)],
    [ship(-2)],
    last.opened,
  ]);
  await eventually(() => expect(getSnapshot().count).toBe(10_002));
  jest.advanceTimersByTime(100);
  last.open([ship(-3)]);
  await done;
  expect([counts, jest.getTimerCount()]).toEqual([[0, 10_000, 10_002, 10_003], 0]);
});

test('an update copies its row, with the values of every view', async () => {
  const { load, update } = listOf(Ship);
  const engine = { model: 'M', power: 1 };
  const before = await load(
    range(3).map((id) => ship(id, { engine, built: '2020-01-01T00:00:00Z' })),
  );
  await update(ShipNote, [{ id: 1, note: 'late' }]);
  const after = await update(ShipPower, [
    { id: 1, engine: { power: 2 } },
    { id: 2, engine: { power: 1 } },
  ]);
  expect(changed(before, after)).toEqual([1]);
  expect(after[1]).toBeInstanceOf(Ship);
  expect(after[1]).toMatchObject({
    name: 'Ship 1',
    note: 'late',
    engine: { model: 'M', power: 2 },
  });
  expect(after[1].built).toBe(before[1].built);
});

test('a shared entity that changes renews all that holds it, and nothing that held it once', async () => {
  const { load, update } = listOf(Ship);
  await load([
    ship(0, { port: port('A') }),
    ship(1, { stops: [port('B'), port('A')] }),
    ship(2, { port: port('A') }),
  ]);
  const before = await update(Ship, [ship(2, { port: port('B') })]);
  const after = await update(Port, [port('A', 'Aarhus')]);
  expect([changed(before, after), after[0].port.name]).toEqual([[0, 1], 'Aarhus']);
  expect(after[1].stops[1]).toBe(after[0].port);
  expect(after[1].stops[0]).toBe(before[1].stops[0]);
});

test('a change goes round a cycle once', async () => {
  const { load, update } = listOf(Ship);
  const pair = [ship(1, { sister: stub(2) }), ship(2, { sister: stub(1) }), ship(3)];
  const before = await load(pair);
  expect(await load(pair)).toBe(before);
  const after = await update(ShipNote, [{ id: 2, note: 'late' }]);
  expect(changed(before, after)).toEqual([0, 1]);
  expect([after[0].sister === after[1], after[1].sister === after[0]]).toEqual([true, true]);
});

test('a change goes along a chain that is longer than the stack', async () => {
  const { load, update } = listOf(Ship);
  await load(range(20_000).map((id) => ship(id, { sister: stub(Math.max(id - 1, 0)) })));
  const rows = await update(ShipNote, [{ id: 0, note: 'late' }]);
  expect(rows.every((row, at) => row.sister === rows[Math.max(at - 1, 0)])).toBe(true);
});

test('a placeholder stays one, and the loaded entity is a new object', async () => {
  const { load, converter, start } = listOf(Ship);
  const [first] = await load([ship(1, { sister: stub(2) })]);
  const rows = await start([[ship(2)]], Ship, { mode: 'append' }).done;
  expect([first.sister, rows[1]].map(converter.isPlaceholder)).toEqual([true, false]);
  expect(rows[0].sister).toBe(rows[1]);
});

test('a rewrite keeps old rows until it ends, and never shows one twice', async () => {
  const { load, start, getSnapshot } = listOf(Ship);
  const before = await load(range(5, 1).map((id) => ship(id)));
  const during = [];
  const onChunk = () => during.push(idsOf(getSnapshot().rows).join(''));
  const after = await start([[ship(5), ship(9)], [ship(1)]], Ship, { onChunk }).done;
  expect([during, after.map((row) => before.indexOf(row))]).toEqual([
    ['591234', '591234'],
    [4, -1, 0],
  ]);
});

test('an update that comes before its row reaches it', async () => {
  const { load, update } = listOf(Ship);
  expect(await update(ShipNote, [{ id: 1, note: 'early' }])).toEqual([]);
  expect(await load([ship(1)])).toMatchObject([{ name: 'Ship 1', note: 'early' }]);
});

test('a row with no key keeps its object while its place has the same data, and no stale value', async () => {
  class Detail {
    @Field(String, { optional: true }) text: string;
  }
  class Line {
    @Field(Number, { optional: true }) sum: number;
    @Field(Detail) detail: Detail;
  }
  const { load } = listOf(Line, [Detail, Line]);
  const line = { sum: 1, detail: { text: 'a' } };
  const before = await load([line, line]);
  const after = await load([line, { detail: {} }]);
  expect([changed(before, after), after]).toEqual([[1], [line, { detail: {} }]]);
});

test('a copy is made by the constructor, so private fields work', async () => {
  class Secretive {
    @Key(Number) id: number;
    @Field(Number) rank: number;
    #name: string;
    @Field(String) get name() {
      return this.#name;
    }
    set name(name) {
      this.#name = name;
    }
  }
  const { load } = listOf(Secretive, [Secretive]);
  const [before] = await load([{ id: 1, name: 'a', rank: 1 }]);
  const [after] = await load([{ id: 1, name: 'a', rank: 2 }]);
  expect([after.name, after.rank, before.rank]).toEqual(['a', 2, 1]);
});

test('the state covers every load, and a rewrite that replaces another is no cancellation', async () => {
  const { start, load, update, getSnapshot } = listOf(Ship);
  const replaced = start([gate().opened]);
  await load([ship(1)]);
  expect([replaced.getSnapshot().state, getSnapshot().state]).toEqual(['Canceled', 'Full']);
  const answer = gate();
  const failing = update(ShipNote, answer.opened);
  expect(getSnapshot()).toMatchObject({ state: 'Partial', count: 1 });
  answer.open(418);
  await expect(failing).rejects.toMatchObject({ status: 418 });
  expect(getSnapshot()).toMatchObject({ state: 'Faulted', error: { status: 418 } });
  await expect(load([ship(2)], 500)).rejects.toMatchObject({ status: 500 });
  // An update does not make an incomplete list whole.
  await update(ShipNote, []);
  expect(getSnapshot()).toMatchObject({ state: 'Faulted', error: { status: 500 } });
  const canceled = start([gate().opened]);
  canceled.cancel();
  await canceled.done.catch(() => {});
  expect([getSnapshot().state, idsOf(getSnapshot().rows)]).toEqual(['Canceled', [2, 1]]);
});

test('lets go of dropped rows, replaced entities and old versions', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const { load, update, getSnapshot } = listOf(Ship);
  await load([ship(1, { port: port('A') }), ship(2, { port: port('A'), stops: [port('B')] })]);
  const references = [(rows) => rows[0], (rows) => rows[1], (rows) => rows[1].stops[0]].map(
    (pick) => new WeakRef(pick(getSnapshot().rows)),
  );
  await load([ship(2)]);
  await update(Ship, [ship(2, { stops: [] })]);
  await eventually(() => {
    collectGarbage();
    expect(references.filter((it) => it.deref()).length).toBe(0);
  });
  expect((await update(Port, [port('A', 'Aarhus')]))[0].port.name).toBe('Aarhus');
});

test('for 300 random models, it holds what a load in place holds, and a reload changes nothing', async () => {
  for (const seed of range(300)) {
    const random = randomOf(seed);
    const { view, views, roots, kinds } = randomModel(random);
    const { load, converter, client, pathOf } = listOf(view, views);
    // A field that a later load lacks keeps its value, which the fresh load in place would not have.
    const mayLackFields = kinds.some(
      ({ keyed, fields }) => !keyed && fields.some((it) => it.optional || it.nullable),
    );
    for (const round of range(mayLackFields ? 1 : 3)) {
      const pages = [roots.slice(0, 2), roots.slice(2)].map((it) => converter.toPlain([view], it));
      const rows = await load(...pages);
      const inPlace = await client.load(pathOf(pages), view).done;
      const written = (list) => converter.serialize([view], list);
      expect([seed, round, written(rows)]).toEqual([seed, round, written(inPlace)]);
      expect([seed, (await load(...pages)) === rows]).toEqual([seed, true]);
      const entities = [...objectsIn(rows)].filter((it) =>
        kinds.some((kind) => kind.keyed && it instanceof kind.type),
      );
      expect(new Set(entities.map((it) => converter.keyOf(it))).size).toBe(entities.length);
      for (const { pool, fields } of kinds) {
        for (const { name, value } of pool.length > 0 ? fields : []) {
          if (random.chance(0.3)) random.pick<any>(pool)[name] = value(random);
        }
      }
    }
  }
});
