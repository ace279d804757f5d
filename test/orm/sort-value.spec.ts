import { expect, test } from '@jest/globals';
import { idOf } from '../../lib/orm/keyset/sort-value.js';

test('a key has one id as a number, a bigint or text', () => {
  expect(new Set([7, 7n, '7'].map((part) => idOf([part]))).size).toBe(1);
  expect(idOf([7, 'a'])).toBe(idOf(['7', 'a']));
});

test('keys that would be one number keep their own ids', () => {
  const parts = [
    '7',
    '07',
    '7.0',
    '7e0',
    ' 7',
    '0',
    '-0',
    '',
    'NaN',
    'x',
    2n ** 53n,
    2n ** 53n + 1n,
  ];
  expect(new Set(parts.map((part) => idOf([part]))).size).toBe(parts.length);
});
