import { describe, expect, test } from '@jest/globals';
import { IdentityMap } from 'nestjs-dtokit/core';
import { Engine, FLEET_VIEWS, idsOf, Ship, ship, ShipNote } from '../harness/fleet-model.js';
import { IMPLEMENTATIONS, kitOf, make, pathsOf, range, thrownBy } from '../harness/kit.js';

describe.each(IMPLEMENTATIONS)('%s list modes', (_, generate) => {
  const { converter } = kitOf(FLEET_VIEWS, generate);
  const ships = (...ids) =>
    converter.deserialize(
      [Ship],
      ids.map((id) => ship(id)),
    );
  const into = (target, mode, view, json, options?) =>
    converter.deserializeList(view, JSON.stringify(json), { target, mode, ...options });
  const note = (id, text = `note ${id}`) => ({ id, note: text });

  test('append adds to the end', () => {
    const target = ships(1);
    const { items, endOfData, unmatched } = into(target, 'append', Ship, [ship(2), ship(3)]);
    expect([idsOf(target), idsOf(items), endOfData, unmatched]).toEqual([
      [1, 2, 3],
      [2, 3],
      false,
      [],
    ]);
  });

  test('rewrite reuses by key, and trims or extends', () => {
    const target = ships(1, 2, 3);
    const [one, , three] = target;
    into(target, 'rewrite', Ship, [ship(3, { sister: { id: 1, $keyOnly: true } }), ship(1)]);
    expect([idsOf(target), target[0] === three, target[1] === one, three.sister === one]).toEqual([
      [3, 1],
      true,
      true,
      true,
    ]);
    into(
      target,
      'rewrite',
      Ship,
      [4, 1, 5].map((id) => ship(id)),
    );
    expect([idsOf(target), target[1] === one]).toEqual([[4, 1, 5], true]);
  });

  test('rewrite reuses keyless objects by position', () => {
    const engines = [1, 2].map((power) => make(Engine, { model: 'old', power }));
    const target = [...engines];
    into(target, 'rewrite', Engine, [{ model: 'new', power: 9 }]);
    expect([target.length, target[0] === engines[0], engines[0].power]).toEqual([1, true, 9]);
  });

  test("reuse by position gives a row its new key, and none of the old entity's values", () => {
    const target = ships(1, 2, 3);
    into(target, 'update', ShipNote, [note(1), note(2), note(3)]);
    const before = [...target];
    into(
      target,
      'rewrite',
      Ship,
      [ship(2, { sister: { id: 1, $keyOnly: true } }), ship(1), ship(3)],
      { reuse: 'position' },
    );
    expect(target.map((row, at) => [row === before[at], row.id, row.note])).toEqual([
      [true, 2, undefined],
      [true, 1, undefined],
      [true, 3, 'note 3'],
    ]);
    expect(target[0].sister).toBe(target[1]);
    expect(idsOf(into(target, 'update', ShipNote, [note(1)]).items)).toEqual([1]);
  });

  test("update sets only its view's fields, and returns the unmatched", () => {
    const target = ships(1, 2);
    const { items, unmatched } = into(target, 'update', ShipNote, [
      { ...note(2), name: 'no' },
      note(9),
    ]);
    expect(target.map((row) => [row.name, row.note])).toEqual([
      ['Ship 1', undefined],
      ['Ship 2', 'note 2'],
    ]);
    expect([items[0] === target[1], idsOf(unmatched)]).toEqual([true, [9]]);
  });

  test('update follows changes that the application makes to the list between calls', () => {
    const target = ships(1, 2, 3);
    const matched = (...ids) =>
      idsOf(
        into(
          target,
          'update',
          ShipNote,
          ids.map((id) => note(id)),
        ).items,
      );
    expect(matched(1)).toEqual([1]);
    target.reverse();
    expect(matched(1, 3)).toEqual([1, 3]);
    target.splice(1, 1, ...ships(7));
    expect(matched(7, 2)).toEqual([7]);
    target.push(...ships(1));
    expect(matched(1)).toEqual([1, 1]);
    target.length = 0;
    expect(matched(1)).toEqual([]);
  });

  test.each([1, 1000])(
    'update reads each row a bounded number of times, in %i chunks',
    (chunks) => {
      const rows = converter.deserialize(
        [Ship],
        range(100_000).map((id) => ship(id)),
      );
      let reads = 0;
      const target = new Proxy(rows, { get: (list, name) => (reads++, list[name]) });
      const size = rows.length / chunks;
      for (const chunk of range(chunks))
        into(
          target,
          'update',
          ShipNote,
          range(size, chunk * size).map((id) => note(id)),
        );
      expect(rows.every((row) => row.note === `note ${row.id}`)).toBe(true);
      expect(reads).toBeLessThan(10 * rows.length);
    },
  );

  test('an unmatched update waits in a shared identity map for its row', () => {
    const [target, identities] = [[], new IdentityMap()];
    into(target, 'update', ShipNote, [note(1)], { identities });
    into(target, 'append', Ship, [ship(1)], { identities });
    expect(target).toMatchObject([{ name: 'Ship 1', note: 'note 1' }]);
  });

  test('a last null ends the data, and nothing may follow it', () => {
    const target = [];
    expect(into(target, 'append', Ship, [ship(1), null], { endOfDataNull: true }).endOfData).toBe(
      true,
    );
    expect(
      pathsOf(
        thrownBy(() =>
          into(target, 'append', Ship, [ship(2), null, ship(3)], { endOfDataNull: true }),
        ),
      ),
    ).toEqual(['/2']);
    expect(pathsOf(thrownBy(() => into(target, 'append', Ship, [ship(2), null])))).toEqual(['/1']);
    expect(idsOf(target)).toEqual([1]);
  });

  test('bad options name the fix', () => {
    expect(() => into([], 'replace', Ship, [])).toThrow(
      'mode must be one of append, rewrite, update',
    );
    expect(() => into(undefined, 'append', Ship, [])).toThrow('target must be an array');
    expect(() => into([], 'update', Engine, [])).toThrow('a class with a @Key');
  });

  test.each([undefined, -1])('update finds a row that was saved after it had the key %p', (id) => {
    const target = [...ships(1), make(Ship, { id })];
    into(target, 'update', ShipNote, [note(1)]);
    converter.deserialize(Ship, ship(7), { target: target[1] });
    expect(into(target, 'update', ShipNote, [note(7)]).items[0]).toBe(target[1]);
  });

  test('update resolves an edge to another row of the list', () => {
    const target = ships(1, 2);
    into(target, 'update', Ship, [ship(2, { sister: { id: 1, $keyOnly: true } })]);
    expect(target[1].sister).toBe(target[0]);
  });

  test('update finds a row whose key the application has changed', () => {
    const target = ships(1, 2);
    into(target, 'update', ShipNote, [note(1)]);
    target[1].id = 7;
    const { items, unmatched } = into(target, 'update', ShipNote, [note(7), note(2)]);
    expect([items[0] === target[1], target[1].note, idsOf(unmatched)]).toEqual([
      true,
      'note 7',
      [2],
    ]);
  });
});
