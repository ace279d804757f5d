import { nextTurn } from '../../support/next-turn.js';
import { startTimer, type Timer } from '../../support/timers.js';
import { unlessAborted } from '../unless-aborted.js';

/** Resolves when the time has passed. An abort rejects it early. */
export function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  let timer: Timer | undefined;
  const passed = new Promise<void>((resolve) => {
    timer = startTimer(milliseconds, resolve);
  });
  return unlessAborted(passed, signal).finally(() => clearTimeout(timer));
}

/** Resolves after the event loop has had a turn. A hidden tab delays timers, but not messages. */
export function nextTask(): Promise<void> {
  if ('setImmediate' in globalThis || typeof MessageChannel === 'undefined') return nextTurn();
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}
