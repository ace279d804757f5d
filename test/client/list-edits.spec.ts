import { expect, test } from '@jest/globals';
import { Field, Key, oneOf, PickView } from 'nestjs-dtokit/core';
import { idsOf, Port, Ship, ship, ShipNote, ShipPower } from '../harness/fleet-model.js';
import { eventually, gate, range } from '../harness/kit.js';
import { changed, listOf, port, stub } from '../harness/scripted-list.js';

const shipsOf = (...ids) => ids.map((id) => ship(id));

test('put updates one row with the fields of every view that was read, and adds at either end', async () => {
  const { load, update, put, getSnapshot } = listOf(Ship);
  await load(range(3).map((id) => ship(id, { port: port('A'), built: '2020-01-01T00:00:00Z' })));
  const before = await update(ShipNote, [{ id: 1, note: 'old' }]);
  put({ ...before[1], port: port('A'), built: new Date(before[1].built) });
  expect(getSnapshot().rows).toBe(before);
  put({ id: 1, note: 'new', secret: 1 });
  const { rows } = getSnapshot();
  expect([changed(before, rows), rows[1].constructor]).toEqual([[1], Ship]);
  expect(rows[1]).toEqual({ ...before[1], note: 'new' });
  put(ship(7));
  put(ship(8), { at: 'start' });
  put(ship(2), { at: 'start' });
  expect(idsOf(getSnapshot().rows)).toEqual([8, 0, 1, 2, 7]);
});

test('put renews every row that holds an entity that it changes, and keeps no object of the caller', async () => {
  const { load, put, getSnapshot } = listOf(Ship);
  const before = await load([...'ABA'].map((code, id) => ship(id, { port: port(code) })));
  const saved: any = ship(0, { port: port('A', 'Aarhus'), built: new Date(5), stops: [] });
  saved.sister = saved;
  put(saved);
  saved.built.setTime(6);
  saved.stops.push(saved.port);
  const { rows } = getSnapshot();
  expect([changed(before, rows), rows[2].port.name]).toEqual([[0, 2], 'Aarhus']);
  expect([rows[0].built, rows[0].stops]).toEqual([new Date(5), []]);
  expect(rows[0].sister).toBe(rows[0]);
});

test('a row at the end of a long chain can be put, and a key alone refers to its entity', async () => {
  const { load, put, getSnapshot, converter } = listOf(Ship);
  const before = await load(range(1000).map((id) => ship(id, { sister: stub(id - 1) })));
  put({ ...before[999], name: 'Last', port: { code: 'A' } });
  expect(changed(before, getSnapshot().rows)).toEqual([999]);
  expect(converter.isPlaceholder(getSnapshot().rows[999].port)).toBe(true);
});

test("put does not take a constructor's default for a value that the response had", async () => {
  class Task {
    @Key(Number) id: number;
    @Field(String) title: string;
    @Field(Boolean) done = false;
    @Field([String]) tags = [];
  }
  const { load, put, getSnapshot, client, pathOf } = listOf(Task, [Task]);
  const task = { id: 1, title: 'a', done: true, tags: ['x'] };
  const answer = (view, json) => client.get(pathOf([json]), view);
  await load([task]);
  put(await answer(PickView(Task, ['title']), { id: 1, title: 'b' }));
  expect(getSnapshot().rows).toEqual([{ ...task, title: 'b' }]);
  put(await answer(PickView(Task, ['done']), { id: 1, done: false }));
  expect(getSnapshot().rows).toEqual([{ ...task, title: 'b', done: false }]);
});

