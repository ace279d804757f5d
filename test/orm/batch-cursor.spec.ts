import { expect, test } from '@jest/globals';
import { BatchCursor } from '../../lib/orm/keyset/batch-cursor.js';
import { iterableOf } from '../../lib/support/cursor.js';
import { collect, gate } from '../harness/kit.js';

const turn = () => new Promise(setImmediate);

/** Four batches of two numbers. `steps` can delay or fail a step, such as `'read 2'`. */
function batchesOf(steps = {}) {
  const events: string[] = [];
  let count = 0;
  async function step(name) {
    events.push(name);
    await steps[name]?.();
  }
  const cursor = new BatchCursor<number>({
    readsAhead: true,
    async read() {
      if (count === 4) return undefined;
      const batch = ++count;
      await step(`read ${batch}`);
      return [batch * 10, batch * 10 + 1];
    },
    async complete(items) {
      await step(`complete ${items[0] / 10}`);
      return items;
    },
  });
  const iterable = iterableOf(cursor);
  const iterator = iterable[Symbol.asyncIterator]();
  async function take(wanted) {
    const items = [];
    while (items.length < wanted) items.push((await iterator.next()).value);
    return items;
  }
  return { cursor, events, iterable, iterator, take };
}

const failing = (message) => () => Promise.reject(new Error(message));

test('nothing is read ahead of the first batch, and then one batch at most', async () => {
  const { events, take } = batchesOf();
  await take(2);
  await turn();
  expect(events).toEqual(['read 1', 'complete 1']);
  await take(2);
  await turn();
  expect(events.slice(2)).toEqual(['read 2', 'complete 2', 'read 3', 'complete 3']);
});

test('a batch that is complete first still comes in its turn', async () => {
  const { open, opened } = gate();
  const { events, iterable } = batchesOf({ 'complete 2': () => opened });
  const all = collect(iterable);
  await turn();
  expect(events.at(-1)).toBe('complete 3');
  open();
  expect(await all).toEqual([10, 11, 20, 21, 30, 31, 40, 41]);
});

test('batches and single items share one order', async () => {
  const { cursor, take } = batchesOf();
  expect(cursor.nextBatch(5)).toBeUndefined();
  expect([await take(1), cursor.nextBatch(5), await take(2)]).toEqual([[10], [11], [20, 21]]);
});

test.each(['read 3', 'complete 3'])(
  'a failure of %s comes after the items before it',
  async (step) => {
    const { iterator, take } = batchesOf({ [step]: failing('The query failed.') });
    expect(await take(3)).toEqual([10, 11, 20]);
    await turn();
    expect(await take(1)).toEqual([21]);
    await expect(iterator.next()).rejects.toThrow('The query failed.');
    expect((await iterator.next()).done).toBe(true);
  },
);

test('no item follows a batch that failed, and its error waits for the query ahead', async () => {
  const { open, opened } = gate();
  const steps = { 'complete 2': failing('The query failed.'), 'read 3': () => opened };
  const { events, iterator, take } = batchesOf(steps);
  await take(2);
  const failure = iterator.next().catch(({ message }) => events.push(message));
  await turn();
  expect(events.at(-1)).toBe('read 3');
  open();
  await failure;
  expect(events.slice(-2)).toEqual(['read 3', 'The query failed.']);
  expect((await iterator.next()).done).toBe(true);
});

test('closing waits for the query ahead, starts no other, and drops its failure', async () => {
  const { open, opened } = gate();
  const { events, iterator, take } = batchesOf({ 'read 3': () => opened.then(failing('Late.')) });
  await take(3);
  const closing = iterator.return().then(() => events.push('closed'));
  await turn();
  expect(events.at(-1)).toBe('read 3');
  open();
  await closing;
  expect(events.slice(-2)).toEqual(['read 3', 'closed']);
});
