import { expect, test } from '@jest/globals';
import { Ship, ShipNote } from '../harness/fleet-model.js';
import { gate, range } from '../harness/kit.js';
import { randomOf } from '../harness/random.js';
import { listOf } from '../harness/scripted-list.js';

/** What a list should show. Each running load has a record of the edits since its start. */
class Model {
  /** `isOld` until the latest rewrite brings it, and `isAdded` until any load does. */
  rows = [];
  loads = [];
  /** By names such as `3.name` and `A.name`. */
  values = new Map();

  start(mode) {
    if (mode === 'rewrite' || mode === 'replace') {
      this.loads = this.loads.filter((load) => load.mode === 'update');
      for (const row of this.rows) row.isOld = true;
    }
    const load: any = {
      mode,
      set: new Set(),
      put: new Set(),
      added: new Set(),
      removed: new Set(),
    };
    this.loads.push(load);
    return load;
  }

  chunk(load, items, isLast) {
    for (const item of items) {
      for (const [name, value] of valuesOf(item)) {
        if (!load.set.has(name)) this.values.set(name, value);
      }
      const { id } = item;
      if (load.mode === 'update' || load.removed.has(id)) continue;
      const isAppend = load.mode === 'append';
      this.rows = this.rows.filter(
        (row) => row.id !== id || !(row.isAdded || (row.isOld && !isAppend)),
      );
      const at = isAppend ? this.rows.length : this.rows.filter((row) => !row.isOld).length;
      this.rows.splice(at, 0, { id, isOld: isAppend });
    }
    if (load.mode === 'replace' || (load.mode === 'rewrite' && isLast)) {
      const kept = load.mode === 'replace' ? load.added : load.put;
      this.rows = this.rows.filter((row) => !row.isOld || kept.has(row.id));
    }
    if (isLast) this.loads = this.loads.filter((other) => other !== load);
  }

  put(item, at) {
    const { id } = item;
    for (const [name, value] of valuesOf(item)) this.values.set(name, value);
    for (const load of this.loads) {
      for (const [name] of valuesOf(item)) load.set.add(name);
      load.put.add(id);
      load.removed.delete(id);
    }
    if (this.rows.some((row) => row.id === id)) return;
    for (const load of this.loads) load.added.add(id);
    if (at === 'start') this.rows.unshift({ id, isAdded: true });
    else this.rows.push({ id, isAdded: true, isOld: true });
  }

  remove(id) {
    this.rows = this.rows.filter((row) => row.id !== id);
    for (const load of this.loads) load.removed.add(id);
  }

  shown() {
    const value = (name) => this.values.get(name);
    return this.rows.map(({ id }) => {
      const code = value(`${id}.port`);
      return [id, value(`${id}.name`), value(`${id}.note`), code, value(`${code}.name`)].join();
    });
  }
}

function valuesOf({ id, name, note, port }): any[] {
  return [
    [`${id}.name`, name],
    [`${id}.note`, note],
    [`${id}.port`, port?.code],
    [`${port?.code}.name`, port?.name],
  ].filter(([, value]) => value !== undefined);
}

const textOf = ({ id, name, note, port }) => [id, name, note, port.code, port.name].join();

test('for 150 random mixes of edits and running loads, a list shows what a simple model does', async () => {
  for (const seed of range(150)) {
    const random = randomOf(seed);
    const list = listOf(Ship);
    const model = new Model();
    // This load never ends, so the list forgets no value, and neither does the model.
    list.start([gate().opened], ShipNote, { mode: 'update' });
    await list.update(ShipNote, [{ id: 0, note: 'first' }]);
    model.values.set('0.note', 'first');
    const text = () => random.pick([...'xyz']);
    const portsNow = () => [...'AB'].map((code) => ({ code, name: text() }));
    const shipIn = (ports, id) => ({ id, name: text(), port: random.pick(ports) });

    function startLoad() {
      const mode = random.pick(['rewrite', 'replace', 'replace', 'append', 'update']);
      const ports = portsNow();
      const unused = range(8);
      const nextId = () => unused.splice(random.below(unused.length), 1)[0];
      const item = () =>
        mode === 'update' ? { id: nextId(), note: text() } : shipIn(ports, nextId());
      const load = model.start(mode);
      load.chunks = range(1 + random.below(3)).map(() => ({
        ...gate(),
        items: range(1 + random.below(2)).map(item),
      }));
      const answers = load.chunks.map(({ opened }) => opened);
      const onChunk = () => load.arrived.open();
      load.real = list.start(answers, mode === 'update' ? ShipNote : Ship, { mode, onChunk });
    }

    async function deliver(load) {
      const { open, items } = load.chunks.shift();
      const isLast = load.chunks.length === 0;
      load.arrived = gate();
      open(items);
      await (isLast ? load.real.done : load.arrived.opened);
      model.chunk(load, items, isLast);
    }

    for (const step of range(40)) {
      const before = list.getSnapshot().rows;
      const action = random.pick(['load', 'chunk', 'chunk', 'chunk', 'put', 'put', 'remove']);
      const id = random.below(8);
      if (action === 'put') {
        const row = { ...shipIn(portsNow(), id), note: random.pick([text(), undefined]) };
        const at = random.pick<any>(['start', 'end']);
        list.put(row, { at });
        model.put(row, at);
      } else if (action === 'remove') {
        list.remove(random.pick([id, { id }]));
        model.remove(id);
      } else if (action === 'load' || model.loads.length === 0) startLoad();
      else await deliver(random.pick(model.loads));

      const { rows } = list.getSnapshot();
      expect([seed, step, rows.map(textOf)]).toEqual([seed, step, model.shown()]);
      const renewed = rows.filter((row) =>
        before.some((old) => old !== row && textOf(old) === textOf(row)),
      );
      expect([seed, step, renewed]).toEqual([seed, step, []]);
    }
    list.clear();
  }
});