test('wrong arguments are refused, and change nothing', async () => {
  const { load, put, remove, getSnapshot, client, pathOf } = listOf(Ship);
  const before = await load(shipsOf(1));
  const harbour = await client.get(pathOf([port('A')]), Port);
  for (const [call, message] of [
    [() => put(undefined), '/: expected an object'],
    [() => put({ name: 'No key' }), '/id: expected a finite number, found nothing'],
    [() => put(ship(1, { name: 'New', built: '2020-01-01' })), '/built: expected'],
    [() => put(ship(1, { stops: [port('A'), port(5)] })), '/stops/1/code: expected a string'],
    [() => put({ id: 2, built: null }), 'To add a row of Ship, its name must be given'],
    [() => put(harbour), 'must be of the class of Ship, not Port'],
    [() => put(ship(2), { at: 0 as any }), 'at must be one of start, end'],
    [() => remove('1'), /id: expected a finite number.*found "1"/],
    [() => remove(2n), 'found 2n'],
    [() => remove(undefined), '/id: expected a finite number'],
  ] as any) {
    expect(call).toThrow(message);
  }
  expect(getSnapshot().rows).toBe(before);
  class Line {
    @Field(Number) sum: number;
  }
  const keyless = listOf(Line, [Line]);
  expect(() => keyless.put({ sum: 1 })).toThrow('of a class with a @Key');
  expect(() => keyless.remove({ sum: 1 })).toThrow('of a class with a @Key');
});

test('remove takes a key of several parts, and tells the branches of a oneOf() apart', async () => {
  class Photo {
    @Key(String) album: string;
    @Key(Number) id: number;
  }
  class Video {
    @Key(String) album: string;
    @Key(Number) id: number;
  }
  const Media = oneOf('kind', { photo: Photo, video: Video });
  const { load, put, remove, getSnapshot } = listOf(Media, [Photo, Video]);
  const [photo, video] = ['photo', 'video'].map((kind) => ({ kind, album: 'a', id: 1 }));
  await load([photo]);
  put(video);
  remove(photo);
  expect(getSnapshot().rows).toEqual([video]);
  expect(getSnapshot().rows[0]).toBeInstanceOf(Video);
  expect(() => remove(1)).toThrow('expected an object');
});

test('a new row with the key of a removed one has none of its values', async () => {
  const { load, put, remove, getSnapshot } = listOf(Ship);
  await load([ship(1, { port: port('A') })]);
  remove(1);
  put(ship(1));
  expect(getSnapshot().rows).toEqual([ship(1)]);
});

test('a running load still gives the entities inside a removed or outdated row to later rows', async () => {
  const { start, put, remove } = listOf(Ship);
  const answer = gate();
  const { done, getSnapshot } = start([answer.opened]);
  remove(1);
  put(ship(2, { port: port('C') }));
  const stops = [...'AB'].map((code) => ({ code, $keyOnly: true }));
  answer.open([ship(1, { port: port('A') }), ship(2, { port: port('B') }), ship(3, { stops })]);
  expect(await done).toEqual([
    ship(2, { port: port('C') }),
    ship(3, { stops: [port('A'), port('B')] }),
  ]);
  expect(getSnapshot().count).toBe(3);
});

test('a running load does not mix its object with no key into the one that was put', async () => {
  const { load, start, put } = listOf(Ship);
  await load(range(2).map((id) => ship(id, { engine: { model: 'Old', power: 1 } })));
  const answer = gate();
  const { done } = start([answer.opened], ShipPower, { mode: 'update' });
  put({ id: 0, engine: { model: 'New', power: 9 } });
  answer.open(range(2).map((id) => ({ id, engine: { power: 2 } })));
  expect((await done).map(({ engine }) => `${engine.model} ${engine.power}`)).toEqual([
    'New 9',
    'Old 2',
  ]);
});

test('an update that arrives before its row still adds to an object with no key', async () => {
  class City {
    @Field(String) name: string;
    @Field(String, { optional: true }) country: string;
  }
  class Tour {
    @Key(Number) id: number;
    @Field(City) start: City;
  }
  const [CityName, CityCountry] = [PickView(City, ['name']), PickView(City, ['country'])];
  class TourRow {
    @Field(CityName) start: unknown;
  }
  class TourCountry {
    @Field(CityCountry) start: unknown;
  }
  const views = [TourRow, TourCountry].map((provide) => ({ provide, useClass: Tour }));
  const { start, update } = listOf(TourRow, [City, Tour, ...views]);
  const answer = gate();
  const { done } = start([answer.opened]);
  await update(TourCountry, [{ id: 1, start: { country: 'Italy' } }]);
  answer.open([{ id: 1, start: { name: 'Rome' } }]);
  expect(await done).toEqual([{ id: 1, start: { name: 'Rome', country: 'Italy' } }]);
});

