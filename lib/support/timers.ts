/** With a longer delay, `setTimeout` overflows and fires at once. */
export const LONGEST_DELAY = 2 ** 31 - 1;

export type Timer = ReturnType<typeof setTimeout>;

/** `setTimeout` for a delay of any length. For `Infinity`, it starts no timer. */
export function startTimer(milliseconds: number, action: () => void): Timer | undefined {
  if (milliseconds === Infinity) return undefined;
  return setTimeout(action, Math.min(milliseconds, LONGEST_DELAY));
}

/**
 * Resolves to the result of `work`, or to `undefined` if that takes too long. It leaves no timer
 * behind. With `unref`, the wait does not keep a Node process alive.
 */
export async function waitAtMost<T>(
  milliseconds: number,
  work: Promise<T>,
  { unref = false } = {},
): Promise<T | undefined> {
  let timer: Timer | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = startTimer(milliseconds, () => resolve(undefined));
  });
  if (unref) timer?.unref();
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
