import { expect, test } from '@jest/globals';
import { build, hasKey } from '../../lib/orm/keyset/condition.js';

const textOf = (condition) =>
  build<string>(condition, {
    compare: (column, operator, value) => `${column} ${operator} ${value}`,
    and: (parts) => `(${parts.join(' and ')})`,
    or: (parts) => `(${parts.join(' or ')})`,
  });

test('keys that start alike share a list', () => {
  const keys = [
    ['a', 1],
    ['b', 1],
    ['a', 2],
  ];
  expect(textOf(hasKey(['room', 'slot'], keys))).toBe(
    '((room = a and slot in 1,2) or (room = b and slot in 1))',
  );
});

test('booleans are compared one by one', () => {
  const keys = [
    [1, true],
    [1, false],
  ];
  expect(textOf(hasKey(['id', 'draft'], keys))).toBe(
    '(id = 1 and (draft = true or draft = false))',
  );
});
