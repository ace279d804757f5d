import { expect, test } from '@jest/globals';
import { BatchSize } from '../../lib/orm/keyset/batch-size.js';
import { rowBytes } from '../../lib/orm/plan/row-bytes.js';
import { range } from '../harness/kit.js';

function batchesOf(size: BatchSize, count: number) {
  let rowsRead = 0;
  return range(count).map(() => {
    const rows = size.after(rowsRead);
    rowsRead += rows;
    return rows;
  });
}

test('batches grow to half of what has been read, up to the largest', () => {
  expect(batchesOf(new BatchSize(undefined, 4000), 9)).toEqual([
    100, 1000, 1000, 1050, 1575, 2362, 3543, 4000, 4000,
  ]);
});

test.each([
  [undefined, 300_000, [100, 7, 7]],
  [undefined, 50_000_000, [100, 1, 1]],
  [5000, 300_000, [100, 5000, 5000]],
  [30, 300_000, [30, 30, 30]],
])('with pageSize %s, rows of %d bytes come in batches of %j', (fixed, bytes, expected) => {
  const size = Object.assign(new BatchSize(fixed, 4000), { rowBytes: bytes });
  expect(batchesOf(size, 3)).toEqual(expected);
});

const plan: any = { columns: ['value'], edges: [] };
plan.edges.push({ path: 'next', plan });

const looped: any = { text: 'x'.repeat(100_000) };
looped.self = looped;

test.each([
  ['text', 'x'.repeat(100_000)],
  ['bytes', Buffer.alloc(100_000)],
  ['JSON', { list: [{ text: 'x'.repeat(100_000) }, null] }],
  ['an object that holds itself', looped],
])("a row's size counts %s", (_, value) => {
  const rows = range(50).map(() => ({ value }));
  expect(Math.round(rowBytes(plan, rows) / 1000)).toBe(100);
});

test("a row's size counts a long chain of children, and each of a cycle once", () => {
  const chain: any[] = range(20_000).map(() => ({ value: 'x'.repeat(920) }));
  chain.forEach((row, at) => (row.next = chain[at + 1] ?? chain[0]));
  expect(rowBytes(plan, [chain[0]])).toBe(20_000_000);
});
