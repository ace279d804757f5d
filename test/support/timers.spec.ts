import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { LONGEST_DELAY, startTimer, waitAtMost } from '../../lib/support/timers.js';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

test('a delay that setTimeout cannot hold does not fire early, and Infinity never fires', () => {
  const fired: string[] = [];
  startTimer(2 ** 40, () => fired.push('long'));
  startTimer(Infinity, () => fired.push('never'));
  jest.advanceTimersByTime(LONGEST_DELAY - 1);
  expect(fired).toEqual([]);
  jest.runAllTimers();
  expect(fired).toEqual(['long']);
});

test('waitAtMost gives the result or undefined, and leaves no timer', async () => {
  expect(await waitAtMost(1000, Promise.resolve('done'))).toBe('done');
  expect(jest.getTimerCount()).toBe(0);
  const late = waitAtMost(1000, new Promise(() => {}), { unref: true });
  jest.advanceTimersByTime(1000);
  expect(await late).toBeUndefined();
});