test('clear cancels the running loads, and forgets every value', async () => {
  const { load, start, update, clear, getSnapshot } = listOf(Ship);
  await update(ShipNote, [{ id: 2, note: 'early' }]);
  const running = start([[ship(1, { port: port('A') })], gate().opened]);
  await eventually(() => expect(getSnapshot().count).toBe(1));
  clear();
  await expect(running.done).rejects.toMatchObject({ name: 'AbortError' });
  expect(getSnapshot()).toEqual({ state: 'New', count: 0, rows: [] });
  expect(await load(shipsOf(1, 2))).toEqual(shipsOf(1, 2));
});

test('a replace shows only its own rows from the first chunk on, also if it fails', async () => {
  const { load, start, getSnapshot } = listOf(Ship);
  const before = await load(shipsOf(1, 2, 3, 4));
  const { done } = start([shipsOf(3), shipsOf(9, 1), 500], Ship, { mode: 'replace' });
  expect(getSnapshot().rows).toBe(before);
  await expect(done).rejects.toMatchObject({ status: 500 });
  expect(getSnapshot().rows.map((row) => before.indexOf(row))).toEqual([2, -1, 0]);
  expect(await start([[]], Ship, { mode: 'replace' }).done).toEqual([]);
});

test('an empty first chunk of a replace removes the old rows, in a list and in place', async () => {
  const { load, start, subscribe, getSnapshot, client, pathOf } = listOf(Ship);
  await load(shipsOf(1, 2));
  const seen = [];
  subscribe(() => seen.push(`${getSnapshot().state} ${getSnapshot().rows.length}`));
  await expect(start([[], 500], Ship, { mode: 'replace' }).done).rejects.toThrow();
  expect(seen).toEqual(['Started 2', 'Started 0', 'Faulted 0']);
  for (const view of [Ship, undefined]) {
    const target = await client.load(pathOf([shipsOf(1, 2)]), view).done;
    const { done } = client.load(pathOf([[], 500]), view, { target, mode: 'replace' });
    await expect(done).rejects.toMatchObject({ status: 500 });
    expect(target).toEqual([]);
  }
});

test('a replace drops an old row that was put meanwhile, and keeps a new one', async () => {
  const { load, start, put } = listOf(Ship);
  await load(shipsOf(10, 11, 12));
  const answer = gate();
  const { done } = start([answer.opened], Ship, { mode: 'replace' });
  put(ship(11, { name: 'Edited' }));
  put(ship(30));
  answer.open(shipsOf(20, 21));
  expect(idsOf(await done)).toEqual([20, 21, 30]);
});

test('a replace keeps a row with no key whose position has the same data', async () => {
  class Line {
    @Field(Number) sum: number;
  }
  const { load, start } = listOf(Line, [Line]);
  const before = await load([{ sum: 1 }, { sum: 2 }]);
  const after = await start([[{ sum: 5 }], [{ sum: 2 }]], Line, { mode: 'replace' }).done;
  expect([after.length, changed(before, after)]).toEqual([2, [0]]);
});

test.each([Ship, undefined])('a replace works in place too (%#)', async (view) => {
  const { client, pathOf } = listOf(Ship);
  const target = await client.load(pathOf([shipsOf(1, 2, 3)]), view).done;
  const [first] = target;
  const replace = (chunks) => client.load(pathOf(chunks), view, { target, mode: 'replace' }).done;
  await expect(replace([shipsOf(9), shipsOf(1), 500])).rejects.toMatchObject({ status: 500 });
  expect([idsOf(target), target[1] === first]).toEqual([[9, 1], view === Ship]);
  expect(await replace([[]])).toEqual([]);
});
